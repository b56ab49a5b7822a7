import json
import os
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from archives import STATS, day_file, write_days
from pfcore.reprocessing import progress


@pytest.fixture
def logs(tmp_path):
    write_days(tmp_path / "logs", [0, 1, 2, 4, 5])
    return tmp_path / "logs"


def test_the_json_is_that_of_analyze_on_the_inputs_and_on_the_output(command, logs, tmp_path):
    options = ["--stats", ",".join(STATS), "--json"]
    run = command("reprocess", logs, "--wrap", "100ns", "--out", tmp_path / "out", "--json")
    assert run.returncode == 0
    [ours] = json.loads(run.stdout)["channels"]
    for source in ([logs, "--wrap", "100ns"], [tmp_path / "out"]):
        [theirs] = json.loads(command("analyze", *source, *options).stdout)["channels"]
        assert (ours["name"], ours["record"]) == (theirs["name"], theirs["record"])
        assert tuple(ours["statistics"]) == STATS
        for name, columns in theirs["statistics"].items():
            for title, column in columns.items():
                found = np.array(ours["statistics"][name][title], float)
                assert_allclose(found, np.array(column, float), rtol=1e-10)


def test_a_damaged_file_gives_status_5_every_time(command, logs, tmp_path):
    day_file(logs, 3).write_bytes(bytes(range(256)) * 20)
    for _ in range(2):
        run = command("reprocess", logs, "--out", tmp_path / "out")
        assert run.returncode == 5
        assert f"damaged input: {day_file(logs, 3)}" in run.stderr
        assert "OHDEV of logs" in run.stdout


def test_progress_tells_the_time_left(command, logs, tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "_PAUSE", -1)
    run = command("reprocess", logs, "--out", tmp_path / "out")
    assert "Reprocessing 5 files (5 new) will take about" in run.stderr
    assert run.stderr.count(" left\n") >= 5
    assert "Reprocessing" not in command(*run.args, "--quiet").stderr


def test_wrong_usage_and_failure(command, logs, tmp_path):
    assert command("reprocess", logs).returncode == 2
    run = command("reprocess", tmp_path / "absent", "--out", tmp_path / "out")
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert not (tmp_path / "out").exists()


def test_a_name_outside_the_encoding_of_standard_output(executable, logs, tmp_path):
    source = logs.rename(tmp_path / "C\N{LATIN SMALL LETTER A WITH DIAERESIS}sium")
    line = [*executable, "reprocess", source, "--out", tmp_path / "out"]
    run = subprocess.run(line, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert run.returncode == 0
    assert run.stdout.startswith(rb"C\xe4sium: phase")
