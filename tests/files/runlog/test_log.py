import errno
import io
import os
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pfcore import FileError, InputError
from pfcore.files.runlog import writer as writing
from pfcore.files.runlog.layout import Break, ClockOffset, Header, Incident, read_header
from pfcore.files.runlog.lock import locked
from pfcore.files.runlog.reader import find_logs, read_pieces, read_rows
from pfcore.files.runlog.writer import LogWriter

HEADER = Header(
    run="test", channel="A", start=datetime(2026, 1, 1, tzinfo=UTC), tau0=1.0, quantity="interval"
)
NEW_YEAR = 61041


def append(writer, slot, *marks, mjd=NEW_YEAR + 0.5):
    value = np.array([slot * 1.1e-9])
    writer.append(mjd, np.array([slot]), [f"+{slot}.2500E-09"], value, marks=marks)


def rows_of(path):
    with path.open("rb") as stream:
        return read_rows(stream, path.name)


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    folder = tmp_path_factory.mktemp("log")
    writer = LogWriter(folder, HEADER)
    for slot in range(20):
        marks = [Incident(slot, NEW_YEAR, "reset", "why"), Break(slot)] if slot == 12 else []
        append(writer, slot, *marks)
    writer.close()
    return next(folder.iterdir()).read_bytes()


def test_numpy_opens_a_log_as_it_is(text):
    mjd, slot, reading, phase = np.loadtxt(io.BytesIO(text), unpack=True)
    assert set(mjd) == {NEW_YEAR + 0.5}
    assert_array_equal(slot, np.arange(20))
    assert reading[3] == 3.25e-9
    assert_array_equal(phase, np.arange(20) * 1.1e-9)


def test_a_file_cut_at_any_byte_gives_only_whole_rows(text):
    for cut in range(text.index(b"# columns") - 3, len(text) + 1, 3):
        rows = read_rows(io.BytesIO(text[:cut]), "log")
        whole = [line for line in text[:cut].split(b"\n")[:-1] if not line.startswith(b"#")]
        assert_array_equal(rows.values if rows else [], np.arange(len(whole)) * 1.1e-9)
        if rows:
            assert rows.torn == (not text[:cut].endswith(b"\n"))
            assert Break(12) in rows.marks or len(whole) <= 12
    assert not any(read_header(io.BytesIO(text[:cut]), "log") for cut in range(60))


@pytest.mark.parametrize("size", [7, 50, 333])
def test_pieces_add_up_to_the_file(text, size):
    pieces = list(read_pieces(io.BytesIO(text), "log", size=size))
    assert_array_equal(np.concatenate([piece.slots for piece in pieces]), np.arange(20))
    assert [mark for piece in pieces for mark in piece.marks][1:] == [Break(12)]


