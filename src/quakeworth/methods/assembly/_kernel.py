"""The compiled simulation of damage, unit costs and durations.

A random number is a hash of its name, the realization and a counter. So it is the same in every variant of an
inventory, and with any number of workers.

Inner loops run over realizations, the lanes, and avoid branching on a random number: a mispredicted branch costs
more than the draw. Counts are floats, so that they share vector instructions with the chances.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from quakeworth.core._compile import inlined, kernel
from quakeworth.core._values import Floats

Integers = NDArray[np.int64]
Keys = NDArray[np.uint64]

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
_NEGLIGIBLE = 1e-17
# With rounding, a distribution's masses may sum to no more than this.
_SURE = 1 - 1e-12
_LANES = 256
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


@inlined
def _hash(key: np.uint64, counter: int) -> np.uint64:
    """The number at `counter` in the SplitMix64 sequence that starts from `key`."""
    z = key + np.uint64(counter + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@inlined
def _uniform(key: np.uint64, counter: int) -> float:
    return (float(np.int64(_hash(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def _uniforms(keys: Keys, counter: int) -> Floats:
    found = np.empty(len(keys))
    for lane in range(len(keys)):
        found[lane] = _uniform(keys[lane], counter)
    return found


@kernel
def normal_chances(scores: Floats) -> Floats:
    found = np.empty(len(scores))
    for lane in range(len(scores)):
        # Written so that not even a NaN reads outside the table.
        place = (min(scores[lane], _WIDEST) + _WIDEST) * _NODES_A_UNIT if scores[lane] > -_WIDEST else 0.0
        node = np.uint32(place)
        t = place - node
        found[lane] = _CUBICS[node, 0] + t * (_CUBICS[node, 1] + t * (_CUBICS[node, 2] + t * _CUBICS[node, 3]))
    return found


@inlined
def _rarer(chance: float) -> float:
    """The rarer of a trial's two outcomes is the one counted, as that takes fewer steps."""
    return max(min(chance, 1 - chance), 0.0)


@kernel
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


@kernel
def binomials(trials: Floats, chances: Floats, uniforms: Floats) -> Floats:
    """The inverse of the distribution, so that for one uniform a greater chance never gives fewer."""
    lanes, most = len(trials), 0
    counts, few, rest = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    odds, power, mass = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for lane in range(lanes):
        rarer = _rarer(chances[lane])
        odds[lane], power[lane] = rarer / (1 - rarer), 1 - rarer
        rest[lane] = min(1 - uniforms[lane] if chances[lane] > 0.5 else uniforms[lane], _SURE)
    for lane in range(lanes):
        counts[lane], mass[lane] = 0.0, 1.0
        few[lane] = trials[lane] if trials[lane] <= _FEW_TRIALS else 0.0
        most = max(most, int(trials[lane]))
    if most > _FEW_TRIALS:
        for lane in range(lanes):
            if trials[lane] > _FEW_TRIALS:
                counts[lane] = _binomial_of_many(trials[lane], _rarer(chances[lane]), rest[lane])
    bit = 1
    while bit <= min(most, _FEW_TRIALS):
        for lane in range(lanes):
            mass[lane] *= power[lane] if np.int32(few[lane]) & bit else 1.0
            power[lane] *= power[lane]
        bit *= 2
    for count in range(min(most, _FEW_TRIALS)):
        going, inverse = 0, 1 / (count + 1)
        for lane in range(lanes):
            more = (rest[lane] > mass[lane]) & (count < few[lane])
            rest[lane] -= mass[lane]
            mass[lane] = (mass[lane] if more else 0.0) * (odds[lane] * (few[lane] - count) * inverse)
            counts[lane] += 1.0 if more else 0.0
            going += more
        if not going:
            break
    for lane in range(lanes):
        counts[lane] = trials[lane] - counts[lane] if chances[lane] > 0.5 else counts[lane]
    return counts


