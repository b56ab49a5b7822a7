"""Reading text files, against a bare `polars.read_csv` of the same file."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import pfcore

from ..harness import Row, check_agreement, in_turns, timed

_SLOT = pl.int_range(pl.len())
_MJD = (60_000 + _SLOT / 86_400).cast(pl.Decimal(38, 8)).alias("mjd")
_ISO = ((_SLOT + 1_700_000_000) * 1000).cast(pl.Datetime("ms")).alias("time")
_PEAK = "import sys, pfcore, bench.harness as h; pfcore.read(sys.argv[1]); print(h.peak_memory())"


def run(quick: bool) -> Iterator[Row]:
    count, rounds = (200_000, 2) if quick else (10_000_000, 5)
    size = f"{count:.0e}".replace("+0", "")
    table = _phase(count)
    with TemporaryDirectory() as folder:
        path = Path(folder, "data.txt")
        for case, (write, separator, target) in _CASES.items():
            expected = write(table, path)
            calls = partial(pfcore.read, path), partial(_bare, path, separator)
            ours, theirs = in_turns(*calls, rounds=rounds)
            check_agreement(case, ours.result.values, expected, rtol=1e-6)
            figures = ours.seconds, theirs.seconds
            yield Row(f"read {case}, {size}", "polars.read_csv", *figures, "cost", target)
            del ours, theirs
        if not quick:
            yield from _growth(table, path)


def _phase(count: int) -> pl.DataFrame:
    return pl.DataFrame({"phase": np.random.default_rng(0).normal(0, 1e-9, count)})


def _bare(path: Path, separator: str) -> pl.DataFrame:
    return pl.read_csv(path, separator=separator, ignore_errors=True, truncate_ragged_lines=True)


def _clean(*tags: pl.Expr) -> Callable[[pl.DataFrame, Path], pl.Series]:
    def write(table: pl.DataFrame, path: Path) -> pl.Series:
        table.select(*tags, "phase").write_csv(path, float_scientific=True, float_precision=9)
        return table["phase"]

    return write


def _messy(table: pl.DataFrame, path: Path) -> pl.Series:
    """With a byte-order mark, CR LF, quotes, decimal commas, units, junk and missing lines."""
    digits = (pl.col("phase") * 1e9).cast(pl.Decimal(38, 15)).cast(pl.String)
    line = pl.format('{}; "{} ns"', _MJD, digits).str.replace_all(".", ",", literal=True)
    junk, missing = _SLOT % 1000 == 500, _SLOT % 1000 == 700
    lines = table.select(
        pl.when(junk).then(pl.lit("timeout")).when(~missing).then(line).alias("MJD;TI")
    )
    lines.drop_nulls().write_csv(
        path, quote_style="never", line_terminator="\r\n", include_bom=True
    )
    return table.select(pl.when(~junk & ~missing).then("phase")).to_series()


_CASES = {
    "one column": (_clean(), ",", 1.5),
    "MJD and phase": (_clean(_MJD), ",", 1.5),
    "ISO time and phase": (_clean(_ISO), ",", 1.5),
    "a messy table": (_messy, ";", 5.0),
}


def _growth(table: pl.DataFrame, path: Path) -> Iterator[Row]:
    """Time and peak memory for a file ten times as long, against ten times those for the first."""
    times, peaks = [], []
    for rows in (table, _phase(10 * table.height)):
        _CASES["MJD and phase"][0](rows, path)
        del rows
        times.append(timed(lambda: len(pfcore.read(path)), budget=0).seconds)
        peaks.append(int(subprocess.check_output([sys.executable, "-c", _PEAK, path])))
    peer = "10 reads of a tenth"
    yield Row("read MJD and phase, 1e8", peer, times[1], 10 * times[0], "cost", 1.3)
    if all(peaks):
        yield Row("peak memory of that read", peer, peaks[1], 10 * peaks[0], "cost", 1.3, "B")
