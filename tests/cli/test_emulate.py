import shlex
import socket
import subprocess
from contextlib import contextmanager
from itertools import islice

import pytest

import pfcore


@contextmanager
def emulating(executable, *arguments):
    """The address that it prints, and the words of the command that it suggests."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*executable, "emulate", *arguments], **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            assert "Emulating" in process.stderr.readline()
            yield address, shlex.split(process.stderr.readline())
        finally:
            process.terminate()
        assert process.communicate() == ("", "")
        assert process.returncode == 0


def test_it_serves_on_loopback_until_it_is_ended(executable):
    arguments = ["racal1992", "--period", "110ms", "--fence", "20ms", "--noise", "0"]
    with emulating(executable, *arguments) as (address, words):
        assert address.startswith("tcp://127.0.0.1:")
        assert words[:4] == ["pfcore", "acquire", "racal1992", address]
        assert words[-6:] == ["--gpib", "14", "--fence", "0.02", "--period", "0.11"]
        with pfcore.open_counter("racal1992", address, gpib=14) as counter:
            assert {reading.value for reading in islice(counter, 3)} <= {25e-6, 10.025e-3}


@pytest.mark.parametrize(("model", "period"), [("keysight53230", 0.001), ("picpet", 0.02)])
def test_the_command_that_it_suggests_logs_it(
    model, period, executable, command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with emulating(executable, model, "--period", str(period)) as (_, words):
        assert command(*words[1:], "--count", 10).returncode == 0
    assert pfcore.read("emulated-run").tau0 == period


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hp5335"], "invalid choice"),
        (["hp5334", "--adapter", "none"], "needs an --adapter"),
        (["ticc", "--adapter", "ar488"], "has no GPIB"),
        (["ticc", "--period", "1ns"], "at least 1 ms"),
        (["ticc", "--fence", "2"], "between zero and --period"),
        (["ticc", "--port", "70000"], "1 to 65535"),
        (["ticc", "--seed", "-1"], "negative"),
        (["ticc", "--fault", "fire@3"], "such as drop@30"),
        (["ticc", "--fault", "drop"], "such as drop@30"),
    ],
)
def test_wrong_usage(arguments, message, command):
    result = command("emulate", *arguments)
    assert result.returncode == 2 and message in result.stderr


def test_a_port_that_is_taken(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = command("emulate", "ticc", "--port", taken.getsockname()[1])
    assert result.returncode == 1 and "take another" in result.stderr
