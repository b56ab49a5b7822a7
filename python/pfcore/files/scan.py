"""Reads the rows of a table whose layout is known, and accounts for every other line."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core
from .._checks import Integers
from .._units import counted
from ..errors import InputError
from .column import NotDataError, Numbers, as_array
from .quantities import SUFFIXES

if TYPE_CHECKING:
    import polars as pl

_NONE = np.empty(0, np.int64)


class Dialect(NamedTuple):
    """How a table is spelled. A delimiter of None is any run of blanks."""

    delimiter: str | None = None
    decimal_comma: bool = False
    grouped: bool = False
    units: Sequence[str] = SUFFIXES


class Cell(NamedTuple):
    """`number` is the plain spelling of the cell's number, `NaN` for a gap, or None for text."""

    text: str
    number: str | None
    unit: str


class Field(NamedTuple):
    """Something to read from each row: a number from one cell, or the text of `width` cells.

    `units` are those that must follow the number, with their powers of ten.
    """

    name: str
    cell: int
    dtype: pl.DataType | type[pl.DataType]
    width: int = 1
    units: Sequence[tuple[str, int]] = (("", 0),)


@dataclass(frozen=True)
class Layout:
    """Where the rows are, and their shape.

    Attributes:
        widths: The least and the most cells in a row.
        header: Every line above the first row.
        plain: The first rows need no tidying, so the rest may not either.
    """

    dialect: Dialect
    widths: tuple[int, int]
    header: Sequence[str] = ()
    plain: bool = False


class _Line(IntEnum):
    """As `text::Line` in the core."""

    ROW, EMPTY, COMMENT, HEADER, SHUFFLED, UNREADABLE = range(6)


class Scanned(NamedTuple):
    """The rows, and the numbers of their lines, of unreadable lines and of empty ones."""

    frame: pl.DataFrame
    lines: Numbers
    unreadable: Integers = _NONE
    empty: Integers = _NONE
    notes: Sequence[str] = ()

    def without(self, unreadable: pl.Series) -> Scanned:
        """With these rows moved to the unreadable lines."""
        if not unreadable.any():
            return self
        lines, mask = as_array(self.lines), unreadable.to_numpy()
        failed = np.union1d(self.unreadable, lines[mask])
        return self._replace(
            frame=self.frame.filter(~unreadable), lines=lines[~mask], unreadable=failed
        )


def cells_of(lines: Sequence[str], dialect: Dialect) -> list[list[Cell]]:
    """The cells of a few lines; none for a comment."""
    return [list(map(Cell._make, row)) for row in _core.text.inspect(lines, dialect)]


def scan(
    blocks: Iterable[bytes],
    layout: Layout,
    fields: Sequence[Field],
    convert: Callable[[pl.DataFrame], pl.DataFrame],
) -> Scanned:
    """The `fields` of each row, after `convert` has made each block's smaller."""
    import polars as pl

    fields = sorted(fields, key=lambda field: field.cell)
    schema = {field.name: field.dtype for field in fields}
    wanted = [
        (field.cell, field.cell + field.width, None if field.dtype == pl.String else field.units)
        for field in fields
    ]
    plain = layout.plain and layout.widths == (len(fields), len(fields))
    header = "\n".join(layout.header[-200:])
    frames, kinds, total, failed = [], {}, 0, 0
    for block in _below(blocks, len(layout.header)):
        frame = _parse_plain(block, schema, layout.dialect) if plain else None
        if frame is not None:
            total += frame.height
        else:
            plain = False
            rows, kind = _core.text.tidy(block, layout.dialect, layout.widths, wanted, header)
            frame = _parse_tidied(rows, schema)
            if frame.height < kind.size:
                kinds[total] = kind
                failed += int(np.count_nonzero(kind == _Line.UNREADABLE))
            total += kind.size
        frames.append(convert(frame))
        if failed > 1_000_000 + sum(frame.height for frame in frames):
            break
    frame = pl.concat(frames) if frames else convert(pl.DataFrame(schema=schema))
    first = len(layout.header) + 1
    if not kinds:
        return Scanned(frame, range(first, first + total))
    all_kinds = np.zeros(total, np.uint8)
    for offset, kind in kinds.items():
        all_kinds[offset : offset + kind.size] = kind
    return _account(frame, all_kinds, first)


def report_unreadable(unreadable: Integers, readable: int) -> list[str]:
    """A note on the lines that could not be read; refuses a file of mostly such lines."""
    if not unreadable.size:
        if not readable:
            raise NotDataError("it holds no readings")
        return []
    shown = ", ".join(map(str, unreadable[:5])) + (" and more" if unreadable.size > 5 else "")
    which = f"line{'s' * (unreadable.size > 1)} {shown}"
    if unreadable.size > readable:
        raise NotDataError(
            f"it is mostly unreadable: {unreadable.size:,} of {unreadable.size + readable:,} "
            f"lines ({which}); if it is a table, --delimiter or --decimal may settle it"
        )
    return [f"Skipped {counted(unreadable.size, 'unreadable line')} ({which})."]


def _below(blocks: Iterable[bytes], lines: int) -> Iterator[bytes]:
    for block in blocks:
        start = 0
        while lines and start < len(block):
            start, lines = block.index(b"\n", start) + 1, lines - 1
        if start < len(block):
            yield block[start:]


def _parse_plain(block: bytes, schema: dict[str, Any], dialect: Dialect) -> pl.DataFrame | None:
    """The block if every line of it is a full row."""
    import polars as pl

    # Polars would unpack a block that starts as a compressed file does.
    if block[0] not in b"+-.0123456789":
        return None
    try:
        frame = pl.read_csv(
            block,
            schema=schema,
            has_header=False,
            separator=dialect.delimiter or " ",
            quote_char=None,
            truncate_ragged_lines=False,
        )
    except pl.exceptions.PolarsError:
        return None
    return None if any(column.has_nulls() for column in frame) else frame


def _parse_tidied(rows: bytes, schema: dict[str, Any]) -> pl.DataFrame:
    import polars as pl

    # A first line of its own fixes the width, and keeps Polars from sensing compression.
    return pl.read_csv(
        b"\t".join([b"0"] * len(schema)) + b"\n" + rows,
        schema=schema,
        has_header=False,
        separator="\t",
        quote_char=None,
        ignore_errors=True,
    )[1:]


def _account(frame: pl.DataFrame, kinds: np.ndarray, first: int) -> Scanned:
    def numbers(kind: _Line) -> Integers:
        found = np.flatnonzero(kinds == kind)
        found += first
        return found

    if (shuffled := numbers(_Line.SHUFFLED)).size:
        raise InputError(
            f"line {shuffled[0]} repeats the heading with the columns in another order; "
            "split the file there"
        )
    notes = []
    if (repeats := numbers(_Line.HEADER)).size:
        notes.append(f"The header comes again at line {repeats[0]}, and was passed over.")
    return Scanned(
        frame, numbers(_Line.ROW), numbers(_Line.UNREADABLE), numbers(_Line.EMPTY), notes
    )
