"""Reads a table into a column, guessing what the file's format does not fix."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ... import _core
from ..._units import counted, parse_seconds
from ...errors import InputError
from ..column import Column, Tags, as_array
from ..options import Options, find_channel
from ..quantities import kind_in, powers_of_ten, unit_in, unit_named
from ..scan import Field, Layout, Scanned, report_unreadable, scan
from ..text import Text
from .counts import Counts, find_counts, is_index, is_time
from .dates import Dates, find_dates
from .outline import Outline, outline_table
from .values import Meaning, Stated, interpret, stated_in_comments, to_values

if TYPE_CHECKING:
    import polars as pl

TagReader: TypeAlias = Counts | Dates

_TAU0_PHRASE = re.compile(
    r"\b(?:tau ?_?0?|(?:data|sample|sampling|logging) (?:interval|period))\s*(?:[(\[]s[)\]])?"
    r"\s*[:=,]?\s*([0-9][0-9.]*(?:e[+-]?[0-9]+)?)\s*(ms|us|ns|min|h|s(?:ec\w*)?)?\s*(?:$|[,;])",
    re.IGNORECASE,
)


def read_table(
    text: Text,
    options: Options,
    *,
    skip: int = 0,
    stated: Stated | None = None,
    tau0: float | None = None,
) -> Column:
    """The channel that `options` choose. A format passes what its header of `skip` lines states."""
    outline = outline_table(text.lines(), options, skip)
    notes = list(outline.notes)
    tags: TagReader | None = None if options.tags else find_dates(outline, options)
    headings = outline.headings(tags.cells if tags else range(0))
    if tags is None and options.tags != "none":
        tags, found = find_counts(outline, headings, options, options.tau0 or tau0)
        notes += found
    cells = _value_cells(outline, headings, tags, options, notes)

    stated = _stated(outline, cells[0], headings[cells[0]], stated)
    meaning = interpret(stated, _sample(outline, cells[0]), options, difference=len(cells) == 2)
    if tau0 is None and options.tau0 is None and (tags is None or tags.counted):
        tau0 = _tau0_in(outline.comments, notes)
    fields = [_field(outline, cell, place, meaning) for place, cell in enumerate(cells)]
    column = read_rows(text.blocks(), outline.layout, tags, fields, meaning)
    name = "-".join(headings[cell] for cell in cells[:2]) if headings[cells[0]] else ""
    return replace(column, name=name, tau0=tau0, notes=(*notes, *column.notes))


def read_rows(
    blocks: Iterable[bytes],
    layout: Layout,
    tags: TagReader | None,
    fields: Sequence[Field],
    meaning: Meaning,
) -> Column:
    """The rows of a table of which everything is known."""
    names = [field.name for field in fields]

    def convert(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.select(*(tags.convert(frame) if tags else ()), *meaning.convert(frame, names))

    scanned = scan(blocks, layout, [*(tags.fields() if tags else ()), *fields], convert)
    notes = [*meaning.notes, *scanned.notes]
    if tags:
        times = tags.settle(scanned.frame, notes).alias("time")
        scanned = scanned._replace(frame=scanned.frame.with_columns(times))
        if times.has_nulls():
            scanned = scanned.without(times.is_null())
    if meaning.kind == "timestamps":
        scanned = scanned.without(scanned.frame["value0"].is_null())
    notes += report_unreadable(scanned.unreadable, scanned.frame.height)
    column = Column(to_values(scanned.frame), meaning.kind, lines=scanned.lines, notes=tuple(notes))
    if meaning.kind != "timestamps":
        if empty := _core.samples.count_gaps(np.atleast_2d(column.values)[0]):
            column = column.noting(f"{counted(empty, 'row')} without a value became gaps.")
        if tags is None:
            return keep_places(column, scanned)
    if tags is None:
        return column
    nanoseconds = scanned.frame["time"].to_numpy()
    return replace(
        column, tags=Tags(nanoseconds, tags.resolution, tags.dated, tags.civil, tags.counted)
    )


def keep_places(column: Column, scanned: Scanned) -> Column:
    """With a gap for each unreadable line before the last row, so that no later sample moves."""
    if isinstance(scanned.lines, range):
        return column
    lines = as_array(scanned.lines)
    if (empty := scanned.empty[(scanned.empty > lines[0]) & (scanned.empty < lines[-1])]).size:
        column = column.noting(
            f"Passed over {counted(empty.size, 'empty line')}, from line {empty[0]}; "
            "write NaN where a sample is missing."
        )
    if not (lost := scanned.unreadable[scanned.unreadable < lines[-1]]).size:
        return column
    rows = np.searchsorted(lines, lost)
    values = np.insert(column.values, rows, np.nan, axis=-1)
    column = replace(column, values=values, lines=np.insert(lines, rows, lost))
    return column.noting("Each unreadable line among the rows left a gap.")


def choose(names: Sequence[str], options: Options) -> list[int]:
    """The index of the channel asked for, or the two of a difference."""
    if options.channel is not None and find_channel(options.channel, names) is None:
        for sides in options.differences():
            found = [index for side in sides if (index := find_channel(side, names)) is not None]
            if len(set(found)) == 2:
                return found
    return [options.pick(names)]


def _value_cells(
    outline: Outline,
    headings: Sequence[str],
    tags: TagReader | None,
    options: Options,
    notes: list[str],
) -> list[int]:
    cells = [cell for cell in outline.numeric if not (tags and cell in tags.cells)]
    if len(cells) > 1 and any(headings) and options.tags != "none":
        measured = [
            cell
            for cell in cells
            if not is_index(headings[cell], numbers := outline.numbers(cell))
            and not is_time(headings[cell], numbers)
        ]
        # Time stamps are values too, though headed as time.
        if not any(headings[cell] == options.channel for cell in set(cells) - set(measured)):
            cells = measured or [cell for cell in cells if is_time(headings[cell], ["0"])] or cells
    names = [headings[cell] for cell in cells]
    if options.reduction is not None and options.reduction.calibration is not None:
        first = 0 if options.channel is None else options.pick(names)
        if len(cells) < first + 3:
            raise InputError(
                "a calibration needs three neighbouring columns (main, start and stop); "
                "leave it out for readings that are in seconds already"
            )
        return cells[first : first + 3]
    if options.channel is None and len(cells) > 1:
        kinds = {cell: kind for cell in cells if (kind := kind_in(headings[cell]))}
        if options.kind:
            timelike = options.kind in ("phase", "timestamps")
            kinds = {cell: kind for cell, kind in kinds.items() if (kind == "phase") == timelike}
        if len(kinds) == 1:
            [cell] = kinds
            notes.append(
                f"Of {len(cells)} value columns, {headings[cell]!r} was read; see --channel."
            )
            return [cell]
    return [cells[index] for index in choose(names, options)]


def _suffix(outline: Outline, cell: int) -> str:
    suffixes = [row[cell].unit for row in outline.rows if row[cell].number != "NaN"]
    return max(set(suffixes), key=suffixes.count, default="")


def _sample(outline: Outline, cell: int) -> list[str]:
    """The sampled numbers, with the unit that follows each applied."""
    if not (unit := unit_named(_suffix(outline, cell))):
        return outline.numbers(cell)
    powers = dict(powers_of_ten(unit.family))
    return [
        str(Decimal(row[cell].number or 0).scaleb(powers[own.name]))
        for row in outline.rows
        if (own := unit_named(row[cell].unit)) and own.family == unit.family
    ]


def _stated(outline: Outline, cell: int, heading: str, by_format: Stated | None) -> Stated:
    if unit := unit_named(_suffix(outline, cell)):
        return Stated(unit=unit, suffixed=True)
    if by_format is not None:
        return by_format
    if unit := unit_in(heading):
        return Stated(unit=unit)
    in_comments = stated_in_comments(outline.comments)
    if (kind := kind_in(heading)) and kind != in_comments.kind:
        return Stated(kind, None if in_comments.kind else in_comments.unit, heading)
    return in_comments


def _field(outline: Outline, cell: int, place: int, meaning: Meaning) -> Field:
    field = Field(f"number{place}", cell, meaning.dtype)
    unit = unit_named(_suffix(outline, cell))
    return field._replace(units=powers_of_ten(unit.family)) if unit else field


def _tau0_in(comments: Sequence[str], notes: list[str]) -> float | None:
    for line in comments:
        if match := _TAU0_PHRASE.search(line):
            unit = (match[2] or "s").lower()
            with suppress(InputError):
                if tau0 := float(parse_seconds(match[1] + ("s" if unit[0] == "s" else unit))):
                    notes.append(f"tau0 was taken from the comment {match[0].rstrip(',;')!r}.")
                    return tau0
    return None
