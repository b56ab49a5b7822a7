"""Any table of columns: counter exports, spreadsheets' CSV, home-made loggers."""

import re
from dataclasses import replace
from pathlib import PurePath

from ..column import Column
from ..options import Options, find_channel
from ..table.reader import read_table
from ..text import Text

# Loggers that write a file for each input of a TICC tell them apart only by the file's name.
_CHANNEL_IN_NAME = re.compile(r"(?:(?i:ticc)|(?<![A-Za-z])ch)[._-]?([A-D])(?![A-Za-z])")


def parse(text: Text, options: Options) -> list[Column]:
    if not (match := _CHANNEL_IN_NAME.search(PurePath(text.content.name).name)):
        return [read_table(text, options)]
    channel = f"ch{match[1]}"
    if options.channel is not None and find_channel(options.channel, [channel]) == 0:
        return [replace(read_table(text, replace(options, channel=None)), channel=channel)]
    column = read_table(text, options)
    named = column.kind == "timestamps" and options.channel is None
    return [replace(column, channel=channel) if named else column]
