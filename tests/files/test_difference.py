"""One channel of time stamps less another keeps the true offset between their pulses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pfcore
from benches import run_on
from pfcore.instruments.emulators import Emulator, Signal


def capture(late, period=10**12):
    """A TICC's lines, with channel B `late` by so many picoseconds."""
    starts = 10**12 + period * np.arange(len(late))
    stamps = sorted([*((t, "chA") for t in starts), *((t, "chB") for t in starts + late)])
    return [f"{t // 10**12}.{t % 10**12:012d} {channel}" for t, channel in stamps]


@pytest.mark.parametrize("scale", [1, -2])
def test_a_period_and_a_scale_suit_a_difference(read, scale):
    reduction = pfcore.Reduction(period=0.1, scale=scale)
    record = read(capture([12_345] * 20, 10**11), channel="chB-chA", reduction=reduction)
    assert record.tau0 == 0.1
    assert_allclose(record.values, np.full(20, 12.345e-9 * scale), rtol=1e-15)


def test_a_change_of_partner_is_a_break(read):
    record = read(capture(499_979_500_000 + 10**6 * np.arange(60)), channel="chB-chA")
    assert record.breaks.size == 1
    assert record.values[0] == pytest.approx(0.4999795, abs=1e-15)
    assert pfcore.oadev(record).dev.max() < 1e-15


@pytest.mark.parametrize(
    ("reduction", "scale"), [(None, 1), (pfcore.Reduction(period=1, scale=-1), -1)]
)
@pytest.mark.parametrize(("delay", "apart"), [(0.1, -0.15), (0.9, -0.35)])
def test_a_run_keeps_the_offset_through_restarts(tmp_path, reduction, scale, delay, apart):
    faults = {5: "missed", 30: "reset"}
    with Emulator("ticc", Signal(1, delay=delay), virtual=True, faults=faults) as emulator:
        for _ in range(2):
            run_on(emulator, "ticc", tmp_path, count=40)
    record = pfcore.read(tmp_path, channel="chA-chB", reduction=reduction)
    assert (record.breaks.size, record.samples > 70) == (2, True)
    assert np.nanmax(np.abs(record.values - scale * apart)) < 6e-9
    later = pfcore.read(tmp_path, channel="chA-chB", reduction=reduction, start="10s")
    assert_allclose(later.values, record.values[10:], rtol=0, atol=1e-15)
