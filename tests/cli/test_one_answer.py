"""The three commands give the same numbers for one run."""

import json

import pytest
from numpy.testing import assert_allclose

from benches import run_on
from pfcore.instruments.emulators import Emulator, Signal


@pytest.mark.parametrize(
    ("model", "signal", "options"),
    [
        ("ticc", Signal(1), {}),
        ("hp5334", Signal("0.938196601", "0.1"), {"fence": 0.1, "period": "0.938196601"}),
        ("racal1992", Signal(1, delay=0.995, offset=1e-4), {"wrap": 1}),
    ],
)
def test_live_analyze_and_reprocess_agree_after_restarts(command, tmp_path, model, signal, options):
    run = tmp_path / "run"
    with Emulator(model, signal, virtual=True, faults={20: "missed", 40: "reset"}) as emulator:
        for _ in range(2):
            live = run_on(emulator, model, run, count=70, **options)
    for words in ["analyze"], ["reprocess", "--out", tmp_path / "out"]:
        done = command(*words, run, "--stats", "oadev", "--taus", "octave", "--json")
        channels = json.loads(done.stdout)["channels"]
        for shown, later in zip(live.channels.values(), channels, strict=True):
            record, oadev = later["record"], later["statistics"]["oadev"]
            assert (record["samples"], record["gaps"]) == (shown.samples, shown.gaps)
            assert shown.gaps > 0
            assert oadev["n"][:5] == shown.deviation.n[:5].tolist()
            for column in "tau", "dev", "lo", "hi":
                assert_allclose(oadev[column][:5], getattr(shown.deviation, column)[:5], rtol=1e-9)
