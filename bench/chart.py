"""The chart of docs/performance.md: python -m bench.chart FIGURES.json CHART.png"""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

from pfcore._units import format_quantity

_COLOURS = {"pfcore": "#0072b2", "other": "#999999"}
_PEERS = ("allantools", "ntpstats", "numba, parallel fast-math")


def draw(figures: Path, chart: Path) -> None:
    """The time of each program, for each deviation that was run on one thread and on all."""
    report = json.loads(figures.read_text())
    rows = [row for row in report["rows"] if row["suite"] == "deviations"]
    alone = {row["case"]: row["pfcore_figure"] for row in rows if row["peer"] == _PEERS[0]}
    cases = [case for case in alone if f"{case}, one thread" in alone]
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    panels = figure.subplots(2, len(cases) // 2, sharex=True)
    for ax, case in zip(panels.flat, cases, strict=True):
        times = {
            f"pfcore, {report['machine']['threads']} threads": alone[case],
            "pfcore, 1 thread": alone[f"{case}, one thread"],
        }
        peers = (row for row in rows if row["case"] == case and row["peer"] in _PEERS)
        times |= {row["peer"].partition(",")[0]: row["peer_figure"] for row in peers}
        names = sorted(times, key=times.__getitem__)
        colours = [_COLOURS.get(name.partition(",")[0], _COLOURS["other"]) for name in names]
        bars = ax.barh(names, [times[name] for name in names], color=colours, log=True)
        ax.bar_label(bars, [format_quantity(times[name], "s", 2) for name in names], padding=3)
        ax.set(ylim=(4.6, -0.6), xlim=(min(alone[one] for one in cases) / 3, 40))
        ax.set_title(case.replace("1e+0", "1e"), loc="left", fontsize="medium")
        ax.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("Seconds for all octave taus (logarithmic)", fontsize="medium")
    figure.savefig(chart, dpi=110)


if __name__ == "__main__":
    draw(*map(Path, sys.argv[1:3]))
