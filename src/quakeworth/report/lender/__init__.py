"""The report for a lender."""

__all__: list[str] = []
