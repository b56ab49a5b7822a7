"""`pfcore.acquire` as a script calls it."""

import errno
import io
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pfcore
from benches import Printer, logged, rows_in, run_on, until
from pfcore import InputError
from pfcore.files.runlog import writer
from pfcore.instruments.emulators import Emulator, Signal


@contextmanager
def in_a_thread(model, **options):
    """A run, as the device that it listens to, its future, and what stops it."""
    stop = threading.Event()
    with Printer() as printer, ThreadPoolExecutor() as pool:
        future = pool.submit(
            pfcore.acquire, model, printer.address, stop=stop, quiet=True, **options
        )
        try:
            printer.accept()
            yield printer, future, stop
        finally:
            stop.set()


@pytest.fixture
def running(tmp_path):
    with in_a_thread("lines", out=tmp_path, tau0="1ms") as (printer, future, stop):
        yield printer, lambda: stop.set() or future.result()


def test_each_reading_is_synced_without_waiting_for_another(running, tmp_path, monkeypatch):
    printer, finish = running
    synced, fsync = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: (synced.append(os.fstat(file)), fsync(file)))
    printer.say("1e-9")
    until(lambda: rows_in(tmp_path))
    state = next(tmp_path.glob("*.log")).stat()
    until(lambda: any(os.path.samestat(s, state) and s.st_size >= state.st_size for s in synced))
    assert finish().channels["lines"].samples == 1


def test_past_the_limit_of_memory_the_loss_is_counted(running, tmp_path, monkeypatch):
    printer, finish = running
    # Reading `capsys` empties it, which would drop what another thread writes just then.
    monkeypatch.setattr("sys.stderr", told := io.StringIO())
    printer.say(*[0] * 10)
    until(lambda: rows_in(tmp_path) == 10)
    write, refusing = os.write, True

    def full(file, data):
        if refusing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(file, data)

    monkeypatch.setattr(writer, "BACKLOG_LIMIT", 1)
    monkeypatch.setattr(os, "write", full)
    printer.say(0)
    until(lambda: "being LOST" in told.getvalue())
    printer.say(*[0] * 20)
    printer.accept()  # It connects again only when it has read all that came before.
    refusing = False
    until(lambda: "have been written" in told.getvalue())
    monkeypatch.undo()
    printer.say(*[1] * 10)
    until(lambda: rows_in(tmp_path) == 21)
    [channel] = finish().channels.values()
    [loss] = [event.detail for event in logged(tmp_path).events if event.kind == "lost"]
    assert loss.startswith("20 readings")
    assert channel.break_count == 1 and not channel.deviation.dev.any()


def test_a_flood_of_junk_is_counted_and_not_listed(running, tmp_path):
    printer, finish = running
    printer.say(1, *["\x1b[2Jnoise"] * 5000, 2)
    until(lambda: rows_in(tmp_path) == 2)
    finish()
    details = [event.detail for event in logged(tmp_path).events if event.kind == "junk"]
    assert len(details) == 10 and "4,991 more lines" in details[-1]


def test_a_run_goes_on_behind_a_break_when_its_first_files_have_been_archived(tmp_path):
    options = {"fence": 0.1, "period": "0.938196601", "count": 40}
    with Emulator("hp5334", Signal("0.938196601", "0.1", offset=1e-6), virtual=True) as emulator:
        for _ in range(2):
            run_on(emulator, "hp5334", tmp_path, **options)
        min(tmp_path.glob("*.log")).unlink()
        for _ in range(2):
            summary = run_on(emulator, "hp5334", tmp_path, **options)
    [channel] = summary.channels.values()
    assert (channel.samples, channel.break_count) == (120, 1)
    assert channel.deviation.dev[0] < 3e-9


def test_stamps_logged_with_the_wrong_period_can_be_read_with_the_right_one(tmp_path):
    with Emulator("picpet", Signal("0.1", offset=1e-4), virtual=True) as emulator:
        run_on(emulator, "picpet", tmp_path, count=300)
    record = pfcore.read(tmp_path, tau0=0.1)
    assert_allclose(record.values, np.arange(300) * 1e-5, atol=1e-6)


