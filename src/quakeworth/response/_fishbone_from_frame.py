"""The fishbone of a moment frame."""

import itertools
import math
from dataclasses import replace

import numpy as np

from quakeworth.core._values import Floats
from quakeworth.response._fishbone import Fishbone, FishboneStory, SpringRule, with_period
from quakeworth.response._frame import Frame

# A floor's connections do not all fracture at once, so their summed strength falls over this rotation. A judgment.
_FRACTURE_SPREAD = 0.01
_AT_YIELD = 1e-4


def fishbone_from_frame(frame: Frame) -> Fishbone:
    """Reduce a moment frame to a fishbone, by summing each story's columns and each floor's beam ends.

    All stiffnesses are then scaled to the frame's own first period, which makes up for the columns' stretching.
    Connections that fracture become a cap on the beams' strength. It needs no OpenSees.
    """
    modulus = frame.elastic_modulus
    stories = tuple(
        FishboneStory(
            story.height,
            story.mass,
            column_rigidity=modulus * (sum(column.inertia for column in story.columns) + story.gravity_inertia),
            column_strength=frame.column_yield_stress * sum(column.plastic_modulus for column in story.columns),
            beam_stiffness=sum(
                12 * modulus * beam.inertia / bay for beam, bay in zip(story.beams, frame.bays, strict=True)
            ),
            beam_strength=2 * frame.beam_yield_stress * sum(beam.plastic_modulus for beam in story.beams),
        )
        for story in frame.stories
    )
    beams = columns = SpringRule(hardening=frame.hardening)
    if frame.fracture_rotation is not None:
        beams = replace(
            beams,
            capping_rotation=max(frame.fracture_rotation, _AT_YIELD),
            post_capping_rotation=_FRACTURE_SPREAD,
            residual_strength=frame.residual_strength,
        )
    summed = Fishbone(stories, columns=columns, beams=beams, damping=frame.damping, p_delta=frame.p_delta)
    return with_period(summed, _first_period(frame))


def _first_period(frame: Frame) -> float:
    """By direct stiffness, with floors that are rigid in their plane."""
    count, lines = len(frame.stories), len(frame.bays) + 1
    # Each floor has a sway, a rise and a rotation for each joint, and the gravity columns' rotation.
    width = 2 * lines + 2
    matrix = np.zeros(((count + 1) * width,) * 2)

    def add(freedoms: list[int], block: Floats) -> None:
        matrix[np.ix_(freedoms, freedoms)] += frame.elastic_modulus * block

    for floor, story in enumerate(frame.stories, 1):
        below, at = (floor - 1) * width, floor * width
        for rise, column in zip(itertools.count(1, 2), story.columns):
            add([at, at + rise + 1, below, below + rise + 1], _bending(column.inertia, story.height))
            add([below + rise, at + rise], column.area / story.height * np.array([[1.0, -1], [-1, 1]]))
        for rise, beam, bay in zip(itertools.count(at + 1, 2), story.beams, frame.bays):
            add([rise, rise + 1, rise + 2, rise + 3], _bending(beam.inertia, bay))
        leaning = story.gravity_inertia or 1e-6 * story.columns[0].inertia
        add([at, at + width - 1, below, at - 1], _bending(leaning, story.height))
    sways = np.eye(count * width)[:, ::width]
    flexibility = sways.T @ np.linalg.solve(matrix[width:, width:], sways)
    root = np.sqrt([story.mass for story in frame.stories])
    return 2 * math.pi * math.sqrt(np.linalg.eigvalsh(flexibility * np.outer(root, root))[-1])


def _bending(inertia: float, length: float) -> Floats:
    """Over the elastic modulus, for the deflection and rotation of one end and then of the other."""
    ends = np.array([[1 / length, 1, -1 / length, 0], [1 / length, 0, -1 / length, 1]])
    return np.asarray(inertia / length * ends.T @ np.array([[4, 2], [2, 4]]) @ ends)
