"""`pfcore analyze`: the stability statistics of a file or a run."""

import argparse

from ..record import Record
from ..stability import Deviation
from ..stability.estimation import estimate
from .console import Exit, UsageError
from .output import Channel, print_channels
from .reading import add_reading_options, read_records
from .statistics import add_statistics_options


def configure(parser: argparse.ArgumentParser) -> None:
    add_reading_options(parser)
    add_statistics_options(parser, default="oadev")
    add = parser.add_argument_group("treatment; nothing is removed unless asked for").add_argument
    add(
        "--remove-outliers",
        nargs="?",
        const=5.0,
        type=float,
        metavar="SIGMAS",
        help="make gaps of values this far from the median frequency (default: 5)",
    )
    add("--remove-drift", action="store_true", help="remove frequency offset and linear drift")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object instead of tables")
    add("--save", metavar="FILE", help="write the record: .dat (Stable32), .csv, .parquet, .npy")


def run(options: argparse.Namespace) -> Exit:
    records = [_treated(record, options) for record in read_records(options)]
    if options.save and len(records) > 1:
        names = ", ".join(record.name for record in records)
        raise UsageError(f"--save writes one record: choose --channel from {names}")
    channels = [Channel.of(record, _deviations(record, options)) for record in records]
    if options.save:
        records[0].write(options.save)
    print_channels(channels, as_json=options.json)
    return Exit.OK


def _treated(record: Record, options: argparse.Namespace) -> Record:
    if options.remove_outliers is not None:
        from ..stability.analysis import remove_outliers

        record = remove_outliers(record, threshold=options.remove_outliers)
    if options.remove_drift:
        from ..stability.analysis import remove_drift

        record = remove_drift(record)
    return record


def _deviations(record: Record, options: argparse.Namespace) -> list[Deviation]:
    return [
        estimate(
            statistic,
            record,
            taus=options.taus,
            confidence=options.confidence,
            alpha=options.alpha,
            correct_bias=options.correct_bias,
        )
        for statistic in options.stats
    ]
