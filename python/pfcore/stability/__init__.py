"""Phase or frequency to stability statistics."""

__all__: list[str] = []
