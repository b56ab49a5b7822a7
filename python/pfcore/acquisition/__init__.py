"""Logged runs on a bench."""

__all__: list[str] = []
