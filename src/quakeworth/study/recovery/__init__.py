"""Functional recovery, which the assembly method and the generated model both add to their results."""

__all__: list[str] = []
