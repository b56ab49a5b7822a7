"""The difference-based deviations against their formulas in NIST SP 1065, worked exactly."""

import functools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pfcore
from pfcore import _core

NAMES = ["adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "tierms"]


def terms(name, x, m):
    """The terms at factor m. Works on floats, where NaN marks a gap, and on Python integers."""
    for _ in range({"tierms": 1, "hdev": 3, "ohdev": 3}.get(name, 2)):
        x = x[m:] - x[:-m]
    if name in ("mdev", "tdev"):
        if x.size < m:
            return x[:0]
        if x.dtype == object:
            total = np.concatenate([[0], np.cumsum(x)])
            return total[m:] - total[:-m]
        return np.convolve(x, np.ones(m), "valid")
    return x[::m] if name in ("adev", "hdev") else x


def from_mean_square(name, mean_square, m, tau0):
    tau = m * tau0
    divisor = {"tierms": 1, "tdev": 6 * m**2, "mdev": 2 * (m * tau) ** 2}
    return math.sqrt(mean_square / divisor.get(name, (6 if "h" in name else 2) * tau**2))


def whole_phase(values, kind):
    """Phase as Python integers, and their unit: each float is a multiple of one power of two."""
    mantissas, exponents = np.frexp(values)
    lowest = int(exponents.min())
    x = (mantissas * 2.0**53).astype(np.int64).astype(object) << (exponents - lowest).astype(object)
    if kind == "frequency":
        x = np.concatenate([[0], np.cumsum(x)])
    return x, Fraction(2) ** (lowest - 53)


def exactly(name, x, unit, m):
    """With no rounding until the last step."""
    t = terms(name, x, m)
    return from_mean_square(name, Fraction(int(np.dot(t, t)), t.size) * unit**2, m, 1)


@pytest.mark.parametrize("name", NAMES)
@given(size=st.integers(30, 400), gaps=st.integers(0, 3), seed=st.integers(0, 2**32))
def test_every_factor_follows_the_formula_around_gaps(name, size, gaps, seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=size).cumsum()
    x[random.integers(0, size, gaps)] = np.nan
    kept = {m: (t := terms(name, x, m))[~np.isnan(t)] for m in range(1, size)}
    kept = {m: t for m, t in kept.items() if t.size}

    result = getattr(pfcore, name)(x, tau0=0.25, taus="all", confidence=None)

    assert result.factor.tolist() == list(kept)
    assert result.n.tolist() == [t.size for t in kept.values()]
    wanted = [from_mean_square(name, np.mean(t**2), m, 0.25) for m, t in kept.items()]
    assert_allclose(result.dev, wanted, rtol=1e-10)


def hard_records(size):
    noise = np.random.default_rng(7).normal(size=size)
    k = np.arange(size, dtype=float)
    return {
        "random walk": noise.cumsum(),
        "twice-summed noise": noise.cumsum().cumsum(),
        "offset and steep ramp": 0.5 + 1e-6 * k + 1e-12 * noise,
        "steep ramp through zero": 1e-6 * (k - size / 3) + 1e-12 * noise,
        "steep ramp from zero": 1e-6 * k + 1e-12 * noise,
        "ramp as large as the noise": k + noise,
        **{f"parabola of {c:g}": c * k**2 + noise for c in (0.2, 2e-6, 2e-11)},
    }


@pytest.mark.parametrize("kind", ["phase", "frequency"])
@pytest.mark.parametrize("record", hard_records(1))
def test_offset_ramp_and_drift_cost_no_digits(record, kind):
    values = hard_records(125_000)[record]
    x, unit = whole_phase(values, kind)
    factors = [2, 256, 20_000, 40_000]
    for name in ("adev", "oadev", "mdev", "ohdev"):
        wanted = [exactly(name, x, unit, m) for m in factors]
        statistic = functools.partial(getattr(pfcore, name), values, tau0=1, kind=kind)
        assert_allclose(statistic(factors=factors).dev, wanted, rtol=1e-10, err_msg=name)
        # Long lags that are no multiples of one another take another path.
        assert_allclose(statistic(factors=[39_999, 40_000]).dev[1], wanted[-1], rtol=1e-10)


def _with_gap(values, slot):
    values = np.array(values, dtype=float)
    values[slot] = np.nan
    return values


@pytest.mark.parametrize(
    ("data", "options", "dev", "n"),
    [
        (_with_gap(np.arange(20) ** 2, 5), {}, math.sqrt(2), 15),
        (_with_gap([1, -1] * 10, 2), {"kind": "frequency"}, math.sqrt(2), 17),
        ([0] * 50 + [None] + [1] * 50, {"breaks": [50], "factors": 2}, 0, 92),
        ([0] * 50 + [None] + [1] * 50, {"breaks": [51], "factors": 2}, 0, 92),
        ([0, 1e-9, 0, 1e-9, 0], {}, math.sqrt(2) * 1e-9, 3),
        (np.array([0, 100_000] * 50, dtype=np.int32), {}, 100_000 * math.sqrt(2), 98),
    ],
)
def test_worked_cases(data, options, dev, n):
    result = pfcore.oadev(data, tau0=1, **options)
    assert (result.dev[0], result.n[0]) == (pytest.approx(dev, rel=1e-14, abs=0), n)


def test_a_large_frequency_offset_keeps_the_small_changes():
    hertz = 1e7 + (-1.0) ** np.arange(100_000) * 1e-6
    assert pfcore.oadev(hertz, tau0=1, kind="frequency").dev[0] == pytest.approx(1.414e-6, rel=1e-3)


def test_a_tau_that_floats_miss_finds_its_factor():
    result = pfcore.oadev(np.arange(100.0) ** 2, tau0=0.01, taus=[0.29])
    assert (result.factor.tolist(), result.notes) == ([29], ())


@pytest.mark.parametrize("name", NAMES)
def test_frequency_with_gaps_equals_its_phase_with_breaks(name):
    y = _with_gap(np.random.default_rng(1).normal(size=3000), [0, 700, 701, 2000])
    record = pfcore.Record(y, tau0=0.5, kind="frequency")
    direct, through_phase = (
        getattr(pfcore, name)(data, factors=[1, 3, 200]) for data in (record, record.to_phase())
    )
    assert_array_equal(direct.n, through_phase.n)
    assert_allclose(direct.dev, through_phase.dev, rtol=1e-11)


def test_every_kind_of_array_gives_the_same_result(tmp_path):
    plain = _with_gap(np.random.default_rng(2).integers(0, 1000, 500), 17)
    listed = [None if math.isnan(value) else int(value) for value in plain]
    np.save(tmp_path / "x.npy", plain)
    for data in (
        listed,
        plain.astype(np.float32),
        plain.astype(">f8"),
        np.repeat(plain, 2)[::2],
        plain[::-1].copy()[::-1],
        np.frombuffer(b"\0" + plain.tobytes(), offset=1),
        np.load(tmp_path / "x.npy", mmap_mode="r"),
        np.ma.masked_equal(np.nan_to_num(plain, nan=-1).astype(int), -1),
        pl.Series(listed),
        pd.Series(plain),
        pd.Series(listed, dtype="Int64"),
        pd.Series([pd.NA if value is None else value for value in listed], dtype=object),
    ):
        assert_array_equal(pfcore.oadev(data, tau0=1).dev, pfcore.oadev(plain, tau0=1).dev)


@pytest.mark.parametrize(
    "index", [pd.date_range("2026-01-01", periods=20, freq="s", tz="UTC"), pd.RangeIndex(20)]
)
def test_a_series_that_lacks_rows_is_not_closed_up(index):
    series = pd.Series(_with_gap(np.arange(20) ** 2, 5), index=index)
    assert pfcore.oadev(series, tau0=1).n[0] == 15
    for take in (pfcore.oadev, pfcore.Record):
        with pytest.raises(pfcore.InputError, match="rows are missing"):
            take(series.dropna(), tau0=1)
    with pytest.raises(pfcore.InputError, match="rows are missing"):
        pfcore.remove_spillover(series.dropna(), period=1000)
    with pytest.raises(pfcore.InputError, match="rows are missing"):
        pfcore.unfold(series.dropna(), period=10, fence=1)


@pytest.mark.parametrize("take", [pfcore.oadev, pfcore.Record])
def test_tau0_must_agree_with_a_time_index(take):
    series = pd.Series(np.arange(20) ** 2, pd.date_range("2026-01-01", periods=20, freq="10s"))
    assert pfcore.oadev(series, tau0=pd.Timedelta("10s")).dev[0] == pytest.approx(2**0.5 / 10)
    with pytest.raises(pfcore.InputError, match="index moves by 10 s a row"):
        take(series, tau0=1)


@pytest.mark.parametrize("name", NAMES)
def test_each_instruction_set_agrees_with_the_plain_path(name):
    x = _with_gap(np.random.default_rng(3).normal(size=300_001).cumsum(), 11)
    results = []
    try:
        for level in _core.settings.simd_levels():
            _core.settings.limit_simd(level)
            results.append(getattr(pfcore, name)(x, tau0=1))
    finally:
        _core.settings.limit_simd(_core.settings.simd_levels()[-1])
    for result in results:
        assert_allclose(result.dev, results[0].dev, rtol=1e-11)
        assert_array_equal(result.n, results[0].n)
        assert_array_equal(result.alpha, results[0].alpha)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "at least 3 phase values, but there are 0"),
        ([1, 2], {}, "at least 3 phase values, but there are 2"),
        ([math.nan] * 9, {}, "all 9 samples are gaps"),
        ([1, None, 2, None, 3], {}, "no term"),
        (np.ones((5, 2)), {}, r"shape \(5, 2\)"),
        (np.ones(9, dtype=complex), {}, "real numbers"),
        (["1", "2", "3"], {}, "real numbers"),
        ("phase.txt", {}, "pfcore.read"),
        ([0, 1, math.inf, 3], {}, "sample 2 is infinite"),
        ([0, 1e200, 0, 0], {}, "too large"),
        (range(9), {"tau0": -1}, "tau0 must be greater than zero, not -1"),
        (range(9), {"tau0": None}, "needs tau0"),
        (range(9), {"kind": "freq"}, "phase, frequency, hertz, not 'freq'"),
        (range(9), {"taus": "octaves"}, "'octaves'"),
        (range(9), {"taus": [0.1]}, "0.1 s"),
        (range(9), {"taus": [100]}, "up to tau = 4 s"),
        (range(9), {"factors": [1.5]}, "whole numbers, not 1.5"),
        (range(9), {"factors": [0]}, "not 0"),
        (range(9), {"breaks": [12]}, "slot 12"),
        (range(9), {"confidence": 95}, "between 0 and 1"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(ValueError, match=message) as raised:
        pfcore.oadev(data, **{"tau0": 1, **options})
    assert isinstance(raised.value, pfcore.Error)


@pytest.mark.parametrize("name", ["adev", "oadev", "ohdev", "tierms", "mdev"])
@pytest.mark.parametrize("count", [1, 5])
def test_infinite_samples_deep_in_a_record_are_not_taken_for_gaps(name, count):
    phase = np.random.default_rng(1).normal(size=200_000)
    phase[150_001 : 150_001 + count] = math.inf
    with pytest.raises(pfcore.InputError, match="sample 150001 is infinite"):
        getattr(pfcore, name)(phase, tau0=1)
