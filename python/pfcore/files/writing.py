"""Saves a record in the format that the file's name implies."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from .._units import counted
from ..errors import BreakWarning, FileError, InputError
from ..record import Record

_FORMATS = {
    ".csv": "csv",
    ".parquet": "parquet",
    ".npy": "npy",
    **dict.fromkeys((".dat", ".txt", ".phd", ".frd"), "stable32"),
}


def check_name(path: str | os.PathLike[str]) -> str:
    """The format that `path` implies. A command calls this before its long work."""
    suffix = Path(os.fspath(path).lower().removesuffix(".gz")).suffix
    if suffix not in _FORMATS or "\0" in os.fspath(path):
        raise InputError(
            f"cannot tell a format from the name {os.fspath(path)!r}; end it in .csv, .parquet, "
            ".npy, or for Stable32 in .dat, .txt, .phd or .frd, and add .gz to compress it"
        )
    return _FORMATS[suffix]


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is whole, so a failure spares an older one."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    draft = target.parent / f".pfcore-{os.urandom(6).hex()}.part"
    try:
        if target.exists() and not target.is_file():
            # A pipe or a device must be written to, and never replaced.
            with target.open("wb") as file:
                yield file
            return
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write(record: Record, path: str | os.PathLike[str]) -> None:
    name = check_name(path)
    if not len(record):
        raise InputError("the record is empty, so there is nothing to write")
    with (
        replacing(path) as file,
        _packed(file) if _is_packed(path) else nullcontext(file) as stream,
    ):
        import_module(f".formats.{name}", __package__).write(record, stream, Path(path).name)
    if name == "stable32" and record.breaks.size:
        warnings.warn(
            f"Stable32 knows no breaks, and will analyse {path} across its "
            f"{counted(record.breaks.size, 'break')}; saved as frequency, each would be a gap",
            BreakWarning,
            stacklevel=3,
        )


def _is_packed(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(".gz")


def _packed(file: IO[bytes]) -> Any:
    """A stream that compresses. Polars writes straight to a file descriptor if it finds one."""
    import gzip
    import io

    class Packing(gzip.GzipFile):
        def fileno(self) -> int:
            raise io.UnsupportedOperation("fileno")

    return Packing("", "wb", 6, file)
