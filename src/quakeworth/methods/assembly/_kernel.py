"""The compiled simulation of damage, unit costs and durations.

A random number is a hash of its name, the realization and a counter. So it is the same in every variant of an
inventory, and with any number of workers.

Inner loops run over realizations, the lanes, and avoid branching on a random number: a mispredicted branch costs
more than the draw. Counts are floats, so that they share vector instructions with the chances. Realizations go a
chunk at a time through working rows that are made once. The results in a short chunk's spare lanes are dropped.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from quakeworth.core._compile import inlined, kernel, routine
from quakeworth.core._lanes import LANES, anywhere, load, maximum, minimum, spread, store, where
from quakeworth.core._values import Floats

Integers = NDArray[np.int64]
Keys = NDArray[np.uint64]
Places = NDArray[np.uint32]

# Columns of the tables. A pair is the range of rows in another table.
GROUPS_FROM, GROUPS_TO, LIMITS_FROM, LIMITS_TO, STATES_FROM, STATES_TO, COUNTING, TRADE = range(8)
MEDIAN, BETA, OUTCOMES_FROM, OUTCOMES_TO = range(4)
SOURCE, BLOCKS, BLOCK_SIZE, STORY, UNIT = range(5)
MOST, LEAST, FEW, MANY, DISPERSION, NORMAL, MEAN, VARIANCE = range(8)
BINOMIAL, POISSON, POWER_LAW = range(3)
BY_TYPE, BY_GROUP, BY_BLOCK = range(3)
NO_ECONOMIES, BY_STATE, ALL_STATES = range(3)
COST, HOURS = range(2)

# A sum of more draws than this is drawn at once, from the lognormal with its mean and variance.
_MOST_SEPARATE_DRAWS = 32
_MOST_BREAKS = 1e7
# One half to this power is still a normal float.
_FEW_TRIALS = 1000
_INVERSES = 1 / np.arange(_FEW_TRIALS).clip(1)
_NEGLIGIBLE = 1e-17
# With rounding, a distribution's masses may sum to no more than this.
_SURE = 1 - 1e-12
_CHUNK = 16 * LANES
_GOLDEN, _FIRST, _SECOND = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
# Beyond this score, a chance is 0 or 1 to rounding.
_WIDEST, _NODES_A_UNIT = 8.5, 64


def _normal_cubics() -> Floats:
    """Hermite's between the nodes, lowest power first. They are within 1e-10, and several times as fast as `erfc`."""
    scores = np.arange(-_WIDEST * _NODES_A_UNIT, _WIDEST * _NODES_A_UNIT + 2) / _NODES_A_UNIT
    chances, slopes = ndtr(scores), np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi) / _NODES_A_UNIT
    chances[0] = 0
    rise, first, last = np.diff(chances), slopes[:-1], slopes[1:]
    return np.column_stack([chances[:-1], first, 3 * rise - 2 * first - last, first + last - 2 * rise])


_CUBICS = _normal_cubics()
# Taylor's series of exp(r), and of atanh(s) / s in s squared, to where they are exact to rounding. The terms go in
# pairs from the highest power, which halves the chain of operations that wait for each other.
_EXP_SERIES = tuple((1 / math.factorial(power), 1 / math.factorial(power - 1)) for power in range(13, 0, -2))
_ATANH_SERIES = tuple((1 / power, 1 / (power - 2)) for power in range(19, 0, -4))
# Adding this rounds to a whole number, and leaves it in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
_LOG_TWO, _ROOT_HALF_BITS, _ONE_BITS = math.log(2), 0x3FE6A09E667F3BCD, 0x3FF0000000000000


class _ChunkRows(NamedTuple):
    """Working rows of one chunk. `scores` has one for each limit state, and `tokens` name the realizations."""

    tokens: Keys
    keys: Keys
    nodes: Places
    scores: Floats
    uniforms: Floats
    reached: Floats
    further: Floats
    chances: Floats
    here: Floats
    left: Floats
    taken: Floats
    in_state: Floats
    in_any: Floats
    cost: Floats
    hours: Floats


