"""Histories of earthquakes, for the distribution of an alternative's outcome."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakeworth.core._errors import InputError
from quakeworth.core._random import DEFAULT_SEED, stream
from quakeworth.core._values import Columns, Floats, Tabular
from quakeworth.decision._alternative import Alternative
from quakeworth.decision._discounting import Preferences
from quakeworth.decision._exposure import Exposure, year_ends
from quakeworth.decision._renewal import CharacteristicEarthquake

HISTORIES, MOST_HISTORIES = 20_000, 5_000_000
_EVENTS_AT_ONCE, _MOST_EVENTS = 1_000_000, 100_000_000
# Batches of earthquakes: the history of each, its discount factor, and the index of its loss.
_Events = Iterator[tuple[NDArray[np.int64], Floats, NDArray[np.int64]]]


class Estimate(NamedTuple):
    """A figure found by sampling, with its standard error."""

    value: float
    standard_error: float


def mean_of(samples: Floats) -> Estimate:
    return Estimate(float(samples.mean()), float(samples.std(ddof=1)) / math.sqrt(samples.size))


@dataclass(frozen=True, eq=False)
class Outcomes(Tabular):
    """The alternative's outcome and the insurer's `claims` in each simulated history, in present value."""

    values: Floats
    claims: Floats

    def certain_equivalent(self, risk_tolerance: float = math.inf) -> Estimate:
        """The certain equivalent, from the histories' mean utility.

        It is too high, and its standard error too small, if it depends on histories too rare to sample.
        """
        if not risk_tolerance > 0:
            raise InputError("a risk tolerance must be positive.")
        if risk_tolerance == math.inf:
            return mean_of(self.values)
        worst = float(self.values.min())
        mean, error = mean_of(np.expm1((worst - self.values) / risk_tolerance))
        return Estimate(worst - risk_tolerance * math.log1p(mean), risk_tolerance * error / (1 + mean))

    def _columns(self) -> Columns:
        return {"outcome": self.values, "claims": self.claims}


def simulate_outcomes(
    alternative: Alternative, preferences: Preferences, histories: int = HISTORIES, seed: int = DEFAULT_SEED
) -> Outcomes:
    """Simulate an alternative's outcome over many histories of earthquakes (Porter & Kiremidjian 2001, section 5.4.3).

    Alternatives with the same exposure meet the same earthquakes.
    """
    if not 2 <= histories <= MOST_HISTORIES:
        raise InputError(f"the number of histories is from 2 to {MOST_HISTORIES:,}, not {histories:,}.")
    borne, claims = np.zeros(histories), np.zeros(histories)
    if alternative.exposure:
        for history, discount, loss in _events(alternative.exposure, preferences, histories, seed):
            borne += np.bincount(history, discount * alternative._borne[loss], histories)
            claims += np.bincount(history, discount * alternative._claims[loss], histories)
    return Outcomes(alternative._sure(preferences) - borne, claims)


def _events(exposure: Exposure, preferences: Preferences, histories: int, seed: int) -> _Events:
    if isinstance(exposure.occurrence, CharacteristicEarthquake):
        yield from _renewals(exposure.occurrence, exposure._characteristic, preferences, histories, seed)
    random = stream(seed, "decision", "earthquakes")
    if exposure._by_year:
        for discount in year_ends(preferences):
            yield (
                np.arange(histories),
                np.full(histories, discount),
                _losses(exposure._recurring, random.random(histories)),
            )
        return
    # Earthquakes that cost nothing need not be drawn.
    rate = float(exposure._recurring[1:].sum())
    expected = rate * preferences._span * histories
    if expected > _MOST_EVENTS:
        raise InputError(
            f"{histories:,} histories would hold {expected:.2g} damaging earthquakes. Ask for fewer histories."
        )
    count = int(random.poisson(expected))
    for first in range(0, count, _EVENTS_AT_ONCE):
        size = min(_EVENTS_AT_ONCE, count - first)
        discounts = np.exp(-preferences.discount_rate * preferences._span * random.random(size))
        yield random.integers(histories, size=size), discounts, _losses(exposure._recurring, rate * random.random(size))


def _renewals(
    earthquake: CharacteristicEarthquake, chances: Floats, preferences: Preferences, histories: int, seed: int
) -> _Events:
    random, intervals = stream(seed, "decision", "characteristic"), earthquake._intervals
    history = np.arange(histories)
    times = intervals.isf(random.random(histories) * intervals.sf(earthquake.elapsed)) - earthquake.elapsed
    while (within := times < preferences._span).any():
        history, times = history[within], times[within]
        yield history, np.exp(-preferences.discount_rate * times), _losses(chances, random.random(history.size))
        times = times + intervals.isf(random.random(history.size))


def _losses(weights: Floats, draws: Floats) -> NDArray[np.int64]:
    """The inverse method from the largest loss down. A draw beyond all the weights is no loss."""
    return weights.size - 1 - np.searchsorted(np.cumsum(weights[:0:-1]), draws, side="right")
