"""What the operations on a record share: their first argument, and results that are tables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from datetime import datetime
from html import escape
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._checks import Floats
from ..._tables import html_table, text_table
from ..._text import printable
from ..._units import format_quantity
from ...errors import InputError
from ...record import Record

if TYPE_CHECKING:
    import polars as pl

Times: TypeAlias = NDArray[np.datetime64]
Columns: TypeAlias = dict[str, NDArray[Any] | None]

_MOST_ROWS_SHOWN = 40


def as_record(value: object, name: str = "record") -> Record:
    """`value`, if it is a Record."""
    if not isinstance(value, Record):
        raise InputError(
            f"{name} must be a Record, not {type(value).__name__}; open a file with pfcore.read, "
            "or wrap an array as pfcore.Record(values, tau0=...)"
        )
    return value


def seconds(value: float) -> str:
    """A time for a note or a message."""
    return format_quantity(value, "s", 6)


def utc_times(start: datetime | None, elapsed: Floats) -> Times | None:
    """The times `elapsed` seconds after `start`, if that is known."""
    if start is None:
        return None
    origin = np.datetime64(start.replace(tzinfo=None), "us")
    times: Times = origin + np.rint(elapsed * 1e6).astype("timedelta64[us]")
    return times


class Table(ABC):
    """A result that prints as a table, in a terminal and in a notebook."""

    notes: tuple[str, ...]

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _columns(self) -> Columns:
        """The columns by name, with None for one that this result lacks."""

    def to_polars(self) -> pl.DataFrame:
        """The result as a table, with null for NaN and times in UTC."""
        import polars as pl

        frame = pl.DataFrame(self._present_columns(), nan_to_null=True)
        return frame.with_columns(pl.col(pl.Datetime).dt.replace_time_zone("UTC"))

    def __repr__(self) -> str:
        lines = map(printable, self.notes)
        return "\n".join([printable(self._title()), text_table(self._cells()), *lines])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return html_table(self._cells(), caption=self._title()) + notes

    def _present_columns(self) -> dict[str, NDArray[Any]]:
        return {name: column for name, column in self._columns().items() if column is not None}

    def _cells(self) -> dict[str, list[str]]:
        return {name: _shown(column) for name, column in self._present_columns().items()}


def _shown(column: NDArray[Any]) -> list[str]:
    if column.size > _MOST_ROWS_SHOWN:
        return [*_shown(column[:8]), "...", *_shown(column[-8:])]
    if column.dtype.kind == "M":
        return [text.replace("T", " ") for text in np.datetime_as_string(column, "s")]
    return [_cell(value) for value in column.tolist()]


def _cell(value: object) -> str:
    if value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e12 else f"{value:.7g}"
    return str(value)
