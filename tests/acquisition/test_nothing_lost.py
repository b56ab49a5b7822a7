"""What can happen to a run overnight, done to real processes."""

import json
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pfcore
from benches import Printer, logged, rows_in, until
from pfcore.instruments.emulators import Emulator, Signal

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit or a pseudo-terminal")


@pytest.fixture
def start(executable, tmp_path):
    """Starts `pfcore acquire` into `tmp_path / "run"`. Its standard error is kept in `.told()`."""
    with ExitStack() as cleanup:

        def starter(*arguments, program=executable):
            line = [*program, "acquire", *map(str, arguments), "--out", str(tmp_path / "run")]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            process = cleanup.enter_context(subprocess.Popen(line, text=True, **pipes))
            cleanup.callback(process.kill)
            return process

        yield starter


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def printer():
    with Printer() as device:
        yield device


def wait_to_be_told(process, words):
    for line in process.stderr:
        if words in line:
            return line
    pytest.fail(f"the run ended without saying {words!r}")


def feed(printer, folder, numbers):
    before = rows_in(folder)
    printer.say(*(f"{number}e-9" for number in numbers))
    until(lambda: rows_in(folder) == before + len(numbers))


def readings(folder):
    return np.rint(logged(folder).frame["reading"].to_numpy() * 1e9).astype(int).tolist()