@kernel
def poisson(mean: float, u: float) -> int:
    """The inverse of the distribution."""
    count = max(int(mean - 9 * math.sqrt(mean)), 0)
    mass = math.exp(-mean + (count * math.log(mean) - math.lgamma(count + 1) if count else 0.0))
    while u > mass and (count < mean or mass > _NEGLIGIBLE):
        u -= mass
        count += 1
        mass *= mean / count
    return count


@kernel
def _scores(demands: Floats, source: int, limits: Floats) -> Floats:
    """Standard scores (limits, lanes). Where fragilities cross, that of their upper envelope."""
    scores = np.empty((len(limits), len(demands)))
    for limit in range(len(limits) - 1, -1, -1):
        median, beta = limits[limit, MEDIAN], limits[limit, BETA]
        for lane in range(len(demands)):
            scores[limit, lane] = (demands[lane, source] - median) / beta
        if limit + 1 < len(limits):
            for lane in range(len(demands)):
                scores[limit, lane] = max(scores[limit, lane], scores[limit + 1, lane])
    return scores


@kernel
def _count_damage(
    scores: Floats,
    keys: Keys,
    group: Floats,
    counting: int,
    limits: Floats,
    shares: Floats,
    members: Integers,
    counts: Floats,
) -> Floats:
    """Add a group's blocks, or breaks, in each state to `counts` (states, lanes). Return those in any."""
    lanes, reached, uniforms = len(keys), normal_chances(scores[0]), _uniforms(keys, 0)
    damaged = np.full(lanes, group[BLOCKS])
    if counting == BINOMIAL:
        damaged = binomials(damaged, reached, uniforms)
    else:
        for lane in range(lanes):
            score = scores[0, lane]
            whole = max(0.5 * math.erfc(score * math.sqrt(0.5)), 1e-300)
            rate = math.exp(score) if counting == POWER_LAW else -math.log(whole)
            damaged[lane] = poisson(min(rate * group[BLOCKS] * group[BLOCK_SIZE], _MOST_BREAKS), uniforms[lane])
    # The multinomial, as a chain of binomials: those that pass each limit, of those that passed the last.
    left, here, chances = damaged, np.empty(lanes), np.empty(lanes)
    for limit in range(len(limits)):
        for lane in range(lanes):
            here[lane] = left[lane]
        if limit + 1 < len(limits):
            further = normal_chances(scores[limit + 1])
            for lane in range(lanes):
                chances[lane] = further[lane] / max(reached[lane], 1e-300)
            left, reached = binomials(here, chances, _uniforms(keys, 1 + limit)), further
            for lane in range(lanes):
                here[lane] -= left[lane]
        for outcome in range(int(limits[limit, OUTCOMES_FROM]), int(limits[limit, OUTCOMES_TO])):
            taken = here
            if shares[outcome] != 1:
                counter = 64 + outcome - int(limits[0, OUTCOMES_FROM])
                taken = binomials(here, np.full(lanes, shares[outcome]), _uniforms(keys, counter))
            for state in range(len(counts)):
                if members[outcome] >> state & 1:
                    for lane in range(lanes):
                        counts[state, lane] += taken[lane]
            if shares[outcome] == 1:
                break
            for lane in range(lanes):
                here[lane] -= taken[lane]
    return damaged


@kernel
def _normals(keys: Keys) -> tuple[Floats, Floats]:
    """Two independent ones for each key, by Marsaglia's polar method."""
    x, y, outside = np.empty(len(keys)), np.empty(len(keys)), np.empty(len(keys), np.uint32)
    for lane in range(len(keys)):
        x[lane], y[lane] = 2 * _uniform(keys[lane], 0) - 1, 2 * _uniform(keys[lane], 1) - 1
    counter, left = 2, 0
    for lane in range(len(keys)):
        outside[np.uint32(left)] = lane
        left += x[lane] * x[lane] + y[lane] * y[lane] >= 1
    while left:
        tried, left = left, 0
        for at in range(tried):
            lane = outside[np.uint32(left)] = outside[at]
            x[lane], y[lane] = 2 * _uniform(keys[lane], counter) - 1, 2 * _uniform(keys[lane], counter + 1) - 1
            left += x[lane] * x[lane] + y[lane] * y[lane] >= 1
        counter += 2
    logs = np.empty(len(keys))
    for lane in range(len(keys)):
        logs[lane] = math.log(x[lane] * x[lane] + y[lane] * y[lane])
    for lane in range(len(keys)):
        stretch = math.sqrt(-2 * logs[lane] / (x[lane] * x[lane] + y[lane] * y[lane]))
        x[lane], y[lane] = x[lane] * stretch, y[lane] * stretch
    return x, y


