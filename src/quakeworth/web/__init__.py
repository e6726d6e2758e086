"""The local page that `quakeworth serve` opens."""

__all__: list[str] = []
