"""Compiled unit costs and durations: medians that fall with quantity, and the random factors on them."""

import math
from typing import NamedTuple

import numpy as np

from quakeworth.core._compile import inlined, routine
from quakeworth.core._lanes import LANES, load, store, where
from quakeworth.core._splitmix import splitmix
from quakeworth.core._values import Floats
from quakeworth.methods.assembly._variates import (
    Keys,
    Places,
    uniform_at,
    vector_exp,
    vector_log,
)

# Columns of a repair, which has a row for each of COST and HOURS.
MOST, LEAST, FEW, MANY, DISPERSION, NORMAL, MEAN, VARIANCE = range(8)
COST, HOURS = range(2)

# A sum of more draws than this is drawn at once, from the lognormal with its mean and variance.
_MOST_SEPARATE_DRAWS = 32


class DrawRows(NamedTuple):
    """Working rows as long as a chunk for each group of an assembly, and the `names` of the groups' draws."""

    names: Keys
    seeds: Keys
    keys: Keys
    rejected_keys: Keys
    waiting: Places
    rejected: Places
    x: Floats
    y: Floats
    new_x: Floats
    new_y: Floats
    dear: Floats
    slow: Floats
    done: Floats


@inlined
def _points(keys: Keys, count: int, counter: int, x: Floats, y: Floats) -> None:
    """In the square around the unit circle."""
    for at in range(count):
        x[at], y[at] = 2 * uniform_at(keys[at], counter) - 1, 2 * uniform_at(keys[at], counter + 1) - 1


@routine
def _normals(w: DrawRows, count: int) -> None:
    """Two independent ones in `w.x` and `w.y` for each of the first `count` keys, by Marsaglia's polar method."""
    x, y, counter, left = w.x, w.y, 2, 0
    _points(w.keys, count, 0, x, y)
    for at in range(count):
        w.rejected[np.uint32(left)], w.rejected_keys[np.uint32(left)] = at, w.keys[at]
        left += x[at] * x[at] + y[at] * y[at] >= 1
    while left:
        _points(w.rejected_keys, left, counter, w.new_x, w.new_y)
        tried, left, counter = left, 0, counter + 2
        for at in range(tried):
            place, new_x, new_y = w.rejected[at], w.new_x[at], w.new_y[at]
            x[place], y[place] = new_x, new_y
            w.rejected[np.uint32(left)], w.rejected_keys[np.uint32(left)] = place, w.rejected_keys[at]
            left += new_x * new_x + new_y * new_y >= 1
    for at in range(count):
        w.new_x[at] = vector_log(x[at] * x[at] + y[at] * y[at])
    for at in range(count):
        stretch = math.sqrt(-2 * w.new_x[at] / (x[at] * x[at] + y[at] * y[at]))
        x[at], y[at] = x[at] * stretch, y[at] * stretch


@routine
def _to_factors(scores: Floats, repair: Floats) -> None:
    dispersion = repair[DISPERSION]
    if repair[NORMAL]:
        for at in range(len(scores)):
            scores[at] = 1 + dispersion * scores[at]
    else:
        for at in range(len(scores)):
            scores[at] = vector_exp(dispersion * scores[at])


@inlined
def _mean_of_many(repair: Floats, score: float, draws: float) -> float:
    variance = math.log1p(repair[VARIANCE] / draws / repair[MEAN] ** 2)
    return float(repair[MEAN] * math.exp(math.sqrt(variance) * score - variance / 2))


@inlined
def _queue(w: DrawRows, tokens: Keys, names: Keys, counts: Floats, least: float, most: float) -> int:
    """List the places of `counts` (names by lanes) that are over `least` and at `most`, and return how many."""
    left = 0
    for group in range(len(names)):
        first, begun = group * len(tokens), left
        for place in range(first, first + len(tokens)):
            count, w.waiting[np.uint32(left)] = counts[np.uint32(place)], place
            left += (count > least) & (count <= most)
        for at in range(begun, left):
            w.seeds[np.uint32(at)] = tokens[np.uint32(w.waiting[np.uint32(at)] - first)] ^ names[group]
    return left


@routine
def draw_factors(w: DrawRows, repair: Floats, tokens: Keys, names: Keys, counts: Floats, each: bool) -> None:
    """The random factors on cost and on hours, in `w.dear` and `w.slow`: one draw, or the mean of one for `each`.

    A negative factor is drawn again. Where `counts` (names by lanes) is zero, they are left at any finite value.
    """
    left, attempt = _queue(w, tokens, names, counts, 0.0, float(_MOST_SEPARATE_DRAWS) if each else math.inf), 0
    for place in range(len(counts) if each else 0):
        w.dear[place] = w.slow[place] = w.done[place] = 0.0
    while left:
        for at in range(left):
            w.keys[at] = splitmix(w.seeds[at], attempt)
        _normals(w, left)
        _to_factors(w.x[:left], repair[COST])
        _to_factors(w.y[:left], repair[HOURS])
        tried, left, attempt = left, 0, attempt + 1
        for at in range(tried):
            place, x, y = w.waiting[at], w.x[at], w.y[at]
            w.waiting[np.uint32(left)], w.seeds[np.uint32(left)] = place, w.seeds[at]
            if not each:
                w.dear[place], w.slow[place] = x, y
                left += min(x, y) < 0
                continue
            if min(x, y) >= 0:
                w.done[place], w.dear[place], w.slow[place] = w.done[place] + 1, w.dear[place] + x, w.slow[place] + y
            left += w.done[place] < counts[place]
    if each:
        for place in range(len(counts)):
            w.dear[place] /= max(w.done[place], 1.0)
            w.slow[place] /= max(w.done[place], 1.0)
        left = _queue(w, tokens, names, counts, float(_MOST_SEPARATE_DRAWS), math.inf)
        for at in range(left):
            w.keys[at] = w.seeds[at]
        _normals(w, left)
        for at in range(left):
            place = w.waiting[at]
            w.dear[place] = _mean_of_many(repair[COST], w.x[at], counts[place])
            w.slow[place] = _mean_of_many(repair[HOURS], w.y[at], counts[place])


@inlined
def fill_medians(repair: Floats, quantities: Floats, share: float, found: Floats) -> None:
    few, many, most, least = repair[FEW], repair[MANY], repair[MOST], repair[LEAST]
    for row in range(len(quantities) // LANES):
        quantity = load(quantities, row) * share
        along = where(quantity <= few, 0.0, where(quantity >= many, 1.0, (quantity - few) * (1 / (many - few))))
        store(found, row, along * (least - most) + most)