def test_a_log_saved_by_a_windows_editor_reads_the_same(text):
    rows = read_rows(io.BytesIO(b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n") + b"\r\n"), "log")
    assert_array_equal(rows.values, np.arange(20) * 1.1e-9)
    assert (rows.marks[1:], rows.notes("log")) == ([Break(12)], [])


@pytest.mark.parametrize("damage", [b"x", b"inf", b"", b"1 2"])
@pytest.mark.parametrize("size", [100, 10_000])
def test_a_damaged_row_is_named_and_shifts_nothing(text, damage, size):
    number = text[: text.index(b"+15.2500E-09")].count(b"\n") + 1
    stream = io.BytesIO(text.replace(b"+15.2500E-09", damage))
    pieces = list(read_pieces(stream, "log", size=size))
    assert [slot for piece in pieces for slot in piece.slots] == [*range(15), *range(16, 20)]
    assert [line for piece in pieces for line in piece.damaged] == [number]


def test_a_hole_of_zeros_that_swallowed_a_break_is_a_break(text):
    start, end = text.index(b"+10.25"), text.index(b"+13.25")
    rows = read_rows(io.BytesIO(text[:start] + bytes(end - start) + text[end:] + bytes(99)), "log")
    assert rows.slots.tolist() == [*range(10), *range(14, 20)]
    assert (rows.marks, rows.torn) == ([Break(10)], True)


def test_rows_out_of_order_are_refused(text):
    with pytest.raises(InputError, match="slot 3 is out of order"):
        read_rows(io.BytesIO(text.replace(b" 7 ", b" 3 ")), "log")


def test_a_newer_format_is_refused(text):
    with pytest.raises(InputError, match=r"format 2.*newer pfcore"):
        read_rows(io.BytesIO(text.replace(b"log 1", b"log 2")), "log")


def test_a_header_that_lost_its_reduction_is_refused(text):
    with pytest.raises(InputError, match="lacks reduction"):
        read_rows(io.BytesIO(text.replace(b"# reduction", b"# remark")), "log")


@given(data=st.data())
def test_no_mutation_ends_in_anything_but_rows_or_a_message(text, data):
    start = data.draw(st.integers(0, len(text)))
    mutated = text[:start] + data.draw(st.binary(max_size=5)) + text[start + 2 :]
    try:
        rows = read_rows(io.BytesIO(mutated), "log")
    except InputError as error:
        assert "log" in str(error)
    else:
        assert rows is None or rows.frame.height >= 18


@pytest.mark.parametrize(
    "name", ["../../x", "a\n1 2 3 4", "CON", "-rf", "Rb \u03b1\u2028", "x" * 999]
)
def test_a_name_stays_text(tmp_path, name):
    writer = LogWriter(tmp_path, replace(HEADER, channel=name))
    append(writer, 0, Incident(0, NEW_YEAR, "junk", name))
    writer.close()
    [(path, header)] = find_logs(tmp_path)
    assert header.channel == rows_of(path).marks[0].detail == name
    assert path.name[0].isalnum() and path.read_bytes().isascii()
    assert np.loadtxt(path).shape == (4,)


def test_each_day_has_a_file_that_repeats_the_latest_break(tmp_path):
    writer = LogWriter(tmp_path, HEADER)
    append(writer, 0, ClockOffset(5.0), mjd=NEW_YEAR + 0.9)
    append(writer, 1, Break(1), mjd=NEW_YEAR + 0.99999999)
    append(writer, 2, mjd=NEW_YEAR + 1.0)
    append(writer, 3, mjd=NEW_YEAR + 0.9)  # the host's clock was set back
    writer.close()
    paths = [path for path, _ in find_logs(tmp_path)]
    assert [path.name for path in paths] == [
        "A_2026-01-01_0001.log",
        "A_2026-01-02_0002.log",
        "A_2026-01-01_0003.log",
    ]
    assert [rows_of(path).slots.tolist() for path in paths] == [[0, 1], [2], [3]]
    assert rows_of(paths[2]).marks == [ClockOffset(5.0), Break(1)]


def test_a_file_in_the_way_is_left_alone(tmp_path):
    (tmp_path / "A_2026-01-01_0001.log").write_text("mine")
    writer = LogWriter(tmp_path, HEADER)
    append(writer, 0)
    writer.close()
    assert (tmp_path / "A_2026-01-01_0001.log").read_text() == "mine"
    assert [header.part for _, header in find_logs(tmp_path)] == [2]


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted")
def test_a_deleted_file_is_followed_by_a_new_one(tmp_path):
    writer = LogWriter(tmp_path, HEADER)
    append(writer, 0)
    next(tmp_path.iterdir()).unlink()
    writer.sync()
    append(writer, 1)
    writer.close()
    assert rows_of(next(tmp_path.iterdir())).slots.tolist() == [1]


def test_rows_wait_for_a_full_disk_in_order(tmp_path, monkeypatch):
    room, write = 500, os.write

    def cramped(file, data):
        nonlocal room
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        written = write(file, data[:room])
        room -= written
        return written

    monkeypatch.setattr(os, "write", cramped)
    monkeypatch.setattr(writing, "BACKLOG_LIMIT", 5000)
    writer, count = LogWriter(tmp_path, HEADER), 0
    while not writer.full:
        append(writer, count, mjd=NEW_YEAR + count / 30)
        count += 1
    on_disk = rows_of(next(tmp_path.iterdir())).frame.height
    assert writer.failure.errno == errno.ENOSPC
    assert writer.rows_waiting == count - on_disk
    room = 10**6
    writer.close()
    assert (writer.failure, writer.full, writer.rows_waiting) == (None, False, 0)
    slots = [slot for path, _ in find_logs(tmp_path) for slot in rows_of(path).slots]
    assert slots == list(range(count)) and count > 30


def test_a_folder_has_one_writer_until_it_is_killed(tmp_path):
    script = (
        "import pathlib, sys; from pfcore.files.runlog.lock import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(FileError, match="already writing"), locked(tmp_path):
            pass
        holder.kill()
    with locked(tmp_path):
        pass