def test_a_run_log_of_version_1_still_opens():
    stored = Path(__file__).parents[1] / "stored" / "run-1"
    record = pfcore.read(stored)
    rows = np.vstack([np.loadtxt(log) for log in sorted(stored.iterdir())])
    assert (record.name, record.tau0, record.samples) == ("beat", 0.938196601, 23)
    assert np.array_equal(record.values[rows[:, 1].astype(int)], rows[:, 3], equal_nan=True)
    assert record.breaks.size == 1
    again = pfcore.read(stored, reduction=pfcore.Reduction(fence=0.1, period=0.938196601))
    assert_allclose(again.values, record.values, rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["hp5335", "COM1"], {}, "model must be one of"),
        (["sr620"], {}, "give the address"),
        (["sr620", "COM1"], {"out": None}, "give out"),
        (["sr620", "COM1"], {"levle": 1}, "'levle' is not a counter setting"),
        (["sr620", "COM1"], {"period": 1}, "period needs a fence"),
        (["sr620", "COM1"], {"fence": 1, "period": 0.5}, "must be shorter than the period"),
        (["sr620", "COM1"], {"count": 1, "duration": 1}, "do not go together"),
        (["sr620", "COM1"], {"measure": "frequency", "stat": "tdev"}, "needs nominal"),
        (["sr620", "COM1"], {"scale": -1e31}, "scale must be at most"),
        (["lines", "COM1"], {"fence": 0.1}, "give period"),
        (["ticc", "COM1"], {"level": 1}, "cannot set level"),
        (["bench.toml"], {"wrap": 1}, "leave out wrap"),
        ([], {"demo": True, "fence": 1}, "leave out fence"),
    ],
)
def test_bad_options_are_refused_before_anything_is_opened(tmp_path, arguments, options, message):
    with pytest.raises(InputError, match=message):
        pfcore.acquire(*arguments, **{"out": tmp_path / "run", **options})
    assert not (tmp_path / "run").exists()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("options", [{}, {"scale": 1e30}, {"wrap": 1}, {"nominal": 1e-6}])
def test_wild_readings_do_not_end_a_run(tmp_path, options):
    wild = ["1e308", "-1.7e308", "1e-320", "1e999", "nan", "0", "9e99", "-9e99"] * 5
    with in_a_thread("lines", out=tmp_path, count=40, **options) as (printer, future, _):
        printer.say(*wild)
        [channel] = future.result(40).channels.values()
    rows = np.vstack([np.loadtxt(log, ndmin=2) for log in sorted(tmp_path.glob("*.log"))])
    kept = [np.nan, np.nan, 1e-320, np.nan, np.nan, 0, 9e99, -9e99] * 5
    assert np.array_equal(rows[:, 2], kept, equal_nan=True) and not np.isinf(rows).any()
    assert channel.samples == pfcore.read(tmp_path).samples
    assert np.isfinite(channel.deviation.dev).all()


def test_a_step_among_stamps_that_come_in_a_rush_is_no_reset(tmp_path):
    options = {"measure": "timestamps", "period": 40, "count": 51}
    with in_a_thread("lines", out=tmp_path, **options) as (printer, future, _):
        printer.say(*range(0, 2000, 40))
        until(lambda: rows_in(tmp_path) == 50)
        printer.say(2004)
        assert "suspect" in future.result(40).channels["chA"].event_counts
    assert pfcore.read(tmp_path).values.tolist() == [0] * 50 + [4]


def test_a_stamp_too_large_to_reduce_is_junk_and_costs_no_other(tmp_path):
    with in_a_thread("lines", out=tmp_path, measure="timestamps", count=2) as (printer, future, _):
        printer.say("7.5", "9" * 16, "8.5")
        [channel] = future.result(40).channels.values()
    assert (channel.samples, channel.gaps, channel.event_counts["junk"]) == (2, 0, 1)


def test_a_count_is_reached_by_a_ticc_with_one_input(tmp_path):
    with in_a_thread("ticc", out=tmp_path, count=5) as (printer, future, _):
        printer.say(*(f"{1_000_000 + n}.{2 * n:012d} chB" for n in range(5)))
        assert [channel.name for channel in future.result(40).channels.values()] == ["chB"]
    assert_allclose(pfcore.read(tmp_path).values, np.arange(5) * 2e-12, rtol=1e-12)
