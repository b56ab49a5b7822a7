"""Work on a record: trend, outliers, steps, spectrum, and separating clocks."""

__all__: list[str] = []
