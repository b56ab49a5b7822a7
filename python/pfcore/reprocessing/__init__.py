"""Bulk reprocessing of logs."""

__all__: list[str] = []
