"""Counter readings to phase."""

__all__: list[str] = []
