"""Fragility and vulnerability models supplied for an inventory."""

from quakeworth.loss._risk_model import RiskModel

__all__ = ["RiskModel"]
