"""What Dask sends to a worker is unpickled in place, so its arrays may lie at any address."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pfcore
from pfcore.stability.partial import PartedDeviation

PHASE = pfcore.simulate_noise(4000, alpha=0, adev=1e-11, tau0=1, seed=3)


def misaligned(value):
    buffers = []
    data = pickle.dumps(value, 5, buffer_callback=buffers.append)
    assert buffers
    shifted = [memoryview(bytearray(b"\0" + bytes(buffer)))[1:] for buffer in buffers]
    return pickle.loads(data, buffers=shifted)


@pytest.mark.parametrize(
    "use",
    [
        lambda record: pfcore.mdev(record).dev,
        lambda record: record.gaps,
        lambda record: record.to_frequency().values,
        lambda record: pfcore.average(record, 10).values,
        lambda record: pfcore.remove_drift(record).values,
    ],
)
def test_a_record(use):
    record = pfcore.Record(PHASE, tau0=1, breaks=[1500])
    assert_array_equal(use(misaligned(record)), use(record))


def test_a_statistic_in_parts():
    breaks = np.array([1500])
    parted = misaligned(PartedDeviation("oadev", length=PHASE.size, tau0=1))
    found = parted.finish([parted.sums(misaligned(PHASE), misaligned(breaks), 0, PHASE.size)])
    assert_array_equal(found.dev, pfcore.oadev(PHASE, tau0=1, breaks=breaks).dev)
