"""Functional recovery by the ATC-138 method. docs/recovery.md describes it."""

__all__: list[str] = []
