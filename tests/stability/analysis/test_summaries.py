from datetime import UTC, datetime

import numpy as np
import polars as pl
from numpy.testing import assert_allclose, assert_array_equal

from pfcore import Record
from pfcore.stability.analysis.summaries import envelope, period_means

NAN = np.nan


def test_hourly_means_follow_the_utc_hours():
    values = np.random.default_rng(1).normal(size=3000)
    values[::7] = values[1000:2100] = NAN
    record = Record(values, tau0=7, kind="frequency", start=datetime(2026, 3, 1, 22, 40, 3))
    hours = record.to_polars().group_by(pl.col("time").dt.truncate("1h"), maintain_order=True)
    expected = hours.agg(pl.len(), samples=pl.count("frequency"), mean=pl.mean("frequency"))
    found = period_means(record, 3600).to_polars()
    assert found["time"][0] == datetime(2026, 3, 1, 22, tzinfo=UTC)
    assert found.select("time", "slots", "samples").rows() == expected.drop("mean").rows()
    assert 0 in found["samples"]
    assert_allclose(found["mean"], expected["mean"])
    assert_allclose(found["offset"], expected["mean"])


def test_the_offset_of_phase_is_its_slope_and_a_break_voids_only_the_mean():
    means = period_means(Record([0, 2, 4, 6, 0, 1, 50, 51, 9], tau0=2, breaks=[4, 6]), 8)
    assert_array_equal(means.mean, [3, NAN, 9])
    assert_array_equal(means.offset, [1, 0.5, NAN])
    assert (means.time, means.elapsed.tolist()) == (None, [0, 8, 16])


def test_the_envelope_keeps_every_spike_at_its_time_and_leaves_gaps_open():
    values = np.random.default_rng(2).normal(size=1_000_000)
    values[123_456], values[123_457], values[500_000:503_000] = 99, -99, NAN
    elapsed, line = envelope(Record(values, tau0=2), 1000)
    assert (elapsed[line == 99], elapsed[line == -99]) == (246_912, 246_914)
    assert elapsed[np.isnan(line)].tolist() == [1_000_000, 1_002_000, 1_004_000]
    columns = np.delete(values.reshape(1000, -1), [500, 501, 502], axis=0)
    pairs = np.sort(line[~np.isnan(line)].reshape(-1, 2))
    assert_array_equal(pairs.T, [columns.min(axis=1), columns.max(axis=1)])


def test_a_short_record_is_its_own_envelope_and_no_line_crosses_a_break():
    elapsed, line = envelope(Record([1, 2, NAN, 4, 5], tau0=1, breaks=[4]), 100)
    assert_array_equal(line, [1, 2, NAN, 4, NAN, 5])
    assert_array_equal(elapsed, [0, 1, 2, 3, 4, 4])
