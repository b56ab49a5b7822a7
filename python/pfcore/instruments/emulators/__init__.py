"""Emulated counters that speak their wire protocols, fed by a clock whose true phase is known."""

from .emulator import Emulator
from .feed import FAULTS
from .signal import Signal

__all__ = ["FAULTS", "Emulator", "Signal"]
