"""Speed and memory as ratios to OpenSeesPy in the same run. Exits with 1 if a target is missed.

Run it on an otherwise idle machine with two or more cores: make benchmark-engine. The arguments `engine` and
`commands` each run half of it.
"""

import re
import statistics
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import opensees_peer
import simd
from measuring import command, report, timed

from quakeworth import write_example
from quakeworth.motion import far_field_records
from quakeworth.response import Backbone, Oscillator, ShearBuilding, Story, run_oscillators, run_shear_building

ROUNDS = 5
SUBSTEPS = 1
SCALES = np.linspace(1, 3, 256)
RECORDS = far_field_records()
# Targets at 256 scales a record, at 32, and at one.
CASES = {
    "bilinear": (Oscillator(0.5, 0.25, Backbone.bilinear(0.03)), (2500, 2500, 600)),
    "peak-oriented": (
        Oscillator(0.5, 0.25, Backbone([(1, 1), (3, 1.06), (7.4, 0.4)]), hysteresis="peak_oriented"),
        (800, 800, 600),
    ),
}
# A call takes as little as a millisecond, so it is repeated for this long, and the mean is taken.
_LEAST_SECONDS = 0.2


def repeated(work):
    """Mean seconds a call, and the result."""
    times = []
    while sum(times) < _LEAST_SECONDS:
        seconds, result = timed(work)
        times.append(seconds)
    return statistics.mean(times), result


def engine(oscillators, records, scales, workers):
    """Seconds per analysis, and the peaks at the first scale."""
    seconds, peaks = repeated(
        lambda: run_oscillators(oscillators, records, scales, substeps=SUBSTEPS, free_vibration=0, workers=workers)
    )
    return seconds / peaks.collapsed.size, peaks.peak_displacement[..., 0].ravel()


def peer(oscillators, records=RECORDS):
    seconds, peaks = timed(
        lambda: [opensees_peer.peak_displacement(one, each, 1.0, SUBSTEPS) for one in oscillators for each in records]
    )
    return seconds / len(peaks), np.array(peaks)


def one_analysis():
    """OpenSeesPy's seconds for the bilinear oscillator, which are the unit of a whole command's time."""
    return peer([CASES["bilinear"][0]])[0]


def compare_engines():
    met = []
    steps = statistics.mean(record.npts for record in RECORDS) * SUBSTEPS
    for name, (oscillator, (at_256, at_32, at_1)) in CASES.items():
        run = partial(engine, [oscillator], RECORDS)
        run(1.0, 1)
        # Taking turns lets both programs feel the same changes in the machine's speed.
        batches = [(SCALES, 1), (SCALES, 2), (SCALES[::8], 1), (1.0, 1)]
        rounds = [[peer([oscillator]), *(run(*batch) for batch in batches)] for _ in range(ROUNDS)]
        theirs, one, two, few, alone = np.array([[seconds for seconds, _ in each] for each in rounds]).T
        peak = simd.peak_operations_a_second()
        difference = np.abs(rounds[0][-1][1] / rounds[0][0][1] - 1)
        met += [
            report(f"{name}: OpenSeesPy", steps / theirs / 1e3, "thousand steps/s"),
            report(f"{name}: engine, one core", steps / one / 1e6, "million steps/s"),
            report(f"{name}: share of the peak", 100 * simd.OPERATIONS[name] * steps / one / peak, "%"),
            report(f"{name}: 256 scales per record", theirs / one, "x OpenSeesPy", least=at_256),
            report(f"{name}: 32 scales, as in assess", theirs / few, "x OpenSeesPy", least=at_32),
            report(f"{name}: 1 scale per record", theirs / alone, "x OpenSeesPy", least=at_1),
            report(f"{name}: two cores", one / two, "x one core", least=1.7),
            report(f"{name}: difference in peaks", 100 * difference, "%", most=1),
        ]
    return met


