"""Appends one channel's rows to its files, and holds them back while the disk refuses."""

import os
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..._checks import Floats, Integers
from .layout import Break, ClockOffset, Header, Mark, encode_mark

BACKLOG_LIMIT = 64 << 20
"""Bytes of memory that may wait for a full disk: about a week of readings at one a second."""

_COST_OF_A_PIECE = 48  # what Python spends on a bytes object in a deque, beside its content
_NEW_FILE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND | getattr(os, "O_BINARY", 0)


class LogWriter:
    """One thread appends, and never waits for the disk; another calls `sync` now and then.

    A writer never reopens a file, so whatever a crash leaves at the end of one stays at the end.
    """

    def __init__(self, folder: Path, header: Header, standing: Iterable[Mark] = ()) -> None:
        """The first file is `header.part`. `standing` are marks of the files before it."""
        self._write_failure: OSError | None = None
        self._sync_failure: OSError | None = None
        self._path = folder
        self._folder = folder
        self._header = header
        self._lock = threading.Lock()
        self._day: int | None = None
        # Text to write, or the day of a file to begin.
        self._backlog: deque[bytes | int] = deque()
        self._backlog_size = 0
        self._files: list[int] = []  # the last is being written; `sync` closes the others
        self._unsynced = self._folder_unsynced = False
        self._standing: dict[object, bytes] = {}
        for mark in standing:
            self._encode(mark)

    @property
    def failure(self) -> OSError | None:
        """Why the disk refuses, until it takes everything again."""
        return self._write_failure or self._sync_failure

    @property
    def full(self) -> bool:
        """Whether the backlog is at its limit, so that the caller must stop appending."""
        return self._backlog_size >= BACKLOG_LIMIT

    @property
    def rows_waiting(self) -> int:
        with self._lock:
            text = b"\n" + b"".join(piece for piece in self._backlog if isinstance(piece, bytes))
        return text.count(b"\n") - 1 - text.count(b"\n#")

    def append(
        self,
        mjd: float,
        slots: Integers,
        readings: Sequence[str],
        values: Floats,
        *,
        scatter: float = float("nan"),
        marks: Sequence[Mark] = (),
    ) -> None:
        """Hands the operating system a row for each reading that arrived at `mjd`.

        The marks go first, so that no row is ever seen without the break that comes before it.
        """
        row = f"{mjd:.11f} {{}} {{}} {{!r}}" + (
            f" {scatter!r}\n" if self._header.shots > 1 else "\n"
        )
        rows = "".join(map(row.format, slots.tolist(), readings, values.tolist()))
        self._submit(mjd, marks, rows.encode("ascii"))

    def mark(self, mjd: float, *marks: Mark) -> None:
        self._submit(mjd, marks, b"")

    def sync(self) -> None:
        """Tries the backlog again, and waits until the disk itself has what was written."""
        with self._lock:
            self._drain()
            files, self._files = self._files, self._files[-1:]
            unsynced, self._unsynced = self._unsynced, False
            folder_unsynced, self._folder_unsynced = self._folder_unsynced, False
        try:
            for file in files if unsynced else ():
                os.fsync(file)
            if folder_unsynced:
                _sync_folder(self._folder)
            if files and os.fstat(files[-1]).st_nlink == 0 and not self._path.exists():
                self._day = None  # Someone deleted the file; the next row begins another.
            self._sync_failure = None
        except OSError as error:
            self._sync_failure, self._unsynced = error, True
        finally:
            for file in files[:-1]:
                os.close(file)

    def close(self) -> None:
        """Syncs for the last time. `rows_waiting` then tells what the disk never took."""
        self.sync()
        while self._files:
            os.close(self._files.pop())

    def _submit(self, mjd: float, marks: Sequence[Mark], rows: bytes) -> None:
        with self._lock:
            if (day := int(mjd)) != self._day:
                self._day = day
                self._backlog.append(day)
                rows = b"".join([*self._standing.values(), *map(self._encode, marks), rows])
            elif marks:
                rows = b"".join([*map(self._encode, marks), rows])
            self._backlog.append(rows)
            self._backlog_size += len(rows) + _COST_OF_A_PIECE
            self._drain()

    def _encode(self, mark: Mark) -> bytes:
        """Also keeps what each later file must repeat: should the file with the latest break be
        lost, the phase on its two sides must still not be joined."""
        line = encode_mark(mark)
        if isinstance(mark, Break):
            self._standing[mark.derived] = line
        elif isinstance(mark, ClockOffset):
            self._standing[ClockOffset] = line
        return line

    def _drain(self) -> None:
        try:
            while self._backlog:
                piece = self._backlog[0]
                if isinstance(piece, int):
                    self._backlog[0] = header = self._begin_file(piece)
                    self._backlog_size += len(header) + _COST_OF_A_PIECE
                    continue
                self._unsynced = True
                written = os.write(self._files[-1], piece)
                self._backlog_size -= written
                if written < len(piece):
                    self._backlog[0] = piece[written:]
                else:
                    self._backlog.popleft()
                    self._backlog_size -= _COST_OF_A_PIECE
            self._write_failure = None
        except OSError as error:
            self._write_failure = error

    def _begin_file(self, day: int) -> bytes:
        """Makes the next file, and returns the header that it must begin with."""
        while os.path.lexists(path := self._folder / self._header.file_name(day)):
            self._header = replace(self._header, part=self._header.part + 1)
        self._files.append(os.open(path, _NEW_FILE, 0o666))
        self._path, self._folder_unsynced = path, True
        header, self._header = self._header, replace(self._header, part=self._header.part + 1)
        return header.encode()


def _sync_folder(folder: Path) -> None:
    """Makes a new file's name last through a power cut, where the system has a need and a way.

    Windows and some network file systems refuse, and do it when the file itself is synced.
    """
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
