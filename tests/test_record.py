import copy
import pickle
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pfcore
from pfcore import Event, InputError, Record

NAN = np.nan


@pytest.mark.parametrize(
    "values",
    [
        [1, None, 3],
        np.array([1, NAN, 3], dtype=np.float32),
        np.array([1, 0, NAN, 0, 3])[::2],
        np.array([1, NAN, 3], dtype=">f8"),
        np.ma.array([1, 2, 3], mask=[0, 1, 0]),
        pl.Series([1, None, 3]),
        pd.Series([1, None, 3], dtype="Int64"),
    ],
    ids=lambda values: type(values).__name__,
)
def test_any_real_column_is_taken_with_its_gaps(values):
    record = Record(values, tau0=1)
    assert_array_equal(record.values, [1, NAN, 3])
    assert (len(record), record.samples, record.gaps) == (3, 2, 1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"values": [1, np.inf]}, r"values\[1\] is infinite"),
        ({"values": [[1, 2]]}, "one column"),
        ({"values": [1j]}, "real numbers"),
        ({"values": "phase.dat"}, "pfcore.read"),
        ({"tau0": 0}, "tau0"),
        ({"kind": "time"}, "phase, frequency, hertz"),
        ({"breaks": [3]}, "outside"),
        ({"breaks": [0.5]}, "whole"),
        ({"start": 60000}, "datetime"),
        ({"events": ["step"]}, "Event"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(InputError, match=message):
        Record(**{"values": [1, 2], "tau0": 1, **keywords})


def test_values_are_borrowed_and_the_caller_keeps_the_right_to_write():
    values = np.arange(3.0)
    record = Record(values, tau0=1)
    assert np.shares_memory(record.values, values)
    assert values.flags.writeable


@pytest.mark.parametrize(
    "clone", [lambda r: r, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_a_record_and_its_copies_cannot_change(clone):
    record = clone(Record([1, 2, 3], tau0=2, breaks=[1], events=[Event(1, "restart")], notes="A."))
    assert (record.tau0, record.events, record.notes) == (2, (Event(1, "restart"),), ("A.",))
    for array in record.values, record.breaks:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(AttributeError):
        record.tau0 = 1


def test_breaks_and_events_are_put_in_order():
    events = [Event(2, "step"), Event(1, "missed")]
    record = Record(range(4), tau0=1, breaks=[4, 2, 0, 1, 2], events=events)
    assert record.breaks.tolist() == [1, 2]
    assert [event.slot for event in record.events] == [1, 2]


def test_start_is_held_in_utc():
    noon = datetime(2026, 3, 1, 12, tzinfo=UTC)
    for start in noon.replace(tzinfo=None), noon.astimezone(timezone(timedelta(hours=9))):
        held = Record([0], tau0=1, start=start).start
        assert (held, held.utcoffset()) == (noon, timedelta(0))


def test_frequency_integrates_from_zero_and_each_gap_is_a_break():
    phase = Record([1, 2, NAN, 3, NAN, NAN, 4], tau0=10, kind="frequency").to_phase()
    assert_array_equal(phase.values, [0, 10, 30, 30, 60, NAN, 60, 100])
    assert phase.breaks.tolist() == [3, 6]
    assert "2 breaks" in phase.notes[-1]


def test_frequency_is_unknown_beside_a_gap_and_into_a_break():
    frequency = Record([0, 2, NAN, 6, 10, 90, 92], tau0=2, breaks=[5]).to_frequency()
    assert_array_equal(frequency.values, [1, NAN, NAN, 2, NAN, 1])
    assert (frequency.kind, frequency.breaks.size) == ("frequency", 0)


def test_an_event_at_the_last_phase_point_stays_inside_the_frequency_record():
    record = Record([0, 1, 2], tau0=1, events=[Event(2, "suspect")])
    assert record.to_frequency().events == (Event(1, "suspect"),)


@given(st.lists(st.none() | st.integers(-1000, 1000), max_size=40))
def test_frequency_survives_the_way_through_phase(values):
    record = Record(values, tau0=0.25, kind="frequency")
    assert_array_equal(record.to_phase().to_frequency().values, record.values)


def test_integration_does_not_gather_rounding():
    phase = Record(np.full(1_000_000, 0.1), tau0=1, kind="frequency").to_phase()
    assert_allclose(phase.values, 0.1 * np.arange(1_000_001), rtol=3e-16)


@pytest.mark.parametrize("convert", [Record.to_phase, Record.to_frequency])
def test_hertz_asks_for_the_nominal_frequency(convert):
    with pytest.raises(pfcore.Error, match="nominal"):
        convert(Record([1e7, 1e7], tau0=1, kind="hertz"))


def test_the_table_has_times_and_null_gaps():
    start = datetime(2026, 3, 1, tzinfo=UTC)
    assert Record([1, NAN], tau0=0.1, start=start).to_polars().rows(named=True) == [
        {"time": start, "elapsed": 0.0, "phase": 1.0},
        {"time": start + timedelta(seconds=0.1), "elapsed": 0.1, "phase": None},
    ]
    assert Record([], tau0=1, kind="hertz").to_polars().columns == ["elapsed", "hertz"]


def test_repr_gives_the_facts():
    record = Record([1, NAN, 3], tau0=0.1, name="A", breaks=[2], start=datetime(2026, 3, 1))
    assert repr(record) == (
        "<Record 'A': phase, 2 samples, tau0 100 ms, 1 gap, 1 break, from 2026-03-01 00:00:00 UTC>"
    )


def test_a_series_indexed_by_time_gives_its_start():
    index = pd.date_range("2025-03-04 12:00", periods=4, freq="10s", tz="Europe/Berlin")
    record = pfcore.Record(pd.Series([1.0, 2.0, 3.0, 4.0], index), tau0=10)
    assert record.start.isoformat() == "2025-03-04T11:00:00+00:00"
    assert pfcore.Record(pd.Series([1.0, 2.0, 3.0]), tau0=10).start is None
