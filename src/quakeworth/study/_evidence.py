"""What a method's result can give the estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from quakeworth.core._values import Floats
from quakeworth.decision._loss_model import LossModel
from quakeworth.hazard._curve import HazardCurve
from quakeworth.loss._risk import LossRisk
from quakeworth.methods.estimate._ranges import OWN_DISPERSION
from quakeworth.methods.recovery._between_stripes import RecoveryCurve
from quakeworth.study.building._building import ResolvedBuilding

_Result = TypeVar("_Result")
Curve = Callable[[Floats], Floats]
"""A value at each level of shaking."""


@dataclass(frozen=True, eq=False)
class LossEvidence:
    """`annual_loss` and its `standard_error` are the method's own, under the `hazard` that it met."""

    model: LossModel
    hazard: HazardCurve
    annual_loss: float
    standard_error: float | None = None
    on_failed_ground: Callable[[], LossModel] | None = None
    """Given damage by ground failure, if it has damage states to tell that by."""

    @classmethod
    def of(cls, risk: LossRisk, standard_error: float | None = None) -> "LossEvidence":
        model = LossModel.from_vulnerability(risk.vulnerability, risk.value)
        return cls(model, risk.hazard, risk.annual_loss, standard_error)


@dataclass(frozen=True, eq=False)
class SafetyEvidence:
    """The chance of partial or total collapse, and the `deaths` among the occupants, where each is known.

    A model that cannot lose its strength gives only a lower bound.
    """

    hazard: HazardCurve
    collapse: Curve | None
    deaths: Curve | None = None
    is_lower_bound: bool = False


@dataclass(frozen=True, eq=False)
class Evidence:
    """`source` names it in a sentence. `dispersion` is the uncertainty of the model, in ln(level)."""

    source: str
    loss: LossEvidence | None = None
    safety: SafetyEvidence | None = None
    dispersion: float = OWN_DISPERSION
    recovery: RecoveryCurve | None = None
    """Under the hazard of the `loss`."""


class Witness(NamedTuple):
    """A method that has evidence. The lower its `rank`, the more it knows of this very building."""

    name: str
    rank: int
    evidence: Callable[[], Evidence]


@dataclass(frozen=True)
class EvidenceUse(Generic[_Result]):
    """A method's `rank` as a witness, and how its result gives evidence about a building."""

    rank: int
    of: Callable[[_Result, ResolvedBuilding], Evidence]
