"""Keeps a second process from writing to a folder.

The lock belongs to an open file, so the operating system lifts it however its holder ends, and
there is never a stale one to remove.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import FileError

LOCK_NAME = ".lock"

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _take(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes `folder` if need be, and holds it against other writers."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / LOCK_NAME, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise FileError(f"cannot write to the folder {folder}: {cause}") from None
    try:
        try:
            _take(descriptor)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise FileError(
                    f"another pfcore is already writing to {folder}; stop it, or give another --out"
                ) from None
            raise FileError(f"cannot lock {folder}: {error.strerror}") from None
        yield
    finally:
        os.close(descriptor)
