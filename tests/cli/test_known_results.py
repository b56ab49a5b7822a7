"""Small records with results known in closed form, from the file to the JSON of `analyze`."""

import json

import numpy as np
import pytest
from pytest import approx

import pfcore


@pytest.fixture
def analyze(command, tmp_path):
    """The record and the one statistic that `analyze` gives for a file of `lines`."""

    def run(lines, options):
        path = tmp_path / "data.txt"
        if lines is not None:
            path.write_text("".join(f"{line}\n" for line in lines))
        else:
            [path] = tmp_path.iterdir()
        done = command("analyze", path, "--json", *options.split())
        assert done.returncode == 0, done.stderr
        [channel] = json.loads(done.stdout)["channels"]
        [statistic] = channel["statistics"].values()
        return channel["record"], statistic

    return run


def test_a_missing_phase_costs_three_terms(analyze):
    _, oadev = analyze(["nan" if k == 5 else k * k for k in range(20)], "--taus 1")
    assert (oadev["dev"], oadev["n"]) == ([approx(2**0.5)], [15])


def test_a_missing_frequency_costs_two_terms(analyze):
    lines = ["nan" if k == 2 else (-1) ** k for k in range(20)]
    _, oadev = analyze(lines, "--kind frequency --taus 1")
    assert (oadev["dev"], oadev["n"]) == ([approx(2**0.5)], [17])


def test_a_missing_line_is_a_gap(analyze):
    record, oadev = analyze([f"{t} {t}e-9" for t in range(21) if t != 10], "")
    assert (record["samples"], record["gaps"]) == (20, 1)
    assert max(oadev["dev"]) < 1e-22


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_no_term_spans_a_break(analyze, tmp_path, suffix):
    values = [0] * 50 + [np.nan] + [1] * 50
    pfcore.Record(values, tau0=1, breaks=[50]).write(tmp_path / f"data.{suffix}")
    _, oadev = analyze(None, "--taus 2")
    assert (oadev["dev"], oadev["n"]) == ([0], [92])


def test_zero_is_a_value(analyze):
    record, oadev = analyze([0, 1, 0, 1, 0], "--unit ns")
    assert (record["samples"], record["gaps"]) == (5, 0)
    assert oadev["dev"][0] * 1e9 == approx(2**0.5)


@pytest.mark.parametrize(("kind", "scale"), [("--kind frequency", 1), ("--nominal 10MHz", 1e7)])
def test_a_large_mean_frequency_costs_no_digits(analyze, kind, scale):
    _, oadev = analyze(["10000000.000001", "9999999.999999"] * 50_000, f"{kind} --taus 1")
    assert oadev["dev"][0] * scale == approx(1.414e-6, rel=1e-3)


def test_mtie_keeps_the_mean_frequency(analyze):
    _, mtie = analyze([1e-9] * 100, "--kind frequency --stats mtie --taus 10")
    assert mtie["dev"][0] * 1e9 == approx(10)


def test_integers_do_not_overflow(analyze, tmp_path):
    np.save(tmp_path / "data.npy", np.array([0, 100_000] * 10, np.int32))
    assert analyze(None, "--taus 1")[1]["dev"] == [approx(141421.36)]


def test_a_tau_is_not_rounded_down(analyze):
    assert analyze(np.sin(np.arange(100)), "--tau0 0.01 --taus 0.29")[1]["factor"] == [29]


def test_mtie_of_a_long_window(analyze):
    _, mtie = analyze(range(500_000), "--unit ns --stats mtie --taus 100000")
    assert mtie["dev"] == [approx(100e-6)]


def test_time_stamps_keep_a_picosecond_beside_a_million_seconds(analyze):
    lines = ["1000000.000000000001", "1000001.000000000003"]
    _, mtie = analyze(lines, "--kind timestamps --period 1 --stats mtie --taus 1")
    assert mtie["dev"][0] * 1e12 == approx(2)
