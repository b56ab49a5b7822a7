"""Reading and writing files."""

from .common_view import CommonView, common_view
from .reading import read, read_channels

__all__ = ["CommonView", "common_view", "read", "read_channels"]
