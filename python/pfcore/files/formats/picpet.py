"""A terminal capture of a picPET: stamps modulo 100 s, and a count of events modulo 256."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from ..._units import counted
from ..column import Column
from ..grammars import PICPET, PICPET_COUNTS, PICPET_WRAP, parse_picpet
from ..options import Options
from ..scan import Scanned
from ..spacing import stamp_period
from ..table.rows import to_column
from ..table.values import Meaning, split_stamps
from ..text import Text
from .capture import Capture, ignoring_kind

if TYPE_CHECKING:
    import polars as pl


def recognises(text: Text) -> bool:
    """The count rises by one, which tells it from a column of two-digit readings."""
    capture = Capture(text)
    counts = [parsed.events for line in capture.opening if (parsed := parse_picpet(line))]
    in_step = sum((later - earlier) % PICPET_COUNTS == 1 for earlier, later in pairwise(counts))
    return capture.mostly(PICPET) and 2 * in_step >= len(counts) - 1


def parse(text: Text, options: Options) -> list[Column]:
    import polars as pl

    options.pick([""])
    capture = Capture(text, options)
    lines = pl.concat(capture.frames(_interpret))
    scanned = Scanned(lines.with_columns(split_stamps(pl.col("stamp"))), lines["number"].to_numpy())
    column = to_column(scanned, capture.tags, Meaning("timestamps"))
    column = ignoring_kind(replace(column, wrap=PICPET_WRAP), options)

    rows = lines.filter(pl.col("number").is_in(pl.Series(column.lines).implode()))
    period = options.tau0 or stamp_period(column.values) or 1.0
    seconds = pl.col("stamp").cast(pl.Float64).diff() / 1e18
    events = pl.col("count").diff() % PICPET_COUNTS
    # The count shows how many times the stamps wrapped unseen while lines were lost.
    unseen = (
        ((events * period - seconds % PICPET_WRAP) / PICPET_WRAP).round().clip(0, PICPET_COUNTS)
    )
    found = rows.select(
        lost=(events - 1).clip(0), unseen=unseen, wraps=unseen + (seconds < 0)
    ).fill_null(0)
    if lost := int(found["lost"].sum()):
        column = column.noting(f"The event count shows {counted(lost, 'lost line')}.")
    if found["unseen"].sum():
        stamps = column.values.copy()
        stamps[0] += (found["wraps"].cum_sum().cast(pl.Int64) * PICPET_WRAP).to_numpy()
        column = replace(column, values=stamps, wrap=None)
    return [column]


def _interpret(frame: pl.DataFrame) -> pl.DataFrame:
    import polars as pl

    line = pl.col("line")
    result = pl.when(line.str.contains(PICPET)).then(line)
    return (
        frame.filter(~line.str.starts_with("#"))
        .with_columns(
            stamp=result.str.head(10).cast(pl.Decimal(38, 18)).to_physical(),
            count=result.str.tail(2).str.to_integer(base=16),
        )
        .drop("line")
    )
