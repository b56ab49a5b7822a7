"""The limit on threads, from a call or from the environment."""

import os

from . import _core
from ._checks import whole
from .errors import InputError


def set_threads(count: int | None) -> int:
    """Limits the threads that one computation uses, and returns the limit that held before.

    `None` means every core that the process may use, which is the default unless the environment
    variable `PFCORE_THREADS` is set. The number of threads does not change a result.
    """
    before = _core.settings.threads()
    _core.settings.set_threads(_core.settings.cores() if count is None else whole(count, "threads"))
    return before


def apply_environment() -> None:
    """Obeys `PFCORE_THREADS`. A wrong value only warns, since this runs during the import."""
    if text := os.environ.get("PFCORE_THREADS", "").strip():
        try:
            set_threads(int(text))
        except (ValueError, InputError):
            import warnings

            message = f"PFCORE_THREADS={text!r} is ignored: it must be a whole number of 1 or more"
            warnings.warn(message, stacklevel=2)
