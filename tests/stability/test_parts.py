"""Streams and parts of a record give the result of the whole, error bars included."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pfcore
from pfcore.stability.catalogue import STATISTICS
from pfcore.stability.partial import PartedDeviation

ADDITIVE = [name for name, statistic in STATISTICS.items() if not statistic.needs_whole_record]
FACTORS = [1, 2, 3, 6, 16, 50, 130, 300, 700]
BREAKS = np.array([900, 1200, 1201])
CUTS = [0, 1, 2, 640, 640, 900, 1201, 4000, 4001, 7777, 12_000]


def clock(kind="phase"):
    """Its noise type changes with tau."""
    parts = (2, 1e-9), (0, 3e-10), (-2, 2e-11)
    values = 1e-3 + sum(
        pfcore.simulate_noise(CUTS[-1], alpha=alpha, adev=level, kind=kind, seed=alpha + 2)
        for alpha, level in parts
    )
    values[[5, 640, 641, 1500, 3999]] = np.nan
    return values


def assert_same(result, expected):
    for column in "tau", "factor", "n", "alpha":
        assert_array_equal(getattr(result, column), getattr(expected, column), err_msg=column)
    for column in "dev", "edf", "lo", "hi":
        assert_allclose(getattr(result, column), getattr(expected, column), rtol=1e-10)


@pytest.mark.parametrize("name", ADDITIVE)
def test_a_stream_at_every_cut(name):
    phase = clock()
    stream = pfcore.StreamingDeviation(name, tau0=0.5, factors=FACTORS)
    for start, end in pairwise(CUTS):
        stream.push(phase[start:end], BREAKS[(start <= BREAKS) & (end > BREAKS)] - start)
        stream = pickle.loads(pickle.dumps(stream))
        result = stream.result()
        if end > 10:
            options = {"tau0": 0.5, "factors": FACTORS, "breaks": BREAKS[end > BREAKS]}
            assert_same(result, getattr(pfcore, name)(phase[:end], **options))


@pytest.mark.parametrize("taus", ["octave", "many"])
@pytest.mark.parametrize("kind", ["phase", "frequency"])
@pytest.mark.parametrize("name", ADDITIVE)
def test_parts_in_any_order(name, kind, taus):
    length = CUTS[-1] if taus == "octave" else 2000
    values, options = clock(kind)[:length], {"tau0": 0.5, "kind": kind, "taus": taus}
    plan = pickle.loads(pickle.dumps(PartedDeviation(name, length=length, **options)))
    cuts = np.minimum(CUTS, length).tolist()
    parts = [pickle.dumps(plan.sums(values, BREAKS, *slots)) for slots in pairwise(cuts)]
    whole = getattr(pfcore, name)(values, breaks=BREAKS, **options)
    joined = plan.finish(map(pickle.loads, reversed(parts)))
    assert_same(joined, whole)
    assert joined.notes == whole.notes


@pytest.mark.parametrize("kind", ["phase", "frequency"])
@pytest.mark.parametrize("name", ["adev", "ohdev", "mtie"])
def test_a_part_reads_no_further_back_than_its_reach(name, kind):
    values, options = clock(kind), {"tau0": 1, "kind": kind, "factors": [1, 7, 100, 333]}
    plan, parts = PartedDeviation(name, length=values.size, **options), []
    for start, end in pairwise(CUTS):
        visible = np.full(values.size, np.inf)
        slots = slice(max(0, start - plan.reach), end)
        visible[slots] = values[slots]
        parts.append(plan.sums(visible, BREAKS, start, end))
    assert plan.reach <= 4 * 333
    assert_same(plan.finish(parts), getattr(pfcore, name)(values, breaks=BREAKS, **options))


def test_parts_must_cover_every_slot_once():
    phase = clock()[:100]
    plan = PartedDeviation("oadev", length=100, tau0=1)
    first, second = plan.sums(phase, None, 0, 50), plan.sums(phase, None, 50, 100)
    foreign = PartedDeviation("mdev", length=100, tau0=1).sums(phase, None, 50, 100)
    for parts, message in (
        ([first], "end at slot 50"),
        ([second], "start at slot 50"),
        ([first, first, second], "start at slot 0"),
        ([first, foreign], "different requests"),
    ):
        with pytest.raises(pfcore.InputError, match=message):
            plan.finish(parts)


@pytest.mark.parametrize("name", ["totdev", "theobr", "theoh"])
def test_what_cannot_stream_says_why(name):
    with pytest.raises(pfcore.InputError, match=f"{name} needs the whole record at once: "):
        pfcore.StreamingDeviation(name, tau0=1, factors=[2])
    with pytest.raises(pfcore.InputError, match="whole record"):
        PartedDeviation(name, length=100, tau0=1)
