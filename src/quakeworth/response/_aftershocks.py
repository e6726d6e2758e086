"""Back-to-back analysis: what a mainshock's damage leaves of an oscillator's capacity."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quakeworth.core._errors import InputError
from quakeworth.core._values import Floats, finite_array
from quakeworth.motion._record import Record
from quakeworth.motion._spectra import scale_factors
from quakeworth.response import _batches as batches
from quakeworth.response import _kernels as kernels
from quakeworth.response._engine import shake
from quakeworth.response._ida import FREE_PERIODS, run_ida
from quakeworth.response._oscillator import Oscillator
from quakeworth.response._packing import Motions, Packing

_HALVINGS = 8
# A mainshock's scale is sought within this factor of the incremental analysis, whose runs are closer than that.
_MAINSHOCK_RANGE = 1.12
_LEAST_RATIO, _MOST_RATIO = 0.03, 2.0
_REST_PERIODS = 12


def back_to_back(
    oscillator: Oscillator, records: Sequence[Record], ductilities: ArrayLike, *, workers: int | None = None
) -> Floats:
    """Collapse capacity after a mainshock over that before it, of shape (ductilities, mainshocks, aftershocks).

    Each record is scaled to drive the oscillator to each ductility. From the damage and offset that it leaves, each
    record, as recorded, is then scaled to collapse. Ratios are found to 2%, and are at least 0.03.
    """
    targets, limit = finite_array(ductilities, "ductilities"), oscillator.backbone.collapse_ductility
    if not targets.size or np.any((targets < 1) | (targets >= limit)):
        raise InputError(f"a mainshock's ductility is from 1 to below that of collapse, {limit:g}.")
    (ida,) = run_ida([oscillator], records, workers=workers)
    factors = [scale_factors(record, ida.imt, levels) for record, levels in zip(records, ida.levels, strict=True)]
    rule, intact, each = batches.rule(oscillator), batches.springs([oscillator]), np.arange(len(records))
    motions, resting = (Motions(records, periods * oscillator.period) for periods in (FREE_PERIODS, _REST_PERIODS))
    (cuts,) = batches.substeps(np.array([oscillator.period]), motions.dt, None)

    def peaks(packing: Packing, springs: Floats, scales: Floats) -> Floats:
        return shake(packing, rule, springs, scales, workers)[..., kernels.OUT_DISPLACEMENT]

    mainshocks, guess = Packing(motions, 0, each, cuts), np.array([ida.at(own, targets) for own in factors])
    bracket = guess / _MAINSHOCK_RANGE, guess * _MAINSHOCK_RANGE
    short, _ = _bisect(lambda scales: peaks(mainshocks, intact, scales) >= targets, *bracket)
    mainshocks, left = Packing(resting, 0, each, cuts), np.empty((short.size, intact.size))
    mainshocks.run(kernels.integrate, short, (rule, intact, np.empty((short.size, 4)), batches.NONE, left), workers)
    # The intact oscillator goes through the same search, so that no damage gives exactly 1.
    springs = np.vstack([intact, *mainshocks.unpacked(left, short.shape).swapaxes(0, 1)])
    aftershocks = Packing(motions, np.arange(len(springs))[:, np.newaxis], each, cuts)
    guess = np.tile([own[-1:] for own in factors], (len(springs), 1, 1))
    bracket = guess * _LEAST_RATIO, guess * _MOST_RATIO
    _, enough = _bisect(lambda scales: peaks(aftershocks, springs, scales) >= limit, *bracket)
    return np.asarray(enough[1:] / enough[0]).reshape(targets.size, len(records), len(records))


def _bisect(reaches: Callable[[Floats], NDArray[np.bool_]], low: Floats, high: Floats) -> tuple[Floats, Floats]:
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        reached = reaches(middle)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return low, high