@inlined
def _to_factors(scores: Floats, repair: Floats) -> None:
    dispersion = repair[DISPERSION]
    if repair[NORMAL]:
        for lane in range(len(scores)):
            scores[lane] = 1 + dispersion * scores[lane]
    else:
        for lane in range(len(scores)):
            scores[lane] = math.exp(dispersion * scores[lane])


@inlined
def _mean_of_many(repair: Floats, score: float, draws: float) -> float:
    variance = math.log1p(repair[VARIANCE] / draws / repair[MEAN] ** 2)
    return float(repair[MEAN] * math.exp(math.sqrt(variance) * score - variance / 2))


@kernel
def _factors(repair: Floats, tokens: Keys, name: np.uint64, counts: Floats, each: bool) -> tuple[Floats, Floats]:
    """The random factors on cost and on hours, in the lanes with a count: one draw, or the mean of one for `each`.

    A negative factor is drawn again.
    """
    lanes = len(tokens)
    dear, slow, done = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    waiting, keys = np.empty(lanes, np.uint32), np.empty(lanes, np.uint64)
    most = _MOST_SEPARATE_DRAWS if each else math.inf
    attempt, left = 0, 0
    for lane in range(lanes):
        waiting[np.uint32(left)] = lane
        left += (counts[lane] > 0) & (counts[lane] <= most)
    while left:
        for at in range(left):
            keys[at] = _hash(tokens[waiting[at]] ^ name, attempt)
        x, y = _normals(keys[:left])
        _to_factors(x, repair[COST])
        _to_factors(y, repair[HOURS])
        attempt, left = attempt + 1, 0
        for at in range(len(x)):
            lane = waiting[np.uint32(left)] = waiting[at]
            if x[at] >= 0 and y[at] >= 0:
                done[lane], dear[lane], slow[lane] = done[lane] + 1, dear[lane] + x[at], slow[lane] + y[at]
            left += done[lane] < (counts[lane] if each else 1.0)
    if each:
        for lane in range(lanes):
            dear[lane], slow[lane] = dear[lane] / max(done[lane], 1.0), slow[lane] / max(done[lane], 1.0)
            waiting[np.uint32(left)], keys[np.uint32(left)] = lane, tokens[lane] ^ name
            left += counts[lane] > most
        x, y = _normals(keys[:left])
        for at in range(left):
            lane = waiting[at]
            dear[lane] = _mean_of_many(repair[COST], x[at], counts[lane])
            slow[lane] = _mean_of_many(repair[HOURS], y[at], counts[lane])
    return dear, slow


@kernel
def _medians(repair: Floats, quantities: Floats) -> Floats:
    few, many, most, least = repair[FEW], repair[MANY], repair[MOST], repair[LEAST]
    found = np.empty(len(quantities))
    for lane in range(len(quantities)):
        quantity = quantities[lane]
        along = 0.0 if quantity <= few else 1.0 if quantity >= many else (quantity - few) / (many - few)
        found[lane] = most + along * (least - most)
    return found


@kernel
def _add_repairs(
    counts: Floats,
    state: int,
    sizes: Floats,
    found: Floats,
    bulk: Floats,
    repair: Floats,
    tokens: Keys,
    name: np.uint64,
    group_keys: Keys,
    draws: int,
    spent: Floats,
    worked: Floats,
) -> None:
    """Add one state's cost and hours to the last two (groups, lanes).

    `found` is the quantity in that state in all groups, and `bulk` the quantity that sets the price.
    """
    cost, hours, each = _medians(repair[COST], bulk), _medians(repair[HOURS], bulk), draws == BY_BLOCK
    for group in range(len(counts)):
        count, size = counts[group, state], sizes[group]
        if draws != BY_TYPE:
            dear, slow = _factors(repair, tokens, name ^ group_keys[group], count, each)
        elif group == 0:
            dear, slow = _factors(repair, tokens, name, found, each)
        for lane in range(len(tokens)):
            spent[group, lane] += count[lane] * size * cost[lane] * dear[lane]
        for lane in range(len(tokens)):
            worked[group, lane] += count[lane] * size * hours[lane] * slow[lane]


