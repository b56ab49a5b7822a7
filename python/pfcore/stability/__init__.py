"""Phase or frequency to stability statistics."""

from .simulation import simulate_noise

__all__ = ["simulate_noise"]
