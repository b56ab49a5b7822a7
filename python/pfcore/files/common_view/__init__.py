"""Time transfer through navigation satellites, from CGGTTS files."""

from .comparison import CommonView, common_view

__all__ = ["CommonView", "common_view"]
