"""From a time-interval counter to a trustworthy clock stability figure."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _threads
from ._core import __version__
from ._threads import set_threads
from .errors import BreakWarning, Error, FileError, InputError, InstrumentError
from .record import Event, Record

if TYPE_CHECKING:
    from .acquisition import *  # noqa: F403
    from .files import *  # noqa: F403
    from .instruments import *  # noqa: F403
    from .report import *  # noqa: F403
    from .reprocessing import *  # noqa: F403
    from .stability import *  # noqa: F403
    from .stability.analysis import *  # noqa: F403
    from .timing import *  # noqa: F403

__all__ = [
    "BreakWarning",
    "Error",
    "Event",
    "FileError",
    "InputError",
    "InstrumentError",
    "Record",
    "__version__",
    "set_threads",
]

_PACKAGES = (
    "stability",
    "timing",
    "files",
    "stability.analysis",
    "instruments",
    "acquisition",
    "reprocessing",
    "report",
)


def __getattr__(name: str) -> Any:
    for package in () if name.startswith("_") else _PACKAGES:
        module = import_module(f".{package}", __name__)
        if name in module.__all__:
            globals()[name] = getattr(module, name)
            return globals()[name]
    raise AttributeError(f"module 'pfcore' has no attribute {name!r}")


_threads.apply_environment()
