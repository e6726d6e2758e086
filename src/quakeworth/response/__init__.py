"""Oscillators, shear buildings, fishbones and frames, their time-history analysis, and the demands that result."""

from quakeworth.response._aftershocks import back_to_back
from quakeworth.response._backbone import Backbone
from quakeworth.response._demands import Demand, Demands
from quakeworth.response._diaphragm import Diaphragm, run_diaphragm
from quakeworth.response._engine import PeakResponse, TimeHistory, cyclic_force, run_oscillators, time_history
from quakeworth.response._fishbone import Fishbone, FishboneStory, SpringRule
from quakeworth.response._fishbone_engine import FishboneResponse, fishbone_history, fishbone_pushover, run_fishbone
from quakeworth.response._fishbone_from_frame import fishbone_from_frame
from quakeworth.response._fishbone_from_pushover import fishbone_from_pushover
from quakeworth.response._frame import Frame, FramePushover, FrameResponse, FrameStory, SteelSection, w_shape
from quakeworth.response._frame_engine import frame_history, frame_periods, frame_pushover, run_frame
from quakeworth.response._ida import IdaCurves, run_ida
from quakeworth.response._oscillator import Oscillator
from quakeworth.response._pushover import PushoverCurve, clean_pushover, fit_quadrilinear
from quakeworth.response._regression import BilinearFit, fit_bilinear
from quakeworth.response._shear_building import ShearBuilding, Story
from quakeworth.response._shear_engine import StoryHistory, StoryResponse, run_shear_building, story_history

__all__ = [
    "Backbone",
    "BilinearFit",
    "Demand",
    "Demands",
    "Diaphragm",
    "Fishbone",
    "FishboneResponse",
    "FishboneStory",
    "Frame",
    "FramePushover",
    "FrameResponse",
    "FrameStory",
    "IdaCurves",
    "Oscillator",
    "PeakResponse",
    "PushoverCurve",
    "ShearBuilding",
    "SpringRule",
    "SteelSection",
    "Story",
    "StoryHistory",
    "StoryResponse",
    "TimeHistory",
    "back_to_back",
    "clean_pushover",
    "cyclic_force",
    "fishbone_from_frame",
    "fishbone_from_pushover",
    "fishbone_history",
    "fishbone_pushover",
    "fit_bilinear",
    "fit_quadrilinear",
    "frame_history",
    "frame_periods",
    "frame_pushover",
    "run_diaphragm",
    "run_fishbone",
    "run_frame",
    "run_ida",
    "run_oscillators",
    "run_shear_building",
    "story_history",
    "time_history",
    "w_shape",
]
