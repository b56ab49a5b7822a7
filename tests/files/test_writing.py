import csv
import io
import warnings
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import pfcore
from pfcore import Event, Record

NAN = float("nan")
SUFFIXES = (".csv", ".dat", ".parquet", ".npy", ".csv.gz", ".TXT.GZ")
STORED = Record(
    [NAN, 1e-9, 0.0, NAN, -2.5e-9, 3.0000000000000004e-9],
    tau0=0.1,
    name="maser \N{GREEK SMALL LETTER ALPHA}",
    start=datetime(2025, 3, 4, 5, 6, 7, 890123, UTC),
    breaks=[4],
    events=[Event(4, "restart", "line 9")],
    notes=["A note."],
)


def write(record, path):
    with warnings.catch_warnings(action="ignore", category=pfcore.BreakWarning):
        record.write(path)
    return path


def assert_same(found, record):
    assert_array_equal(found.values, record.values)
    assert_array_equal(found.breaks, record.breaks)
    for fact in ("kind", "tau0", "start", "name", "events"):
        assert getattr(found, fact) == getattr(record, fact)
    assert [note for note in found.notes if "as Stable32 does" not in note] == list(record.notes)


@st.composite
def records(draw):
    value = st.floats(allow_infinity=False).filter(lambda number: number != 1e-99)
    values = draw(st.lists(value | st.sampled_from([0.0, NAN, 9.91e37]), min_size=1, max_size=30))
    values[draw(st.integers(0, len(values) - 1))] = 1.5
    slots = st.integers(0, len(values) - 1)
    return Record(
        values,
        tau0=draw(st.sampled_from([1, 0.1, 1 / 3, 1e-6, 86400]) | st.floats(1e-9, 1e6)),
        kind=draw(st.sampled_from(["phase", "frequency", "hertz"])),
        name=draw(st.text()),
        start=draw(st.none() | st.datetimes(datetime(1960, 1, 1), datetime(2090, 1, 1))),
        breaks=draw(st.lists(slots, max_size=3)),
        events=draw(st.lists(st.builds(Event, slots, st.text(), st.text()), max_size=2)),
        notes=draw(st.lists(st.text(), max_size=2, unique=True)),
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(record=records())
def test_written_then_read_is_the_same_record(tmp_path, suffix, record):
    assert_same(pfcore.read(write(record, tmp_path / f"record{suffix}")), record)


@pytest.mark.parametrize("suffix", SUFFIXES[:4])
def test_frozen_files_of_version_1_open(suffix):
    assert_same(pfcore.read(Path(__file__).parents[1] / f"stored/record-1{suffix}"), STORED)


@pytest.mark.parametrize("suffix", [".csv", ".dat", ".npy"])
def test_a_newer_version_is_refused(tmp_path, suffix):
    path = write(STORED, tmp_path / f"record{suffix}")
    path.write_bytes(path.read_bytes().replace(b"pfcore record 1", b"pfcore record 2"))
    with pytest.raises(pfcore.InputError, match=r"version 2.*upgrade"):
        pfcore.read(path)


def test_other_programs_open_the_files(tmp_path):
    assert_array_equal(np.load(write(STORED, tmp_path / "a.npy")), STORED.values)
    parquet = pl.read_parquet(write(STORED, tmp_path / "a.parquet"))
    table = pl.read_csv(write(STORED, tmp_path / "a.csv"), comment_prefix="#")
    for frame in (parquet, table):
        assert frame.columns == ["time", "elapsed", "phase"]
        assert_array_equal(frame["phase"].to_numpy(), STORED.values)


def test_stable32_gets_zeros_for_gaps_and_keeps_true_zeros(tmp_path):
    with pytest.warns(pfcore.BreakWarning, match="knows no breaks"):
        STORED.write(tmp_path / "a.dat")
    header, rows = (tmp_path / "a.dat").read_text().split("# Header End")
    assert "Type: Phase\nPoints: 5\nTau: 1.000000e-01\n" in header
    mjd, phase = np.loadtxt(io.StringIO(rows)).T
    assert_array_equal(phase, [1e-9, 1e-99, 0, -2.5e-9, 3.0000000000000004e-9])
    assert mjd[0] == pytest.approx(60738 + (5 * 3600 + 6 * 60 + 7.990123) / 86400, abs=2e-11)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_names_and_notes_stay_text_in_a_spreadsheet(tmp_path, delimiter):
    text = '=1+1,=2;@SUM(A1)\t+3\n4.0\r"-5", -6,"=7'
    record = Record([1e-9, 2e-9], tau0=1, name=text, notes=[text], events=[Event(0, text, text)])
    lines = write(record, tmp_path / "a.csv").read_text().splitlines()
    assert all(line.startswith("#") for line in lines[:-3])
    cells = [cell for row in csv.reader(lines[:-3], delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.strip(' "').startswith(tuple("=+-@"))]
    assert pfcore.read(tmp_path / "a.csv").name == text


def test_rows_deleted_from_a_saved_file_become_gaps(tmp_path, saved):
    record = Record(np.arange(1, 21) * 1e-9, tau0=2, start=datetime(2025, 1, 1))
    for suffix in (".csv", ".dat"):
        lines = write(record, tmp_path / f"a{suffix}").read_text().splitlines()
        found = pfcore.read(saved(lines[:-5] + lines[-4:]))
        assert np.flatnonzero(np.isnan(found.values)).tolist() == [15]
        assert (found.start, found.tau0) == (record.start, 2)


def test_saved_parts_join_by_their_starts(tmp_path):
    for name, second in (("b.parquet", 0), ("a.npy", 5)):
        start = datetime(2025, 1, 1, 0, 0, second)
        Record([second, 1, 2], tau0=1, start=start).write(tmp_path / name)
    assert_array_equal(pfcore.read(tmp_path).values, [0, 1, 2, NAN, NAN, 5, 1, 2])


def test_a_failed_write_leaves_the_older_file(tmp_path):
    path = write(STORED, tmp_path / "a.dat")
    with pytest.raises(pfcore.InputError, match="without samples"):
        Record([NAN], tau0=1).write(path)
    assert list(tmp_path.iterdir()) == [path]
    assert_same(pfcore.read(path), STORED)
    with pytest.raises(pfcore.InputError, match=r"\.csv, \.parquet"):
        STORED.write(tmp_path / "a.xlsx")
    with pytest.raises(pfcore.FileError, match="cannot write"):
        STORED.write(tmp_path / "absent" / "a.csv")


def test_arrays_of_other_programs(tmp_path):
    values, seconds = np.array([3, 1, 4, 1, 5, 9], "f4") / 8, np.array([0, 2, 4, 8, 10, 12])
    expected = np.insert(values, 3, NAN)
    np.save(tmp_path / "bare.npy", values.astype(">f4"))
    assert_array_equal(pfcore.read(tmp_path / "bare.npy").values, values)
    np.save(tmp_path / "pairs.npy", np.column_stack([seconds, values]))
    time = np.datetime64("2025-03-04", "ms") + seconds * 1000
    frame = pl.DataFrame({"when": time, "temperature": 20.5, "offset_s": values, "by": "me\nyou"})
    frame.write_parquet(tmp_path / "table.parquet")
    for name in ("pairs.npy", "table.parquet"):
        record = pfcore.read(tmp_path / name)
        assert_array_equal(record.values, expected)
        assert record.tau0 == 2
    assert record.start == datetime(2025, 3, 4, tzinfo=UTC)
    np.save(tmp_path / "objects.npy", np.array([{}]))
    with pytest.raises(pfcore.InputError, match="never unpickled"):
        pfcore.read(tmp_path / "objects.npy")
