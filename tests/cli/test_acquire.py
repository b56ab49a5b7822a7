import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pfcore


def test_the_demo_finds_greenhalls_noise_floor_and_says_that_it_is_emulated(command, tmp_path):
    result = command("acquire", "--demo", "--out", tmp_path, "--count", 1500)
    assert result.returncode == 0 and "EMULATED" in result.stdout
    record = pfcore.read(tmp_path)
    deviation = pfcore.oadev(record)
    assert (record.samples, record.gaps) == (1500, 0)
    assert record.tau0 == pytest.approx(0.938196601, abs=3e-9)
    assert_allclose(deviation.dev * deviation.tau, 1.3e-9, rtol=0.1)
    assert f"{deviation.dev[0]:.4e}" in result.stdout
    assert "emulated bench" in (tmp_path / "report.html").read_text("utf-8")
    assert any("EMULATED" in note for note in record.notes)
    assert sum(len(np.loadtxt(log, ndmin=2)) for log in tmp_path.glob("*.log")) == 1500


def test_the_demo_cannot_be_mixed_into_a_real_run(command, tmp_path):
    assert command("acquire", "--demo", "--out", tmp_path, "--count", 5).returncode == 0
    real = ["hp5334", tmp_path / "port", "--gpib", 3, "--fence", 0.1, "--name", "demo"]
    result = command("acquire", *real, "--out", tmp_path)
    assert result.returncode == 1 and "emulated" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
def test_a_terminal_gets_the_live_view_and_is_left_as_it_was(executable, tmp_path):
    ours, theirs = os.openpty()
    line = [*executable, "acquire", "--demo", "--out", tmp_path, "--count", "1e9"]
    settings = {**os.environ, "TERM": "xterm", "PYTHONUTF8": "1", "COLUMNS": "90", "LINES": "30"}
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=theirs, env=settings) as process:
        seen = b""
        try:
            while b"1e-9" not in seen:
                seen += os.read(ours, 1 << 16)
        finally:
            process.terminate()
        while b"was emulated" not in seen:
            seen += os.read(ours, 1 << 16)
        assert process.wait() == 0 and b"OADEV of demo" in process.stdout.read()
    os.close(ours)
    os.close(theirs)
    assert b"\x1b[?1049l" in seen and b"\x1b[?25h" in seen


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give MODEL and ADDRESS"),
        ("tic COM3 --out x", "MODEL is one of hp5334"),
        ("ticc --out x", "give the ADDRESS"),
        ("ticc COM3", "--out"),
        ("--demo ticc", "its own bench"),
        ("sr620 COM3 --out x --fence 1 --wrap 1", "not allowed with"),
        ("sr620 COM3 --out x --count 0", "above zero"),
        ("sr620 COM3 --out x --duration soon", "not a time"),
        ("sr620 COM3 --out x --level high", "--level"),
    ],
)
def test_wrong_usage_has_status_2(command, arguments, message):
    result = command("acquire", *arguments.split())
    assert result.returncode == 2 and message in result.stderr


def test_a_file_in_the_place_of_the_folder_is_named(command, tmp_path):
    (tmp_path / "taken").write_text("mine")
    result = command("acquire", "lines", tmp_path / "port", "--out", tmp_path / "taken")
    assert result.returncode == 1 and "it is a file" in result.stderr
