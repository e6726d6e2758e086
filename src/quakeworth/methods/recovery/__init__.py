"""Functional recovery by the ATC-138 method (Cook and others, 2022). docs/recovery.md describes it."""

__all__: list[str] = []