@kernel
def _keep(pieces: Floats, first: int, start: int, values: Floats, factors: Floats) -> None:
    for group in range(len(values)):
        for lane in range(values.shape[1]):
            pieces[first + group, start + lane] = values[group, lane] * factors[group]


@kernel
def simulate(
    demands: Floats,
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
    """Add realizations `first` onward, one for each row of `demands` (on the capacities' scale), to the next five.

    An outcome has its share of those not taken by earlier ones, and its `members` as bits. `work` is hours
    (realizations, units, trades), and `damage` is units in each state (realizations, states). Unless it is empty,
    `pieces` (3, pieces, realizations) takes the units, cost and hours of each assembly, state and group instead.
    """
    for start in range(0, len(demands), _LANES):
        lanes = min(_LANES, len(demands) - start)
        tokens, keys = np.empty(lanes, np.uint64), np.empty(lanes, np.uint64)
        for lane in range(lanes):
            tokens[lane] = _hash(stripe, first + start + lane)
        piece = 0
        for at in range(len(assemblies)):
            assembly = assemblies[at]
            low, high = assembly[GROUPS_FROM], assembly[GROUPS_TO]
            own, names = groups[low:high], group_keys[low:high]
            own_limits, counting = limits[assembly[LIMITS_FROM] : assembly[LIMITS_TO]], assembly[COUNTING]
            base, states = assembly[STATES_FROM], assembly[STATES_TO] - assembly[STATES_FROM]
            sizes = np.ones(len(own))
            counts, in_state, in_any = np.zeros((len(own), states, lanes)), np.zeros((states, lanes)), np.zeros(lanes)
            for group in range(len(own)):
                size = sizes[group] = own[group, BLOCK_SIZE] if counting == BINOMIAL else 1.0
                for lane in range(lanes):
                    keys[lane] = _hash(names[group] ^ tokens[lane], 0)
                scores = _scores(demands[start : start + lanes], int(own[group, SOURCE]), own_limits)
                damaged = _count_damage(scores, keys, own[group], counting, own_limits, shares, members, counts[group])
                for lane in range(lanes):
                    in_any[lane] += damaged[lane] * size
                for state in range(states):
                    for lane in range(lanes):
                        in_state[state, lane] += counts[group, state, lane] * size
            spent, worked = np.zeros((len(own), lanes)), np.zeros((len(own), lanes))
            for state in range(states):
                found, repair, name = in_state[state], repairs[base + state], state_keys[base + state]
                bulk = in_any if economies == ALL_STATES else found if economies == BY_STATE else np.zeros(lanes)
                cost, hours = (np.zeros_like(spent), np.zeros_like(worked)) if pieces.size else (spent, worked)
                _add_repairs(counts, state, sizes, found, bulk, repair, tokens, name, names, draws, cost, hours)
                if pieces.size:
                    _keep(pieces[0], piece, start, counts[:, state].copy(), sizes)
                    _keep(pieces[1], piece, start, cost, np.ones(len(own)))
                    _keep(pieces[2], piece, start, hours, np.ones(len(own)))
                    piece += len(own)
                for lane in range(lanes):
                    damage[start + lane, base + state] += found[lane]
            for group in range(len(own)):
                story, unit, trade = int(own[group, STORY]), int(own[group, UNIT]), assembly[TRADE]
                for lane in range(lanes):
                    by_assembly[start + lane, at] += spent[group, lane]
                    by_story[start + lane, story] += spent[group, lane]
                    by_unit[start + lane, unit] += spent[group, lane]
                    work[start + lane, unit, trade] += worked[group, lane]
