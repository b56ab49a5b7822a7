"""Transports, a driver per counter, and emulators."""

from .counter import Counter, open_counter
from .readings import Block, Notice, Reading
from .settings import CounterSettings

__all__ = ["Block", "Counter", "CounterSettings", "Notice", "Reading", "open_counter"]
