"""The frozen files as a set. Each format's own tests open its file and check the values."""

import re
from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_array_equal

import pfcore

STORED = Path(__file__).with_name("stored")


def test_the_manual_lists_each_frozen_file():
    page = (STORED.parents[1] / "docs" / "contributing.md").read_text("utf-8")
    listed = re.findall(r"`([a-z]+-\d+[.a-z]*)`", page)
    assert sorted(listed) == sorted(path.name for path in STORED.glob("[!.]*"))


def test_parquet_of_a_newer_version_is_refused(tmp_path):
    frozen, newer = STORED / "record-1.parquet", tmp_path / "newer.parquet"
    description = pl.read_parquet_metadata(frozen)["pfcore"].replace("record 1", "record 2")
    pl.read_parquet(frozen).write_parquet(newer, metadata={"pfcore": description})
    with pytest.raises(pfcore.InputError, match=r"version 2.*upgrade"):
        pfcore.read(newer)


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]
)
def test_a_run_that_an_editor_saved_again_reads_as_it_did(tmp_path, encoding, end):
    for log in (STORED / "run-1").glob("*.log"):
        (tmp_path / log.name).write_text(log.read_text("utf-8"), encoding, newline=end)
    ours, theirs = pfcore.read(tmp_path), pfcore.read(STORED / "run-1")
    assert (ours.tau0, ours.start, ours.events) == (theirs.tau0, theirs.start, theirs.events)
    assert_array_equal(ours.values, theirs.values)
    assert_array_equal(ours.breaks, theirs.breaks)
