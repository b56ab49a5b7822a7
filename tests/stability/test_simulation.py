"""The noise simulator, against the spectra and Allan variances of NIST SP 1065."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pfcore

ALPHAS = [2, 1, 0, -1, -2]


def allan_variance(phase, m, tau0):
    second = phase[2 * m :] - 2 * phase[m:-m] + phase[: -2 * m]
    return np.mean(second**2) / (2 * (m * tau0) ** 2)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_adev_is_the_level_at_tau0(alpha):
    phase = pfcore.simulate_noise(100_000, alpha=alpha, adev=3e-11, tau0=0.1, seed=1)
    assert_allclose(np.sqrt(allan_variance(phase, 1, 0.1)), 3e-11, rtol=0.01)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_h_is_the_level_of_the_spectrum(alpha):
    tau0, h = 0.25, 4e-22
    frequency = pfcore.simulate_noise(2**18, alpha=alpha, h=h, tau0=tau0, kind="frequency", seed=2)
    window = np.hanning(frequency.size)
    density = 2 * tau0 * np.abs(np.fft.rfft(frequency * window)) ** 2 / np.sum(window**2)
    f = np.fft.rfftfreq(frequency.size, tau0)
    for band in slice(500, 5_000), slice(5_000, 15_000):
        assert_allclose(np.mean(density[band] / f[band] ** alpha), h, rtol=0.06)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_frequency_is_the_slope_of_the_phase_and_length_changes_nothing(alpha):
    options = {"alpha": alpha, "adev": 1.0, "tau0": 2.0, "seed": 3}
    phase = pfcore.simulate_noise(3000, **options)
    frequency = pfcore.simulate_noise(100, kind="frequency", **options)
    assert_allclose(frequency, np.diff(phase[:101]) / 2.0, atol=1e-10)


def test_the_seed_decides_the_noise():
    def draw(seed):
        return pfcore.simulate_noise(50, alpha="Flicker-FM", adev=1, seed=seed)

    assert_array_equal(draw(7), pfcore.simulate_noise(50, alpha=-1, adev=1, seed=7))
    assert not np.any(draw(7) == draw(8))
    assert not np.any(draw(None) == draw(None))


@pytest.mark.parametrize("kind", ["phase", "frequency"])
@pytest.mark.parametrize("samples", [0, 1, 2])
def test_the_shortest_records(samples, kind):
    assert pfcore.simulate_noise(samples, alpha=1, adev=1, kind=kind, seed=0).shape == (samples,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 3, "adev": 1}, "white PM"),
        ({"alpha": 0.5, "adev": 1}, "not 0.5"),
        ({"alpha": 0}, "level once"),
        ({"alpha": 0, "adev": 1, "h": 1}, "level once"),
        ({"alpha": 0, "adev": -1}, "zero or more"),
        ({"alpha": 0, "h": 1, "seed": -1}, "seed"),
        ({"alpha": 1, "h": 1, "samples": 10**9}, "at most"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(pfcore.InputError, match=message):
        pfcore.simulate_noise(**{"samples": 10, **options})
