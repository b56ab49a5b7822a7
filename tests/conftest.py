"""Fixtures for all tests."""

import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Other people's data with the right answers, kept beside the checkout and never in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture
def command(capsys):
    """Runs `pfcore` in this process, and returns what `subprocess.run` would."""
    from pfcore.cli import main

    def run(*arguments):
        arguments = [str(argument) for argument in arguments]
        capsys.readouterr()
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def executable():
    """The start of a command line that runs `pfcore` as a real process."""
    return [sys.executable, "-m", "pfcore"]
