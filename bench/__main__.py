"""Runs the suites, prints their ratios, and writes them as JSON.

A suite is a module in `bench/suites` with `run(quick: bool) -> Iterator[Row]`. A missed target is
shown but does not fail the run; results that disagree do.
"""

import argparse
import json
import pkgutil
import platform
import sys
from dataclasses import asdict
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import pfcore
from pfcore import _core
from pfcore._units import format_quantity

from . import suites
from .harness import DisagreementError, Row

_PEERS = ("numpy", "polars", "allantools", "ntpstats", "numba")


def main() -> int:
    known = [module.name for module in pkgutil.iter_modules(suites.__path__)]
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="small inputs; targets do not apply")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures here")
    parser.add_argument("--compare", type=Path, metavar="FILE", help="an earlier run's JSON")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(known):
        parser.error(f"no suite {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    earlier = json.loads(options.compare.read_text())["rows"] if options.compare else []
    before = {(row["case"], row["peer"]): row["ratio"] for row in earlier}

    machine = _machine()
    print(", ".join(f"{key} {value}" for key, value in machine.items()))
    rows = []
    try:
        for suite in options.suites or known:
            print(f"\n{suite:<52}{'against':<30}{'pfcore':>10}{'peer':>11}  ratio")
            for row in import_module(f"bench.suites.{suite}").run(options.quick):
                print(_line(row, options.quick, before.get((row.case, row.peer))), flush=True)
                met = None if options.quick else row.met
                rows.append({"suite": suite, **asdict(row), "ratio": row.ratio, "met": met})
    except DisagreementError as error:
        print(f"results disagree: {error}", file=sys.stderr)
        return 1
    if options.json:
        report = {"quick": options.quick, "machine": machine, "rows": rows}
        options.json.write_text(json.dumps(report, indent=1) + "\n")
    return 0


def _line(row: Row, quick: bool, before: float | None) -> str:
    ours, theirs = (format_quantity(x, row.unit, 3) for x in (row.pfcore_figure, row.peer_figure))
    line = (
        f"  {row.case:<49} {row.peer:<29} {ours:>10} {theirs:>10}  {row.ratio:.3g}x {row.measure}"
    )
    if row.target is not None and not quick:
        line += f", target {row.target:g}{'' if row.met else ' MISSED'}"
    return line if before is None else f"{line}, was {before:.3g}x"


def _machine() -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": models[0] if models else platform.processor(),
        "threads": _core.settings.threads(),
        "simd": _core.settings.simd_level(),
        "python": platform.python_version(),
        "pfcore": pfcore.__version__,
        **{peer: metadata.version(peer) for peer in _PEERS},
    }


if __name__ == "__main__":
    sys.exit(main())