def test_a_kill_loses_at_most_the_reading_in_flight(start, folder):
    clock = Signal("0.1", delay=0, offset=1e-5, white_phase=0)  # it reads the slot, in microseconds
    with Emulator("hp5334", clock, record=True) as emulator:
        process = start("hp5334", emulator.address, "--gpib", emulator.gpib, "--tau0", "0.1")
        until(lambda: rows_in(folder) >= 8)
        process.kill()
        process.wait()
    kept = [reading // 1000 for reading in readings(folder)]
    sent = emulator.delivered[emulator.delivered.index(kept[0]) :]
    assert kept in (sent, sent[:-1])


def test_starting_again_continues_the_run_and_changes_no_file(start, folder, printer):
    first = start("lines", printer.address, "--wrap", "100ns")
    printer.accept()
    feed(printer, folder, [70, 80, 90, 0, 10])

    second = start("lines", printer.address, "--wrap", "100ns")
    assert second.wait() == 1 and "already writing" in second.stderr.read()
    first.kill()
    first.wait()
    [log] = folder.glob("*.log")
    with log.open("ab") as stream:
        stream.write(b"61041.5 5 20e-9 1.2")  # what a power cut may leave of 1.2e-7
    content = log.read_bytes()

    other = start("lines", printer.address, "--wrap", "200ns")
    assert other.wait() == 1 and "wrap of 'lines' was 1e-07" in other.stderr.read()
    again = start("lines", printer.address, "--wrap", "100ns", "--count", 2)
    printer.accept()
    printer.say("20e-9", "30e-9")
    assert again.wait() == 0
    assert log.read_bytes() == content and len(list(folder.glob("*.log"))) == 2
    assert readings(folder) == [70, 80, 90, 0, 10, 20, 30]
    record = pfcore.read(folder)
    assert record.samples == 7 and np.nanmax(record.values) < 1e-6
    assert "restart" in [event.kind for event in record.events]


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_with_a_summary_that_analyze_repeats(start, folder, printer, command, name):
    process = start("lines", printer.address)
    printer.accept()
    feed(printer, folder, np.random.default_rng(1).integers(0, 100, 200))
    during = json.loads(command("analyze", folder, "--json").stdout)
    process.send_signal(getattr(signal, name))
    summary, _ = process.communicate()
    assert process.returncode == 0 and "200 samples" in summary
    assert logged(folder).kinds[-1] == "end"
    deviations = during["channels"][0]["statistics"]["oadev"]["dev"]
    assert len(deviations) > 4 and all(f"{dev:.4e}" in summary for dev in deviations)


def test_after_a_dropped_connection_an_uncountable_gap_is_a_break(start, folder, printer):
    process = start("lines", printer.address, "--tau0", "1ms", "--count", 100)
    printer.accept()
    feed(printer, folder, [0] * 50)
    printer.accept()
    printer.say(*["1000e-9"] * 50)
    assert process.wait() == 0
    record = pfcore.read(folder)
    assert (record.samples, record.breaks.size) == (100, 1) and record.gaps
    assert not pfcore.oadev(record).dev.any()
    assert {"disconnected", "resumed"} <= {event.kind for event in record.events}


@linux
def test_a_ticc_whose_cable_is_pulled_comes_back_under_the_same_name(start, folder, tmp_path):
    port = tmp_path / "ttyACM0"
    mistyped = start("ticc", port)
    assert mistyped.wait() == 1
    [message] = mistyped.stderr.read().splitlines()
    assert f"no serial port {port}" in message and not list(folder.glob("*.log"))

    process = None
    clocks = {"chA": Signal("0.05"), "chB": Signal("0.05", delay=0.01, seed=2)}
    # It is powered by its cable, so its seconds start again: lower, however slow this test is.
    for plugging, uptime in ((1, 100_000), (2, 100)):
        with Emulator("ticc", clocks["chA"], b=clocks["chB"], jumper=True) as emulator:
            emulator.instrument.started_at = -uptime
            port.symlink_to(emulator.address)
            process = process or start("ticc", port, "--period", "50ms")
            wanted = rows_in(folder, "chB") + 10 * plugging
            until(lambda: rows_in(folder, "chB") >= wanted)  # noqa: B023
            port.unlink()
        assert "cable" in wait_to_be_told(process, "trying again")
    process.terminate()
    assert process.wait() == 0
    for name, clock in clocks.items():
        log = logged(folder, name)
        stamps = log.frame["reading"].cast(float).to_numpy()
        again = stamps < 100_000
        assert log.breaks == [log.slots[again][0]]
        for part, uptime in ((~again, 100_000), (again, 100)):
            events = np.rint((stamps[part] - uptime) / 0.05).astype(int)
            assert set(np.diff(events)) == set(np.diff(log.slots[part])) == {1}
            # The TICC cuts its stamps off after 11 places.
            assert np.ptp(log.values[part] - clock.phase(events)) < 1.01e-11


@posix
def test_a_host_that_sleeps_gives_no_reading_a_wrong_slot(start, folder):
    clock = Signal("0.2", offset=1e-5, white_phase=0)  # each slot reads 2 us more than the last
    with Emulator("hp5334", clock) as emulator:
        process = start("hp5334", emulator.address, "--gpib", emulator.gpib, "--tau0", "0.2")
        until(lambda: rows_in(folder) >= 4)
        process.send_signal(signal.SIGSTOP)
        time.sleep(1.5)
        asleep = rows_in(folder)
        process.send_signal(signal.SIGCONT)
        until(lambda: rows_in(folder) >= asleep + 6)
    log = logged(folder)
    joined = ~np.isin(log.slots[1:], log.breaks)
    assert np.diff(log.slots).max() >= 6
    assert_allclose(np.diff(log.values)[joined], np.diff(log.slots)[joined] * 2e-6, atol=2e-9)


# The host's clock, set by a file: the real one cannot be stepped by a test.
_WITH_SET_CLOCK = """
import pathlib, sys, time
real, setting = time.time, pathlib.Path(sys.argv.pop(1))
time.time = lambda: real() + float(setting.read_text())
from pfcore.cli import main
sys.exit(main())
"""


def test_midnight_and_steps_of_the_clock_move_no_slot(start, folder, printer, tmp_path):
    setting = tmp_path / "setting"

    def set_clock(seconds_from_midnight):
        (tmp_path / "new").write_text(repr(1767225600 + seconds_from_midnight - time.time()))
        (tmp_path / "new").replace(setting)

    set_clock(-3600)
    program = [sys.executable, "-c", _WITH_SET_CLOCK, setting]
    process = start("lines", printer.address, "--tau0", "100s", "--count", 9, program=program)
    printer.accept()
    for numbers, moment in (([0, 1, 2], 7200), ([3, 4, 5], -86400 * 3.5)):
        feed(printer, folder, numbers)
        set_clock(moment)
        wait_to_be_told(process, "the host's clock was set")
    printer.say("6e-9", "7e-9", "8e-9")
    assert process.wait() == 0
    assert sorted(log.name for log in folder.glob("*.log")) == [
        "lines_2025-12-28_0003.log",
        "lines_2025-12-31_0001.log",
        "lines_2026-01-01_0002.log",
    ]
    record = pfcore.read(folder)
    assert_allclose(record.values, np.arange(9) * 1e-9)
    assert not record.breaks.size

    # The next process cannot know how long the pause was, since the clock has moved again.
    set_clock(-86400 * 9)
    process = start("lines", printer.address, "--tau0", "100s", "--count", 1, program=program)
    printer.accept()
    printer.say("9e-9")
    assert process.wait() == 0
    assert_array_equal(pfcore.read(folder).breaks, [9])


@linux
def test_a_full_disk_is_told_at_once_and_readings_wait_for_room(start, folder, printer):
    import resource

    def leave_room(size):
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    process = start("lines", printer.address, "--quiet")
    printer.accept()
    feed(printer, folder, range(5))
    [log] = folder.glob("*.log")
    leave_room(log.stat().st_size + 70)
    printer.say(*(f"{number}e-9" for number in range(5, 500)))
    assert "wait in memory" in wait_to_be_told(process, "cannot write")
    assert rows_in(folder) < 10
    leave_room(resource.RLIM_INFINITY)
    wait_to_be_told(process, "have been written")
    until(lambda: readings(folder) == list(range(500)))

    leave_room(log.stat().st_size)
    printer.say("1", "2", "3")
    wait_to_be_told(process, "cannot write")
    process.terminate()
    assert process.wait() == 1 and "lacks the last 3 readings" in process.stderr.read()


def test_one_dead_counter_does_not_stop_the_others(start, folder, printer, tmp_path):
    nowhere = json.dumps(str(tmp_path / "no"))
    (tmp_path / "bench.toml").write_text(
        "version = 1\n"
        f'[[counter]]\nname = "dead"\nmodel = "lines"\naddress = {nowhere}\n'
        f'[[counter]]\nname = "alive"\nmodel = "lines"\naddress = "{printer.address}"\n'
    )
    process = start(tmp_path / "bench.toml", "--count", 3)
    printer.accept()
    wait_to_be_told(process, "dead: ")
    printer.say(1, 2, 3)
    assert process.wait() == 5 and "dead: there is no serial port" in process.stdout.read()
    assert pfcore.read(folder).values.tolist() == [1, 2, 3]


@posix
def test_a_closed_terminal_does_not_end_the_run(start, folder, printer):
    process = start("lines", printer.address, "--count", 3)
    process.stderr.close()
    printer.accept()
    printer.say("junk")
    feed(printer, folder, [1, 2])
    printer.say(3)
    assert "3 samples" in process.stdout.read()
