"""Whole processes: the import, and one command from a gzipped file to a table."""

import gzip
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ..harness import Row, Timed, check_agreement, in_turns
from .deviations import clock_phase

# A week of a 5071A caesium clock against a hydrogen maser, published by Anders Wallin with
# allantools. Without it, a simulated file of the same length and layout stands in.
_CAESIUM = Path(__file__).resolve().parents[3] / "shared/reference/cs5071a/5071A_phase.txt.gz"
_CAESIUM_SAMPLES = 556_990

_SCRIPT = """
import json, sys, allantools, numpy
phase = numpy.loadtxt(sys.argv[1])
taus = 2.0 ** numpy.arange((phase.size // 4).bit_length())
names = ("oadev", "mdev", "tdev")
print(json.dumps([getattr(allantools, name)(phase, taus=taus)[1].tolist() for name in names]))
"""


def run(quick: bool) -> Iterator[Row]:
    ours, theirs = _in_turns([["-c", "import pfcore"], ["-c", "import numpy"]], 2 if quick else 20)
    yield Row("import pfcore", "import numpy", ours.seconds, theirs.seconds, "cost", 1.3)

    with tempfile.TemporaryDirectory() as folder:
        path, case = _CAESIUM, "pfcore analyze, the caesium record"
        if not path.exists():
            path, case = Path(folder, "phase.txt.gz"), "pfcore analyze, a simulated record"
            with gzip.open(path, "wb", compresslevel=6) as file:
                np.savetxt(file, 7e-7 + clock_phase(_CAESIUM_SAMPLES), fmt="%.11e")
        command = ["-m", "pfcore", "analyze", str(path), "--stats", "oadev,mdev,tdev", "--json"]
        ours, theirs = _in_turns([command, ["-c", _SCRIPT, str(path)]], 1 if quick else 7)
    statistics = json.loads(ours.result)["channels"][0]["statistics"].values()
    check_agreement(case, [table["dev"] for table in statistics], json.loads(theirs.result))
    yield Row(case, "numpy.loadtxt and allantools", ours.seconds, theirs.seconds, target=3)


def _in_turns(commands: Sequence[list[str]], rounds: int) -> list[Timed[bytes]]:
    def output(arguments: list[str]) -> bytes:
        return subprocess.run([sys.executable, *arguments], check=True, capture_output=True).stdout

    return in_turns(*(partial(output, command) for command in commands), rounds=rounds)
