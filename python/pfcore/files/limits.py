"""How much a file may ask of time and memory. `docs/formats.md` states the same figures."""

LONGEST_LINE = 1 << 20
"""Bytes."""

MOST_COLUMNS = 1_000

LONGEST_HEADER = 100_000
"""Lines before the first row of data."""

LARGEST_CONTENT = 32 << 30
"""Bytes, after decompression."""

FREE_EXPANSION = 128 << 20
"""Bytes to which any compressed file may grow."""

GREATEST_EXPANSION = 200
"""How many times a file may grow past `FREE_EXPANSION`. Real logs grow 3 to 40 times."""

MOST_EMPTY_SLOTS = 100_000_000
"""In a record, beyond one for each sample: three years of seconds."""
