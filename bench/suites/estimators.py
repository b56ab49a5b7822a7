"""Every estimator on octave taus against allantools and ntpstats, and the cost of error bars.

OADEV, MDEV, TDEV and OHDEV are in the `deviations` suite too, on ten times the samples.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import allantools
import numpy as np
from ntpstats import stability

import pfcore
from pfcore._checks import Floats, Integers
from pfcore.stability.catalogue import STATISTICS

from .. import limits
from ..harness import Row, Timed, check_agreement, in_turns, timed
from .deviations import clock_phase

# The peers take a time that grows with the square of these records, or faster.
_SAMPLES = {"pdev": 4000, "mtotdev": 4000, "ttotdev": 4000, "htotdev": 4000, "theo1": 10_000}
_SAMPLES |= {"theobr": 1500, "theoh": 1500}

# What ntpstats calls a statistic. Its `adev` does not overlap, and its `hdev` does.
_NTPSTATS = {name: name for name in ("adev", "oadev", "mdev", "tdev", "totdev", "mtie", "tierms")}
_NTPSTATS |= {"ohdev": "hdev", "mtotdev": "mtot", "ttotdev": "ttot", "htotdev": "htot"}
_NTPSTATS |= {"theo1": "theo1", "theobr": "theobr"}

# allantools has these, but loops over the samples in Python, so ntpstats is the faster peer.
_SLOW_IN_ALLANTOOLS = ("mtotdev", "ttotdev", "htotdev", "theo1", "mtie")

_Best = Callable[..., Timed[Any]]


def run(quick: bool) -> Iterator[Row]:
    phase = clock_phase(100_000 if quick else 10_000_000)
    best = partial(timed, budget=0.01 if quick else 0.5)
    for name in STATISTICS:
        samples = _SAMPLES.get(name, 1_000_000) // (20 if quick else 1)
        yield from _against_peers(name, phase[:samples], best)
    yield from _error_bars(phase)
    yield from _time_per_tau(phase[: phase.size // 10], best)


def _plain(name: str, phase: Floats, **options: Any) -> pfcore.Deviation:
    if STATISTICS[name].is_biased:
        options["correct_bias"] = False
    result: pfcore.Deviation = getattr(pfcore, name)(phase, tau0=1.0, confidence=None, **options)
    return result


def _allantools(name: str, phase: Floats, factors: Integers) -> Floats:
    return np.asarray(getattr(allantools, name)(phase, rate=1.0, taus=factors.astype(float))[1])


def _ntpstats(name: str, phase: Floats, factors: Integers) -> Floats:
    """In full: by default ntpstats subsamples the totals and Theo1."""
    options = {"ci": None, "max_work": 0, "min_terms": 1, "bias_correction": False}
    return np.asarray(
        stability.compute(phase, 1.0, _NTPSTATS[name], factors.tolist(), **options).dev
    )


def _against_peers(name: str, phase: Floats, best: _Best) -> Iterator[Row]:
    case = f"{name.upper()}, {phase.size:,} samples"
    ours = best(partial(_plain, name, phase))
    factors = ours.result.factor
    if name == "theoh":
        # ntpstats defines it on other taus, so there is nothing to hold it against.
        whole = best(partial(_plain, "theobr", phase))
        yield Row(case, "pfcore's TheoBR", ours.seconds, whole.seconds, "cost")
        return

    peers = {}
    if hasattr(allantools, name) and name not in _SLOW_IN_ALLANTOOLS:
        peers["allantools"] = best(partial(_allantools, name, phase, factors), least=1)
    if name in _NTPSTATS:
        peers["ntpstats"] = best(partial(_ntpstats, name, phase, factors), least=1)
    for peer, theirs in peers.items():
        check_agreement(f"{case}, {peer}", ours.result.dev, theirs.result, rtol=1e-7)
    peer = min(peers, key=lambda peer: peers[peer].seconds)
    row = Row(case, peer, ours.seconds, peers[peer].seconds, target=20)
    if row.met:
        yield row
    else:
        # Where the peer itself only reads the data a few times, that is the measure instead.
        yield Row(case, peer, ours.seconds, peers[peer].seconds)
        yield Row(case, "one pass over the data", ours.seconds, limits.one_pass(phase), "cost", 4)


def _error_bars(phase: Floats) -> Iterator[Row]:
    cases: list[tuple[str, Floats, dict[str, Any], float | None]] = [
        (f"{phase.size:.0e} samples", phase, {}, 1.5),
        ("from frequency", np.diff(phase), {"kind": "frequency"}, None),
        ("all taus of 2e+04", phase[:20_000], {"taus": "all"}, None),
    ]
    for case, data, options, target in cases:
        with_bars = partial(pfcore.oadev, data, tau0=1.0, **options)
        ours, bare = in_turns(with_bars, partial(with_bars, confidence=None), rounds=40)
        check_agreement(case, ours.result.dev, bare.result.dev)
        yield Row(
            f"OADEV with error bars, {case}", "without", ours.seconds, bare.seconds, "cost", target
        )


def _time_per_tau(phase: Floats, best: _Best) -> Iterator[Row]:
    """With time linear in the samples, a window a thousand times as long costs about the same."""
    ramp = phase + 1e-9 * np.arange(phase.size)
    for name in ("mtie", "pdev", "mtotdev"):
        long, short = phase.size // 10, max(phase.size // 10_000, 2)
        ours, theirs = (best(partial(_plain, name, ramp, factors=m)) for m in (long, short))
        case = f"{name.upper()} at factor {long:,}"
        yield Row(case, f"factor {short}", ours.seconds, theirs.seconds, "cost", 4)