class _DrawRows(NamedTuple):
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
def _hash(key: np.uint64, counter: int) -> np.uint64:
    """The number at `counter` in the SplitMix64 sequence that starts from `key`."""
    z = key + np.uint64(counter + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@inlined
def _uniform(key: np.uint64, counter: int) -> float:
    """The hash's top 52 bits and a half, over 2 ** 52. They are made the fraction of a float from 1 to 2."""
    bits = np.uint64(_hash(key, counter) >> np.uint64(12) | np.uint64(_ONE_BITS))
    return float(bits.view(np.float64)) - (1 - 2.0**-53)


@inlined
def _uniforms(keys: Keys, counter: int, found: Floats) -> None:
    for lane in range(len(keys)):
        found[lane] = _uniform(keys[lane], counter)


@inlined
def _series(pairs: tuple[tuple[float, float], ...], x: float) -> float:
    total = pairs[0][0] * x + pairs[0][1]
    for at in range(1, len(pairs)):
        total = total * (x * x) + (pairs[at][0] * x + pairs[at][1])
    return total


@inlined
def vector_log(value: float) -> float:
    """Of a positive, normal float. Unlike the system's, this and `vector_exp` can be vector code."""
    bits = np.float64(value).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    rest = float(np.int64(bits - (twos << 52)).view(np.float64))
    s = (rest - 1) / (rest + 1)
    return float(np.int32(twos)) * _LOG_TWO + 2 * s * _series(_ATANH_SERIES, s * s)


@inlined
def vector_exp(value: float) -> float:
    """For values within 700 of zero. A dispersion is at most 3, and a score at most 12."""
    rounded = value * (1 / _LOG_TWO) + _ROUNDER
    series = _series(_EXP_SERIES, value - (rounded - _ROUNDER) * _LOG_TWO)
    return series * float(np.int64((np.float64(rounded).view(np.int64) << 52) + _ONE_BITS).view(np.float64))


@routine
def normal_chances(scores: Floats, nodes: Places, found: Floats) -> None:
    for lane in range(len(scores)):
        # Written so that not even a NaN reads outside the table.
        place = (min(scores[lane], _WIDEST) + _WIDEST) * _NODES_A_UNIT if scores[lane] > -_WIDEST else 0.0
        nodes[lane], found[lane] = np.int32(place), place - np.int32(place)
    for lane in range(len(scores)):
        node, t = nodes[lane], found[lane]
        found[lane] = _CUBICS[node, 0] + t * (_CUBICS[node, 1] + t * (_CUBICS[node, 2] + t * _CUBICS[node, 3]))


@inlined
def _rarer(chance: float) -> float:
    """The rarer of a trial's two outcomes is the one counted, as that takes fewer steps."""
    return max(min(chance, 1 - chance), 0.0)


@routine
def _binomial_of_many(trials: float, chance: float, u: float) -> float:
    """It starts where the distribution does, since the chance of none may underflow."""
    mean = trials * chance
    if u <= 1 - mean:
        return 0.0
    count = float(max(int(mean - 9 * math.sqrt(mean)), 0))
    ways = math.lgamma(trials + 1) - math.lgamma(count + 1) - math.lgamma(trials - count + 1) if count else 0.0
    mass = math.exp(ways + count * math.log(chance) + (trials - count) * math.log1p(-chance))
    odds = chance / (1 - chance)
    while u > mass and count < trials and (count < mean or mass > _NEGLIGIBLE):
        u -= mass
        count += 1
        mass *= odds * (trials - count + 1) / count
    return count


@routine
def binomials(trials: Floats, chances: Floats, uniforms: Floats, most: int, counts: Floats) -> None:
    """The inverse of the distribution, so that for one uniform a greater chance never gives fewer.

    The arrays hold whole rows of LANES, and no lane has more trials than `most`.
    """
    top = 1.0
    while 2 * top <= min(most, _FEW_TRIALS):
        top *= 2
    for row in range(len(trials) // LANES):
        chance, u, few = load(chances, row), load(uniforms, row), load(trials, row)
        rarer, rest = maximum(minimum(chance, 1.0 - chance), 0.0), minimum(where(chance > 0.5, 1.0 - u, u), _SURE)
        few = where(few <= float(_FEW_TRIALS), few, 0.0)
        # The chance of none, by squaring.
        mass, left, bit = spread(1.0), few, top
        while bit >= 1:
            mass = mass * mass * where(left >= bit, 1.0 - rarer, 1.0)
            left, bit = left - where(left >= bit, bit, 0.0), bit / 2
        found, odds = where(rest > mass, 1.0, 0.0), rarer / (1.0 - rarer)
        scaled = odds * (few + 1.0)
        for count in range(1, min(most, _FEW_TRIALS)):
            # The ratio of the masses is odds (few + 1 - count) / count. Once `rest` is used up, no mass passes it.
            rest, mass = rest - mass, mass * (scaled * _INVERSES[count] - odds)
            found = found + where(rest > mass, 1.0, 0.0)
            if count % 4 == 3 and not anywhere(rest > mass):
                break
        found = minimum(found, few)
        store(counts, row, where(load(chances, row) > 0.5, few - found, found))
    for lane in range(len(trials) if most > _FEW_TRIALS else 0):
        if trials[lane] > _FEW_TRIALS:
            likely, uniform = chances[lane] > 0.5, uniforms[lane]
            rare = _binomial_of_many(
                trials[lane], _rarer(chances[lane]), min(1 - uniform if likely else uniform, _SURE)
            )
            counts[lane] = trials[lane] - rare if likely else rare


@routine
def poisson(mean: float, u: float) -> int:
    """The inverse of the distribution."""
    count = max(int(mean - 9 * math.sqrt(mean)), 0)
    mass = math.exp(-mean + (count * math.log(mean) - math.lgamma(count + 1) if count else 0.0))
    while u > mass and (count < mean or mass > _NEGLIGIBLE):
        u -= mass
        count += 1
        mass *= mean / count
    return count


@inlined
def _score(demands: Floats, limits: Floats, scores: Floats) -> None:
    """Standard scores (limits, lanes). Where fragilities cross, that of their upper envelope."""
    for limit in range(len(limits) - 1, -1, -1):
        median, per_beta = limits[limit, MEDIAN], 1 / limits[limit, BETA]
        for row in range(len(demands) // LANES):
            score = (load(demands, row) - median) * per_beta
            store(
                scores[limit], row, maximum(score, load(scores[limit + 1], row)) if limit + 1 < len(limits) else score
            )


@inlined
def _most(counts: Floats) -> int:
    """The largest, if it is few."""
    most = np.int32(0)
    for lane in range(len(counts)):
        most = max(most, np.int32(min(counts[lane], _FEW_TRIALS + 1.0)))
    return int(np.int64(most))


@inlined
def _add(total: Floats, values: Floats, factor: float) -> None:
    for lane in range(min(len(total), len(values))):
        total[lane] += values[lane] * factor


@inlined
def _fill(row: Floats, value: float) -> None:
    for lane in range(len(row)):
        row[lane] = value


@inlined
def _size(group: Floats, counting: int) -> float:
    """The units in what is counted: a block, or a break."""
    return float(group[BLOCK_SIZE]) if counting == BINOMIAL else 1.0


@routine
def _count_damaged(w: _ChunkRows, group: Floats, name: np.uint64, counting: int) -> None:
    """Put a group's damaged blocks, or its breaks, in `w.left`."""
    for lane in range(len(w.keys)):
        w.keys[lane] = _hash(name ^ w.tokens[lane], 0)
    _uniforms(w.keys, 0, w.uniforms)
    if counting == BINOMIAL:
        normal_chances(w.scores[0], w.nodes, w.reached)
        _fill(w.here, group[BLOCKS])
        binomials(w.here, w.reached, w.uniforms, int(min(group[BLOCKS], _FEW_TRIALS + 1.0)), w.left)
        return
    for lane in range(len(w.keys)):
        score = w.scores[0, lane]
        whole = max(0.5 * math.erfc(score * math.sqrt(0.5)), 1e-300)
        rate = math.exp(score) if counting == POWER_LAW else -math.log(whole)
        w.left[lane] = poisson(min(rate * group[BLOCKS] * group[BLOCK_SIZE], _MOST_BREAKS), w.uniforms[lane])


@routine
def _share_out(w: _ChunkRows, limits: Floats, shares: Floats, members: Integers, counts: Floats, first: int) -> None:
    """Add the damaged of `w.left` to their states in `counts` (states, groups by lanes), from place `first`.

    The multinomial is a chain of binomials: those that pass each limit, of those that passed the last.
    """
    here, left, reached, further = w.left, w.here, w.reached, w.further
    for limit in range(len(limits)):
        most = _most(here)
        if not most:
            return
        if limit + 1 < len(limits):
            normal_chances(w.scores[limit + 1], w.nodes, further)
            for row in range(len(here) // LANES):
                store(w.chances, row, load(further, row) / maximum(load(reached, row), 1e-300))
            _uniforms(w.keys, 1 + limit, w.uniforms)
            binomials(here, w.chances, w.uniforms, most, left)
            _add(here, left, -1.0)
        for outcome in range(int(limits[limit, OUTCOMES_FROM]), int(limits[limit, OUTCOMES_TO])):
            if shares[outcome] != 1:
                _fill(w.chances, shares[outcome])
                _uniforms(w.keys, 64 + outcome - int(limits[0, OUTCOMES_FROM]), w.uniforms)
                binomials(here, w.chances, w.uniforms, most, w.taken)
            for state in range(len(counts)):
                if members[outcome] >> state & 1:
                    _add(counts[state, first:], here if shares[outcome] == 1 else w.taken, 1.0)
            if shares[outcome] == 1:
                break
            _add(here, w.taken, -1.0)
        here, left, reached, further = left, here, further, reached


@inlined
def _points(keys: Keys, count: int, counter: int, x: Floats, y: Floats) -> None:
    """In the square around the unit circle."""
    for at in range(count):
        x[at], y[at] = 2 * _uniform(keys[at], counter) - 1, 2 * _uniform(keys[at], counter + 1) - 1


@routine
def _normals(w: _DrawRows, count: int) -> None:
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
def _queue(w: _DrawRows, tokens: Keys, names: Keys, counts: Floats, least: float, most: float) -> int:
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
def _draw_factors(w: _DrawRows, repair: Floats, tokens: Keys, names: Keys, counts: Floats, each: bool) -> None:
    """The random factors on cost and on hours, in `w.dear` and `w.slow`: one draw, or the mean of one for `each`.

    A negative factor is drawn again. Where `counts` (names by lanes) is zero, they are left at any finite value.
    """
    left, attempt = _queue(w, tokens, names, counts, 0.0, float(_MOST_SEPARATE_DRAWS) if each else math.inf), 0
    for place in range(len(counts) if each else 0):
        w.dear[place] = w.slow[place] = w.done[place] = 0.0
    while left:
        for at in range(left):
            w.keys[at] = _hash(w.seeds[at], attempt)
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
def _medians(repair: Floats, quantities: Floats, share: float, found: Floats) -> None:
    few, many, most, least = repair[FEW], repair[MANY], repair[MOST], repair[LEAST]
    for row in range(len(quantities) // LANES):
        quantity = load(quantities, row) * share
        along = where(quantity <= few, 0.0, where(quantity >= many, 1.0, (quantity - few) * (1 / (many - few))))
        store(found, row, along * (least - most) + most)


@routine
def _price(
    w: _ChunkRows,
    drawn: _DrawRows,
    repair: Floats,
    name: np.uint64,
    group_keys: Keys,
    counts: Floats,
    draws: int,
    economies: int,
) -> None:
    """One state's medians and random factors. `counts` is groups by lanes; by type, the groups share a row of draws."""
    bulk, share = w.in_any if economies == ALL_STATES else w.in_state, 0.0 if economies == NO_ECONOMIES else 1.0
    _medians(repair[COST], bulk, share, w.cost)
    _medians(repair[HOURS], bulk, share, w.hours)
    names = drawn.names[: 1 if draws == BY_TYPE else len(group_keys)]
    for group in range(len(names)):
        names[group] = name if draws == BY_TYPE else name ^ group_keys[group]
    _draw_factors(drawn, repair, w.tokens, names, w.in_state if draws == BY_TYPE else counts, draws == BY_BLOCK)


@inlined
def _add_repairs(total: Floats, counts: Floats, size: float, medians: Floats, factors: Floats) -> None:
    for lane in range(min(len(total), len(counts))):
        total[lane] += counts[lane] * size * medians[lane] * factors[lane]


@kernel
def _working_rows(lanes: int, limits: int, groups: int) -> tuple[_ChunkRows, _DrawRows]:
    keys, places = np.zeros((6, groups * lanes), np.uint64), np.zeros((3, groups * lanes), np.uint32)
    a, b, scores = np.zeros((11, lanes)), np.zeros((7, groups * lanes)), np.zeros((limits, lanes))
    rows = (a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10])
    return (
        _ChunkRows(keys[0, :lanes], keys[1, :lanes], places[0], scores, *rows),
        _DrawRows(keys[2], keys[3], keys[4], keys[5], places[1], places[2], b[0], b[1], b[2], b[3], b[4], b[5], b[6]),
    )


def chunk_size(realizations: int) -> int:
    """Whole rows of LANES, with few to spare in the last chunk."""
    return LANES * math.ceil(realizations / math.ceil(realizations / _CHUNK) / LANES)


@kernel
def simulate(
    demands: Floats,
    lanes: int,
    first: int,
    stripe: np.uint64,
    assemblies: Integers,
    limits: Floats,
    shares: Floats,
    members: Integers,
    groups: Floats,
    group_keys: Keys,
    repairs: Floats,
    state_keys: Keys,
    draws: int,
    economies: int,
    by_assembly: Floats,
    by_story: Floats,
    by_unit: Floats,
    work: Floats,
    damage: Floats,
    pieces: Floats,
) -> None:
    """Add realizations `first` onward to the last axis of the five arrays from `by_assembly`, `lanes` at a time.

    `demands` (sources, realizations) are on the capacities' scale, and padded to whole chunks. An outcome has its share
    of those not taken by earlier ones, and its `members` as bits. `work` is hours (units, trades, realizations), and
    `damage` is units in each state (states, realizations). Unless it is empty, `pieces` (3, pieces, realizations)
    takes the units, cost and hours of each assembly, state and group instead.
    """
    most_groups, most_states = assemblies[0, GROUPS_TO], assemblies[0, STATES_TO]
    for assembly in assemblies:
        most_groups = max(most_groups, assembly[GROUPS_TO] - assembly[GROUPS_FROM])
        most_states = max(most_states, assembly[STATES_TO] - assembly[STATES_FROM])
    w, drawn = _working_rows(lanes, most_states, most_groups)
    cells, sums = np.empty((most_states, most_groups * lanes)), np.empty((2, most_groups, lanes))
    for start in range(0, demands.shape[1], lanes):
        for lane in range(lanes):
            w.tokens[lane] = _hash(stripe, first + start + lane)
        piece = 0
        for at, assembly in enumerate(assemblies):
            low, high, counting = assembly[GROUPS_FROM], assembly[GROUPS_TO], assembly[COUNTING]
            own, names, base = groups[low:high], group_keys[low:high], assembly[STATES_FROM]
            own_limits = limits[assembly[LIMITS_FROM] : assembly[LIMITS_TO]]
            counts, span = cells[: assembly[STATES_TO] - base], len(own) * lanes
            for state in range(len(counts)):
                _fill(counts[state, :span], 0.0)
            _fill(w.in_any, 0.0)
            for group in range(len(own)):
                _score(demands[int(own[group, SOURCE]), start : start + lanes], own_limits, w.scores)
                _count_damaged(w, own[group], names[group], counting)
                _add(w.in_any, w.left, _size(own[group], counting))
                _share_out(w, own_limits, shares, members, counts, group * lanes)
                _fill(sums[COST, group], 0.0)
                _fill(sums[HOURS, group], 0.0)
            for state in range(len(counts)):
                _fill(w.in_state, 0.0)
                for group in range(len(own)):
                    _add(w.in_state, counts[state, group * lanes :], _size(own[group], counting))
                _add(damage[base + state, start:], w.in_state, 1.0)
                _price(
                    w,
                    drawn,
                    repairs[base + state],
                    state_keys[base + state],
                    names,
                    counts[state, :span],
                    draws,
                    economies,
                )
                for group in range(len(own)):
                    count, size = counts[state, group * lanes : (group + 1) * lanes], _size(own[group], counting)
                    spent, worked, offset = (
                        sums[COST, group],
                        sums[HOURS, group],
                        0 if draws == BY_TYPE else group * lanes,
                    )
                    if pieces.size:
                        _add(pieces[0, piece, start:], count, size)
                        spent, worked, piece = pieces[1, piece, start:], pieces[2, piece, start:], piece + 1
                    _add_repairs(spent, count, size, w.cost, drawn.dear[offset:])
                    _add_repairs(worked, count, size, w.hours, drawn.slow[offset:])
            for group in range(len(own)):
                story, unit = int(own[group, STORY]), int(own[group, UNIT])
                _add(by_assembly[at, start:], sums[COST, group], 1.0)
                _add(by_story[story, start:], sums[COST, group], 1.0)
                _add(by_unit[unit, start:], sums[COST, group], 1.0)
                _add(work[unit, assembly[TRADE], start:], sums[HOURS, group], 1.0)
