"""The section on functional recovery, which the assembly method and the generated model both show."""

__all__: list[str] = []