def compare_buildings():
    """One record, once, over as many oscillators as Hazus has classes. Each has its own period and strength."""
    met, records, periods = [], RECORDS[:1], np.geomspace(0.3, 3, 128).tolist()
    for name, (typical, (*_, target)) in CASES.items():
        stock = [replace(typical, period=period, yield_acceleration=0.125 / period) for period in periods]
        rounds = [(peer(stock, records), engine(stock, records, 1.0, 1)) for _ in range(3)]
        theirs, ours = np.array([[seconds for seconds, _ in each] for each in rounds]).T
        difference = np.abs(rounds[0][1][1] / rounds[0][0][1] - 1)
        met += [
            report(f"{name}: 1 record, 128 buildings", theirs / ours, "x OpenSeesPy", least=target),
            report(f"{name}: difference in their peaks", 100 * difference, "%", most=1),
        ]
    return met


def compare_stories():
    """Nine stories with a first period of 1.5 s, at a step that is short enough for both."""
    shares = 1 - np.arange(9) * (np.arange(9) + 1) / 128
    stories = tuple(Story(5e5, 3.6e8 * share, 5.3e6 * share, 3.96) for share in shares)
    building, records = ShearBuilding(stories, Backbone.bilinear(0.03)), RECORDS[:12]

    def ours(scales):
        run = partial(run_shear_building, building, records, scales, substeps=2, free_vibration=0, workers=1)
        return repeated(run)[0] / len(scales)

    def theirs():
        return timed(lambda: [opensees_peer.peak_drift_ratios(building, each, 1.0, 2) for each in records])[0]

    ours([1.0])
    rounds = [(theirs(), ours(SCALES), ours(SCALES[::16]), ours([1.0])) for _ in range(3)]
    peer_seconds, many, few, alone = np.transpose(rounds)
    return [
        report("nine stories: 256 scales per record", peer_seconds / many, "x OpenSeesPy", least=800),
        report("nine stories: 16 scales per record", peer_seconds / few, "x OpenSeesPy", least=800),
        report("nine stories: 1 scale, 12 records", peer_seconds / alone, "x OpenSeesPy"),
    ]


def compare_commands(folder):
    building, _ = write_example("office", folder)
    # Without its floor area, the office is assessed by its class alone.
    building.write_text(re.sub(r"(?m)^floor_area.*", "", building.read_text(encoding="utf-8")), encoding="utf-8")
    command("assess", building)
    met = []
    for arguments, analyses, rounds in ((["assess", building], 60, ROUNDS), (["library"], 1000, 3)):
        runs = [(one_analysis(), *command(*arguments, "-o", folder / "out")) for _ in range(rounds)]
        theirs, seconds, peak = np.transpose(runs)
        met += [
            report(f"{arguments[0]}: time", seconds, "s"),
            report(f"{arguments[0]}: time", seconds / theirs, "OpenSees analyses", most=analyses),
            report(f"{arguments[0]}: peak memory", peak / 1e6, "MB", most=1000),
        ]
    return met


def compare_tagging(folder):
    building, *_ = write_example("steel-frame", folder)
    quick = building.with_name("quick.toml")
    quick.write_text(building.read_text(encoding="utf-8") + 'back_to_back = "off"\n', encoding="utf-8")
    command("assess", building)
    met = []
    for name, file, analyses in (("tagging, six steps", quick, 200), ("tagging, back to back", building, 2000)):
        theirs, seconds, _ = np.transpose([(one_analysis(), *command("assess", file)) for _ in range(3)])
        met += [report(name, seconds, "s"), report(name, seconds / theirs, "OpenSees analyses", most=analyses)]
    return met


if __name__ == "__main__":
    parts, results = sys.argv[1:] or ["engine", "commands"], []
    if not set(parts) <= {"engine", "commands"}:
        sys.exit(__doc__)
    if "engine" in parts:
        results += compare_engines() + compare_buildings() + compare_stories() + simd.report_vector_code()
    if "commands" in parts:
        with tempfile.TemporaryDirectory() as scratch:
            results += compare_commands(Path(scratch)) + compare_tagging(Path(scratch) / "tagging")
    sys.exit(0 if all(results) else 1)
