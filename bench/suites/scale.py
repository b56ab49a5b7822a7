"""Ten times the samples: time per term, and the memory needed besides the input."""

import json
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from pfcore import Deviation

from ..harness import Row, check_agreement, peak_memory, timed
from .deviations import clock_phase, deviation


def run(quick: bool) -> Iterator[Row]:
    samples = 2_000_000 if quick else 100_000_000
    # A process of its own, so that no earlier suite has raised the peak of its memory.
    command = [sys.executable, "-m", __name__, str(samples)]
    figures = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    for name, (large, small, extra) in figures.items():
        case = f"{name.upper()}, {samples:.0e} samples"
        yield Row(f"{case}, per term", f"{samples / 10:.0e} samples", large, small, "cost", 1.3)
        if extra is not None:
            yield Row(f"{case}, extra memory", "the input", extra, 8 * samples, "cost", 0.25, "B")


def _measure(samples: int) -> dict[str, tuple[float, float, int | None]]:
    phase = clock_phase(samples)
    figures = {}
    for name in ("oadev", "mdev"):
        deviation(name, phase[:100])
        if peak_memory():
            Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before = peak_memory()
        large = timed(partial(deviation, name, phase), budget=samples * 2e-8, least=3)
        extra = peak_memory() - before if before else None
        small = timed(partial(deviation, name, phase[: samples // 10]), budget=samples * 1e-8)
        per_term = [float(run.seconds / run.result.n.sum()) for run in (large, small)]
        figures[name] = (per_term[0], per_term[1], extra)
        if name == "oadev":
            _check_longest_tau(phase, large.result)
    return figures


def _check_longest_tau(phase: np.typing.NDArray[np.float64], result: Deviation) -> None:
    m = int(result.factor[-1])
    terms = phase[2 * m :] - 2 * phase[m:-m] + phase[: -2 * m]
    check_agreement("the longest tau", result.dev[-1], np.sqrt(terms @ terms / terms.size / 2) / m)


if __name__ == "__main__":
    print(json.dumps(_measure(int(sys.argv[1]))))
