import errno
import os
import socket
import subprocess
import sys

import pytest
import serial
from numpy.testing import assert_allclose

import pfcore
from pfcore.instruments.emulators import Emulator, Signal
from pfcore.instruments.emulators.endpoints import HAS_TERMINALS
from pfcore.instruments.transports.serial_port import explain_failure_to_open

needs_terminals = pytest.mark.skipif(not HAS_TERMINALS, reason="no pseudo-terminals")


@pytest.mark.parametrize(
    ("address", "options", "message"),
    [
        ("", {}, "not an address"),
        (None, {}, "not an address"),
        ("COM3\n", {}, "not an address"),
        ("127.0.0.1:1234", {}, "tcp://HOST:PORT"),
        ("http://127.0.0.1:1234", {}, "tcp://HOST:PORT"),
        ("tcp://127.0.0.1", {}, "port 1234"),
        ("tcp://127.0.0.1:70000", {}, "port 1234"),
        ("tcp://[::1", {}, "port 1234"),
        ("tcp://127.0.0.1:1234", {"baud": 9600}, "leave out baud"),
        ("GPIB0::3::INSTR", {"gpib": 3}, "leave out gpib"),
        ("GBIP0::3::INSTR", {}, "not a VISA resource"),
        ("PRLGX-TCPIP0::127.0.0.1::1234::INTFC", {}, "--gpib"),
    ],
)
def test_a_malformed_address_is_refused_with_the_right_form(address, options, message):
    with pytest.raises(pfcore.InputError, match=message):
        pfcore.open_counter("lines", address, **options)


@needs_terminals
def test_a_mistyped_port_lists_those_present(tmp_path, monkeypatch):
    port = type("Port", (), {"device": "/dev/ttyACM0"})
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    with pytest.raises(pfcore.InstrumentError, match=r"no serial port .*ACM1.* are /dev/ttyACM0"):
        pfcore.open_counter("ticc", tmp_path / "ttyACM1")


@needs_terminals
def test_a_file_is_not_a_port(tmp_path):
    (tmp_path / "log").touch()
    with pytest.raises(pfcore.InstrumentError, match="as a serial port"):
        pfcore.open_counter("ticc", tmp_path / "log")


@needs_terminals
def test_a_port_without_permission_names_the_remedy():
    # Root may open anything, so the child gives that up once it has loaded what it needs.
    code = (
        "import os, sys, serial\n"
        "from pfcore import InstrumentError, open_counter\n"
        "import pfcore.instruments.drivers.ticc\n"
        "if os.geteuid() == 0: os.setuid(65534)\n"
        "try: open_counter('ticc', sys.argv[1])\n"
        "except InstrumentError as error: print(error)"
    )
    master, slave = os.openpty()
    with os.fdopen(master), os.fdopen(slave):
        os.fchmod(slave, 0)
        port = os.ttyname(slave)
        told = subprocess.check_output([sys.executable, "-c", code, port], text=True)
    assert told.startswith(f"no permission to open {port}") and "usermod -aG dialout" in told


@needs_terminals
def test_a_port_that_another_counter_has_open_is_in_use(bench):
    emulator, _ = bench("ticc")
    with pytest.raises(pfcore.InstrumentError, match="is in use; close"):
        pfcore.open_counter("ticc", emulator.address)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ((errno.EACCES, "could not open port: Permission denied"), "usermod -aG dialout"),
        (("could not open port 'COM3': PermissionError(13, 'Access is denied.')",), "in use"),
        (("could not open port 'COM9': FileNotFoundError(2, 'The system')",), "no serial port"),
    ],
)
def test_pyserials_errors_get_a_remedy_on_each_system(arguments, remedy):
    assert remedy in explain_failure_to_open("port", serial.SerialException(*arguments))


def test_a_refused_connection_names_the_usual_ports():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(pfcore.InstrumentError, match=r"refuses.*5025"):
            pfcore.open_counter("keysight53230", f"tcp://127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize("link", ["tcp", pytest.param("serial", marks=needs_terminals)])
def test_in_real_time_a_dropped_link_is_noticed_and_opened_again(link, take):
    with (
        Emulator("sr620", Signal("0.05"), link=link) as emulator,
        pfcore.open_counter("sr620", emulator.address) as counter,
    ):
        take(counter, 2)
        emulator.inject("drop")
        with pytest.raises(pfcore.InstrumentError, match="lost"):
            take(counter, 1000)
        counter.reconnect()
        assert_allclose(take(counter, 2).values(), 25e-6, atol=1e-8)


def test_a_counter_on_tcp_loads_no_library_of_another_transport_and_no_emulator():
    code = (
        "import sys, pfcore\n"
        "with pfcore.open_counter('keysight53230', sys.argv[1]) as counter: next(iter(counter))\n"
        "unwanted = 'serial pyvisa polars termios tty pfcore.instruments.emulators'.split()\n"
        "assert not set(unwanted) & set(sys.modules), set(unwanted) & set(sys.modules)"
    )
    with Emulator("keysight53230", Signal("0.01")) as emulator:
        subprocess.run([sys.executable, "-c", code, emulator.address], check=True)
