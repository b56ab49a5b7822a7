"""Slots from arrival times, against the slots that the arrivals were made from."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import pfcore
from pfcore.timing.slots import SlotCounter


def arrivals(slots, jitter=0.01, drift=0.0, seed=0):
    latency = np.random.default_rng(seed).uniform(0, jitter, len(slots))
    return 1.7e9 + np.asarray(slots) * (1 + drift) + latency


def stalled(times, slot, length):
    """`times` if the host sleeps for `length` from the arrival of `slot`."""
    waking = times[slot] + length + 1e-3 * np.arange(times.size - slot)
    return np.append(times[:slot], np.maximum(times[slot:], waking))


@pytest.mark.parametrize("jitter", [0, 0.01, 0.2, 0.45])
@pytest.mark.parametrize("drift", [0, 1e-4, -1e-3, 0.01])
def test_losses_are_counted_through_jitter_and_drift(jitter, drift):
    rng = np.random.default_rng(1)
    slots = np.cumsum(rng.choice([1, 2, 3, 10], 20_000, p=[0.97, 0.01, 0.01, 0.01]))
    counter = SlotCounter(1, slot=slots[0])
    assert_array_equal(counter.push(arrivals(slots, jitter, drift)), slots)
    assert counter.events == []


def test_a_long_outage_is_counted_at_the_hosts_own_rate():
    slots = np.delete(np.arange(60_000), slice(10_000, 50_000))
    counter = SlotCounter(1)
    assert_array_equal(counter.push(arrivals(slots, drift=1e-4)), slots)
    assert counter.events == []


def test_a_long_outage_after_a_short_run_is_unsure():
    counter = SlotCounter(1)
    counter.push(arrivals([0, 1, 2, 50_000]))
    assert [(event.slot, event.kind) for event in counter.events] == [(50_000, "unsure")]


@pytest.mark.parametrize("length", [0.55, 0.7, 0.85, 1.3, 2.5, 7.8, 25.4])
@pytest.mark.parametrize("slot", [10, 500])
def test_a_stall_and_its_burst_leave_no_gap(length, slot):
    counter = SlotCounter(1)
    assert_array_equal(counter.push(stalled(arrivals(range(600)), slot, length)), range(600))
    assert counter.events == []


def test_a_stall_of_whole_periods_looks_like_a_loss_and_is_owned_up_to():
    counter = SlotCounter(1)
    slots = counter.push(stalled(arrivals(range(200)), 100, 3.0))
    assert_array_equal(slots, np.delete(range(203), [100, 101, 102]))
    assert [(event.slot, event.kind) for event in counter.events] == [(104, "unsure")]


def test_a_loss_within_a_stall_is_marked_late_and_unsure():
    counter = SlotCounter(1)
    slots = counter.push(stalled(arrivals(np.delete(range(200), [100, 101])), 100, 0.4))
    assert_array_equal(slots, np.delete(range(200), [102, 103]))
    assert [event.kind for event in counter.events] == ["unsure"]


@pytest.mark.parametrize("batch", [2, 5, 100])
def test_delivery_in_batches_leaves_no_gap(batch):
    times = arrivals(np.arange(3000) // batch * batch, drift=5e-5)
    assert_array_equal(SlotCounter(1).push(np.sort(times)), range(3000))


def test_arrivals_faster_than_the_period_count_one_each():
    assert_array_equal(SlotCounter(1).push(np.arange(1000) * 1e-3), range(1000))


def test_a_host_clock_that_is_set_back():
    slots = np.delete(np.arange(200), 150)
    times, counter = arrivals(slots), SlotCounter(1)
    times[100:] -= 3600
    assert_array_equal(counter.push(times), slots)
    assert [event.slot for event in counter.events] == [100]


@given(
    steps=st.lists(st.sampled_from([1, 1, 1, 1.1, 0.9, 0, -5, 2, 3.4, 1e4]), max_size=200),
    cuts=st.lists(st.integers(0, 200), max_size=5),
)
def test_slots_rise_wherever_the_times_are_cut(steps, cuts):
    times, whole, cut, parts = np.cumsum(steps), SlotCounter(1), SlotCounter(1), []
    for first, end in pairwise([0, *sorted(cuts), 200]):
        parts.append(cut.push(times[first:end]))
        cut = pickle.loads(pickle.dumps(cut))
    slots = whole.push(times)
    assert_array_equal(np.concatenate(parts), slots)
    assert cut.events == whole.events
    assert (np.diff(slots) > 0).all()


def test_a_missing_time_is_refused():
    with pytest.raises(pfcore.InputError, match=r"times\[1\] is NaN"):
        SlotCounter(1).push([0, np.nan])
