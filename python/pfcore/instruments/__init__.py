"""Transports, a driver per counter, and emulators."""

__all__: list[str] = []
