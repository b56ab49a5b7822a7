"""StreamingDeviation against the whole-array call."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pfcore

NAMES = ["adev", "oadev", "mdev", "tdev", "hdev", "ohdev", "tierms"]


def check_streaming(name, x, factors, breaks, cuts):
    stream = pfcore.StreamingDeviation(name, tau0=0.5, factors=factors)
    for index, (start, end) in enumerate(itertools.pairwise([0, *sorted(cuts), x.size])):
        stream.push(x[start:end], [slot - start for slot in breaks if start <= slot < end])
        if index % 3 == 1:
            stream.result()
        if index % 4 == 2:
            stream = pickle.loads(pickle.dumps(stream))
    found = stream.result()
    whole = getattr(pfcore, name)(x, tau0=0.5, factors=factors, breaks=breaks)
    assert_array_equal(found.tau, whole.tau)
    assert_array_equal(found.n, whole.n)
    assert_allclose(found.dev, whole.dev, rtol=1e-10)
    assert [event.slot for event in stream.events] == sorted(breaks)


@pytest.mark.parametrize("name", NAMES)
@given(
    gaps=st.lists(st.integers(0, 599), max_size=3),
    breaks=st.lists(st.integers(1, 599), max_size=3, unique=True),
    cuts=st.lists(st.integers(0, 600), max_size=12),
    longest=st.integers(9, 150),
)
def test_where_the_record_is_cut_changes_nothing(name, gaps, breaks, cuts, longest):
    x = np.random.default_rng(0).normal(size=600).cumsum()
    x[gaps] = np.nan
    check_streaming(name, x, [1, 2, 4, 7, longest], breaks, cuts)


@pytest.mark.parametrize("name", NAMES)
def test_a_record_much_longer_than_the_history(name):
    x = 1 + 1e-9 * np.random.default_rng(1).normal(size=1_500_000).cumsum()
    x[700_123] = np.nan
    check_streaming(name, x, 2 ** np.arange(18), [1_200_000], range(0, x.size, 190_001))


def test_the_state_does_not_grow_with_the_record():
    stream = pfcore.StreamingDeviation("tdev", tau0=1, factors=[1, 100])
    chunk = np.random.default_rng(2).normal(size=100_000)
    sizes = []
    for _ in range(60):
        stream.push(chunk)
        sizes.append(len(pickle.dumps(stream)))
    assert max(sizes[30:]) < 1.01 * max(sizes[:10])
    assert stream.result().n[0] == 60 * chunk.size - 2


def test_a_refused_chunk_changes_nothing():
    stream = pfcore.StreamingDeviation("oadev", tau0=1, factors=[1])
    stream.push([0, 1])
    with pytest.raises(pfcore.InputError, match="infinite"):
        stream.push([5, np.inf], breaks=[0])
    assert len(stream.result()) == 0
    stream.push([0])
    assert (stream.result().dev.tolist(), stream.events) == ([pytest.approx(2**0.5)], [])
