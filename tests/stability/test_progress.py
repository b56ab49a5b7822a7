"""A long request says so first, shows progress and stops on Ctrl-C."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import pfcore
from pfcore.stability import progress


class EnoughError(Exception):
    pass


@pytest.fixture(scope="module")
def phase():
    return pfcore.simulate_noise(2_000_000, alpha=0, adev=1e-11, seed=0)


@pytest.mark.parametrize("name", ["oadev", "pdev", "totdev", "htotdev", "theo1", "theobr", "mtie"])
def test_a_reporter_hears_first_and_can_stop_the_work(name, phase, monkeypatch):
    monkeypatch.setattr(progress, "LONG_SECONDS", 0.1)
    heard = []

    @contextmanager
    def reporter(job, seconds):
        def update(done):
            heard.append(done)
            if len(heard) == 5:
                raise EnoughError

        heard.append(job)
        yield update

    factors = np.arange(2, 200_000, 2)
    with progress.reporting(reporter), pytest.raises(EnoughError):
        getattr(pfcore, name)(phase, tau0=1, factors=factors)
    job, *fractions = heard
    assert job == f"{name.upper()} of 2,000,000 samples at 99,999 taus"
    assert fractions[0] >= 0 and fractions == sorted(fractions) and fractions[-1] < 1


def test_a_short_request_is_silent(phase, capsys):
    pfcore.oadev(phase, tau0=1)
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_a_line_for_each_tenth(capsys):
    with progress.on_standard_error("JOB", 4 * 3600) as update:
        for done in 0.0, 0.05, 0.11, 0.12, 0.5:
            update(done)
    first, *others = capsys.readouterr().err.splitlines()
    assert first == "JOB will take about 4 hours; Ctrl-C stops it."
    assert [line.split(" done")[0] for line in others] == ["JOB: 11.0%", "JOB: 50.0%"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_hours_of_theobr_are_announced_and_stop_on_ctrl_c():
    script = (
        "import signal, pfcore\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "pfcore.set_threads(1)\n"
        "pfcore.theobr(pfcore.simulate_noise(10**7, alpha=0, adev=1, seed=0), tau0=1)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as run:
        try:
            assert "hours; Ctrl-C stops it" in run.stderr.readline()
            run.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in run.communicate(timeout=60)[1]
        finally:
            run.kill()
