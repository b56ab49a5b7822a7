"""Transports, a driver per counter, and emulators."""

from .counter import Counter, open_counter
from .readings import Block, Notice, Reading

__all__ = ["Block", "Counter", "Notice", "Reading", "open_counter"]
