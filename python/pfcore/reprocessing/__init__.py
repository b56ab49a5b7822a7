"""Years of logs to phase, daily tables and deviations, doing only what is new since last time."""

from .job import reprocess
from .result import ChannelResult, Reprocessed

__all__ = ["ChannelResult", "Reprocessed", "reprocess"]
