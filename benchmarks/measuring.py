"""Timing and reporting for the benchmarks."""

import compileall
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

CAN_PIN = hasattr(os, "sched_setaffinity")
# A small parent, because a child starts with its parent's peak memory on its account.
_MEASURE = """
import os, resource, subprocess, sys, time
if cores := int(sys.argv.pop(1)):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
start = time.perf_counter()
subprocess.run([sys.executable, "-m", "quakeworth", *sys.argv[1:]], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, peak)
"""


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def command(*arguments, cores=0):
    """Seconds and peak bytes of one whole run of the command: on all cores, or on so many if CAN_PIN."""
    # As pip does on installing. Under PYTHONDONTWRITEBYTECODE, an editable install would compile its source every run.
    compileall.compile_dir(Path(__file__).parents[1] / "src", quiet=1)
    output = subprocess.run(
        [sys.executable, "-c", _MEASURE, *map(str, (cores, *arguments))], check=True, capture_output=True
    )
    return tuple(map(float, output.stdout.split()))


def report(label, values, unit, *, least=None, most=None):
    middle = statistics.median(values)
    met = (least is None or middle >= least) and (most is None or middle < most)
    target = f"at least {least}" if least else f"under {most}" if most else ""
    verdict = f"{target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"{label:<44}{middle:>9.4g} {unit:<18}({min(values):.4g} to {max(values):.4g})  {verdict}")
    return met
