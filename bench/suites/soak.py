"""A long run that is killed, cut off and fed junk at random, with every reading accounted for.

The counter's readings are noise, which serves as a fingerprint: each stretch of the log must be
the very readings that the emulator sent, in their order, and none twice.
"""

import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pfcore
from pfcore._checks import Floats, Integers
from pfcore.instruments.emulators import Emulator, Signal

from ..harness import DisagreementError, Row, check_agreement

MODEL = "keysight53230"
_WRAP = 1e-5
_SIGNAL = Signal("0.00001", delay=9e-6, offset=2e-6)  # spills over every 5 s
_BLOCK = 10_000  # the most readings that are ever in flight
_PATIENCE = 120.0


def run(quick: bool) -> Iterator[Row]:
    wanted, kills, others = (150_000, 1, 1) if quick else (10_000_000, 8, 12)
    faults = ["kill"] * kills + ["drop", "reset", "junk", "torn"] * others
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # The margin is for the blocks that are in flight at a fault.
        sent = _torment(folder, wanted if quick else wanted + len(faults) * _BLOCK, faults)
        record = pfcore.read(folder)
        again = pfcore.read(folder, reduction=pfcore.Reduction(wrap=_WRAP))
    check_agreement("the phase derived again", again.values, record.values, rtol=0)
    in_flight = _account(record, sent, Counter(faults))
    case = f"{record.samples:,} logged, {len(faults)} faults: readings unlogged"
    allowed = (len(faults) - 2 * others + 1) * _BLOCK
    yield Row(case, "a block at each cut", in_flight, allowed, "cost", 1.0, "")


def _torment(folder: Path, wanted: int, faults: list[str]) -> Integers:
    """Runs until `wanted` readings have been sent, and returns their true slots."""
    chance = random.Random(1)
    chance.shuffle(faults)
    moments = sorted(chance.randrange(wanted) for _ in faults)
    sent: list[Integers] = []
    with Emulator(MODEL, _SIGNAL, record=True) as emulator:
        options = ["--tau0", "10us", "--wrap", "10us", "--quiet", "--out", str(folder)]
        command = [sys.executable, "-m", "pfcore", "acquire", MODEL, emulator.address, *options]

        def collect() -> int:
            fresh = emulator.delivered[:]
            del emulator.delivered[: len(fresh)]
            sent.append(np.array(fresh, np.int64))
            return sum(map(len, sent))

        def wait_for(total: int) -> None:
            time.sleep(0.05)  # for a block that was already on its way at the last fault
            total, deadline = max(total, collect() + 1), time.monotonic() + _PATIENCE
            while collect() < total:
                if process.poll() is not None or time.monotonic() > deadline:
                    raise DisagreementError("soak: the run stopped taking readings")
                time.sleep(chance.uniform(0.0, 0.04))

        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        try:
            for moment, fault in zip(moments, faults, strict=True):
                wait_for(moment)
                if fault == "kill":
                    process.kill()
                    process.wait()
                    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
                else:
                    emulator.inject(fault)
            wait_for(wanted)
            process.terminate()
            if process.wait(_PATIENCE):
                raise DisagreementError(f"soak: the run ended with status {process.returncode}")
        finally:
            process.kill()
        collect()
    return np.concatenate(sent)


def _account(record: pfcore.Record, sent: Integers, faults: Counter[str]) -> int:
    """Matches each stretch between breaks with what was sent. Returns the readings left over."""
    stretches = [_without_last_gap(part) for part in np.split(record.values, record.breaks)]
    stretches = [stretch for stretch in reversed(stretches) if stretch.size]
    losses = []
    for slots in np.split(sent, np.flatnonzero(np.diff(sent) != 1) + 1):
        while stretches and _is_phase_of(stretches[-1], slots):
            slots = slots[stretches.pop().size :]
        if slots.size:
            losses.append(slots.size)
    if stretches:
        raise DisagreementError(f"soak: {len(stretches)} stretches are not what was sent")
    cuts = faults["kill"] + faults["drop"] + faults["reset"] + 1
    if len(losses) > cuts or max(losses, default=0) > _BLOCK:
        raise DisagreementError(f"soak: {cuts} cuts cannot explain losses of {losses}")
    return sum(losses)


def _without_last_gap(phase: Floats) -> Floats:
    real = np.flatnonzero(~np.isnan(phase))
    return phase[: real[-1] + 1 if real.size else 0]


def _is_phase_of(phase: Floats, slots: Integers) -> bool:
    """Whether `phase` is the truth at the first of `slots`, but for whole wraps throughout."""
    if phase.size > slots.size:
        return False
    error = phase - _SIGNAL.delay - _SIGNAL.phase(slots[: phase.size])
    return bool(np.abs(error - _WRAP * np.rint(error[0] / _WRAP)).max() < 1e-14)
