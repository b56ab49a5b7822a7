"""Winkler's averaging and cycle resolution, against the phase that was wrapped."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pfcore

PERIOD = 200e-9


@pytest.mark.parametrize(
    ("readings", "mean"), [([199.9, 0.3], 0.1), ([0.1, 199.7], 199.9), ([199.9, 0.1], 0)]
)
def test_readings_are_brought_to_one_side(readings, mean):
    averages = pfcore.average_flyback(np.array(readings) * 1e-9, period=PERIOD, size=2)
    assert_allclose(averages.mean, [mean * 1e-9], rtol=0, atol=1e-21)


def test_blocks_of_256_match_the_plain_statistics_of_the_true_phase():
    truth = np.arange(300)[:, None] * 1.37e-9 + np.random.default_rng(0).normal(0, 5e-9, (300, 256))
    truth[::7, 3] = np.nan
    averages = pfcore.average_flyback([*truth.ravel() % PERIOD, 0, 0], period=PERIOD, size=256)
    assert_allclose(averages.mean, np.nanmean(truth, axis=1) % PERIOD, rtol=0, atol=1e-20)
    assert_allclose(averages.scatter, np.nanstd(truth, axis=1, ddof=1), rtol=1e-12)
    assert averages.left_over == 2


def test_a_wild_first_reading_does_not_split_the_block():
    readings = np.array([100, *[199.9, 0.1] * 127, 0.1]) * 1e-9
    [mean] = pfcore.average_flyback(readings, period=PERIOD, size=256).mean
    assert min(mean, PERIOD - mean) < 101e-9 / 256


def test_blocks_with_too_few_readings():
    averages = pfcore.average_flyback([np.nan, np.nan, np.nan, 1e-9], period=PERIOD, size=2)
    assert_allclose([averages.mean, averages.scatter], [[np.nan, 1e-9], [np.nan] * 2])


def test_the_coarse_reading_picks_the_cycle_after_its_offset_is_taken():
    rng = np.random.default_rng(1)
    truth, error = rng.uniform(-1e-4, 1e-4, 500), rng.uniform(-95e-9, 95e-9, 500)
    offset = np.linspace(130e-9, 400e-9, 500)
    found = pfcore.resolve_cycles(
        truth + offset + error, truth % PERIOD, period=PERIOD, offset=offset
    )
    assert_allclose(found.phase, truth, rtol=0, atol=1e-19)
    assert_allclose(found.margin, 100e-9 - np.abs(error), rtol=0, atol=1e-18)
    assert (found.doubtful == (np.abs(error) > 75e-9)).all()


def test_one_offset_and_a_gap():
    found = pfcore.resolve_cycles([1.16e-6, np.nan], [10e-9, 0], period="200ns", offset=150e-9)
    assert_allclose([found.phase, found.margin], [[1.01e-6, np.nan], [100e-9, np.nan]])


def test_bad_input_is_explained():
    with pytest.raises(pfcore.InputError, match="do not fill one block of size 256"):
        pfcore.average_flyback([0.0], period=PERIOD, size=256)
    with pytest.raises(pfcore.InputError, match="offset has 2 values where 3"):
        pfcore.resolve_cycles([0] * 3, [0] * 3, period=PERIOD, offset=[0, 0])
