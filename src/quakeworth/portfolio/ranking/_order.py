"""The order of priority."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from quakeworth.core._compile import kernel
from quakeworth.core._values import Floats
from quakeworth.core._warnings import assume, warn
from quakeworth.portfolio.columns._categories import Indices

_DIGITS = 6
_POWERS_OF_TEN: Floats = np.array([10.0**power for power in range(23)])


def first_of_each(owners: Indices, keys: Sequence[NDArray[Any]]) -> Indices:
    """The index that comes first by the keys, for each run of equal owners. Most runs need no sorting."""
    starts = np.diff(owners, prepend=-1) > 0
    order, mixed = np.arange(owners.size), np.flatnonzero(~starts | ~np.roll(starts, -1))
    order[mixed] = mixed[np.lexsort([key[mixed] for key in (*reversed(keys), owners)])]
    return order[starts]


def ranking(classes: NDArray[np.int8], first: Floats, second: Floats, ids: Callable[[], "pd.Series[Any]"]) -> Indices:
    """By class, then by the first figure from the greatest, then by the second, then by id: never by row."""
    order = np.argsort(-first)
    # Only the ties need the slower keys.
    same = np.append(False, np.diff(first[order]) == 0)
    tied = np.flatnonzero(same | np.roll(same, -1))
    if tied.size:
        among, names = order[tied], ids()
        names = names.astype(str) if names.dtype == object or isinstance(names.dtype, pd.CategoricalDtype) else names
        keys = {"first": -first[among], "second": -second[among], "id": pa.array(names).take(among), "at": among}
        order[tied] = among[pc.sort_indices(pa.table(keys), [(name, "ascending") for name in keys]).to_numpy()]
    return np.asarray(order[np.argsort(classes[order], kind="stable")])


def rank_in_class(classes: NDArray[np.int8], order: Indices) -> Indices:
    ranks, counts = np.empty_like(order), np.bincount(classes)
    ranks[order[np.argsort(classes[order], kind="stable")]] = np.arange(1, order.size + 1) - np.repeat(
        np.cumsum(counts) - counts, counts
    )
    return ranks


def comparable(rate: Floats, amount: Floats, what: str, instead: str) -> Floats:
    """A building whose amount is unknown must not sink to the bottom of its class."""
    unknown = np.isnan(amount)
    if unknown.all():
        if unknown.size:
            assume(f"No {what} given, so results and ranking use the {instead}.")
        return rate
    if unknown.any():
        warn(f"{unknown.sum():,} building(s) have no {what}: totals leave them out, and ranking gives them the median.")
    return rate * np.where(unknown, np.nanmedian(amount), amount)


def rounded(values: Floats) -> Floats:
    """To significant digits, so that tables are readable and a last bit cannot decide a rank."""
    return _rounded(np.ascontiguousarray(values, np.float64), _POWERS_OF_TEN)


@kernel
def _rounded(values: Floats, powers: Floats) -> Floats:
    out = np.empty_like(values)
    for at, value in enumerate(values):
        size = abs(value)
        places = _DIGITS - 1 - math.floor(math.log10(min(size, 1e27) if size > 1e-15 else 1e-15))
        power = powers[abs(places)]
        out[at] = np.rint(value * power) / power if places > 0 else np.rint(value / power) * power
    return out
