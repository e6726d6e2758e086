"""Risk tolerance from an interview: Porter & Kiremidjian (2001), section 5.4.2 and appendix C."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from quakeworth.core._errors import InputError
from quakeworth.core._shipped import shipped_table
from quakeworth.core._values import Columns, Floats, Tabular, finite_array, probability_array, require_positive

STEP = 0.05
# What is recorded for a deal that is accepted at every chance offered, or refused at every one.
_LOWEST, _HIGHEST = STEP / 2, 1 - STEP / 2
FEWEST_DEALS = 5


def interview_deals(small: float, large: float) -> tuple[Floats, Floats]:
    """The gains and losses, both positive, of the 40 deals of Porter & Kiremidjian (2001), Table C-1.

    They are scaled to the decision-maker's typical `small` and `large` investments.
    """
    require_positive(small, "the small investment")
    require_positive(large, "the large investment")
    if small > large:
        raise InputError(f"the small investment, {small:,.10g}, is more than the large one, {large:,.10g}.")
    rows = shipped_table("decision/deals")
    sizes = np.array([small if row["size"] == "small" else large for row in rows])
    gains, losses = (sizes * [float(row[f"{what}_multiple"]) for row in rows] for what in ("gain", "loss"))
    return gains, losses


def indifference_probability(gains: ArrayLike, losses: ArrayLike, risk_tolerance: float) -> Floats:
    """The chance of success at which a deal is just worth taking (Porter & Kiremidjian 2001, Eq. 5-10).

    An infinite tolerance is risk-neutral, and a negative one is risk-seeking.
    """
    gain, loss = (np.asarray(each, dtype=np.float64) for each in (gains, losses))
    if not (np.all(gain > 0) and np.all(loss > 0) and abs(risk_tolerance) > 0):
        raise InputError("gains and losses are positive sums, and the tolerance is not zero.")
    if math.isinf(risk_tolerance):
        return np.asarray(loss / (gain + loss))
    up, down = gain / abs(risk_tolerance), loss / abs(risk_tolerance)
    odds = np.log(np.expm1(-down) / np.expm1(-up)) + (down if risk_tolerance > 0 else -up)
    return np.asarray(expit(odds))


@dataclass(frozen=True, eq=False)
class ToleranceFit(Tabular):
    """A risk tolerance fitted to the indifference `probabilities` of an interview. It predicts them as `fitted`.

    `aversion` is 1 / tolerance, with its `standard_error`. `attitude` is "averse" or "seeking" if the aversion is two
    standard errors from zero, and otherwise "neutral". `rms_error` is that of the fitted probabilities.
    """

    gains: Floats
    losses: Floats
    probabilities: Floats
    fitted: Floats
    aversion: float
    standard_error: float
    attitude: str
    rms_error: float

    @property
    def risk_tolerance(self) -> float | None:
        """None unless the answers are averse to risk."""
        return 1 / self.aversion if self.attitude == "averse" else None

    @property
    def interval(self) -> tuple[float, float] | None:
        """The tolerances two standard errors to either side."""
        if self.attitude != "averse":
            return None
        return 1 / (self.aversion + 2 * self.standard_error), 1 / (self.aversion - 2 * self.standard_error)

    def _columns(self) -> Columns:
        return {"gain": self.gains, "loss": self.losses, "probability": self.probabilities, "fitted": self.fitted}


def fit_risk_tolerance(gains: ArrayLike, losses: ArrayLike, probabilities: ArrayLike) -> ToleranceFit:
    """Fit a risk tolerance to the chances of success at which each deal is just worth taking.

    The fit is by least squares on those probabilities. Porter & Kiremidjian (2001) Eq. 5-11 fits utilities instead, but
    its minimum is always at an infinite tolerance.
    """
    from scipy.optimize import minimize_scalar

    gain, loss = finite_array(gains, "gains"), finite_array(losses, "losses")
    stated = probability_array(probabilities, ndim=1)
    if not gain.size == loss.size == stated.size >= FEWEST_DEALS or min(gain.min(), loss.min()) <= 0:
        raise InputError(f"give a positive gain, a positive loss and a probability for {FEWEST_DEALS} or more deals.")
    if stated.min() >= _HIGHEST - 1e-9 or stated.max() <= _LOWEST + 1e-9:
        raise InputError("every deal was refused, or every one accepted, so no tolerance fits. Try other sums.")
    # An answer at an end of the scale says only that the truth is there or beyond.
    floor, ceiling = np.where(np.isclose(stated, _LOWEST), stated, 0), np.where(np.isclose(stated, _HIGHEST), stated, 1)
    scale = float(loss.max())

    def predicted(aversion: float) -> Floats:
        return np.clip(indifference_probability(gain, loss, 1 / aversion if aversion else math.inf), floor, ceiling)

    def misfit(stretched: float) -> float:
        return float(np.sum((predicted(math.sinh(stretched) / scale) - stated) ** 2))

    reach = math.asinh(100 * scale / min(gain.min(), loss.min()))
    grid, width = np.linspace(-reach, reach, 401, retstep=True)
    near = min(grid.tolist(), key=misfit)
    found = minimize_scalar(misfit, bounds=(near - width, near + width), method="bounded", options={"xatol": 1e-9})
    aversion, nudge = math.sinh(found.x) / scale, 1e-5 * math.cosh(found.x) / scale
    slopes = (predicted(aversion + nudge) - predicted(aversion - nudge)) / (2 * nudge)
    # Answers in steps of 5% are no surer than that, however well they happen to fit.
    scatter = max(math.sqrt(found.fun / (stated.size - 1)), STEP / math.sqrt(12))
    if not (leverage := float(np.linalg.norm(slopes))) * abs(aversion) > 1e-6 and abs(found.x) > 1:
        raise InputError("the answers lie at the ends of the scale, so no tolerance fits. Try other sums.")
    error = scatter / leverage
    attitude = "neutral" if abs(aversion) <= 2 * error else "averse" if aversion > 0 else "seeking"
    return ToleranceFit(
        gain, loss, stated, predicted(aversion), aversion, error, attitude, math.sqrt(found.fun / stated.size)
    )
