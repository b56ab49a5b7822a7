"""Input past a limit is refused in little memory, and no damage ends in a foreign error."""

import gzip
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfcore

PAST_A_LIMIT = {
    "line": lambda: "1.5\n" * 9000 + "1" * (2 << 20) + "\n",
    "columns": lambda: ("1.5," * 1001 + "2\n") * 3,
    "header": lambda: "# remark\n" * 120_000 + "1.5\n",
    "unpacked size": lambda: gzip.compress(b"1.5\n2.5\n" + b"#".ljust(2**20 - 1) + b"\n") * 1000,
    "empty slots": lambda: "".join(f"{t} {t % 3}\n" for t in [*range(50), 2 * 10**9]),
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_a_limit_is_named_and_costs_little(saved, limit):
    path = saved(PAST_A_LIMIT[limit]())
    tracemalloc.start()
    try:
        with pytest.raises(pfcore.InputError, match="the limit"):
            pfcore.read(path)
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


def lines(form, header=""):
    return (header + "".join(form.format(n=n, v=n * 7 % 5) + "\n" for n in range(14))).encode()


SEEDS = [
    lines("{v}.5e-09"),
    lines("60000.{n:05d},{v}.5", "MJD,phase (ns)\n"),
    lines("14/03/2025 10:00:{n:02d};{v},5 ns"),
    lines("1{n:02d}.00000000000{v} chA", "# TAPR TICC\n# Timestamp Wrap: 3\n"),
    lines("{n:02d}.000000{v} {n:02X}"),
    lines("9.999,99{v} MHz"),
    lines("220321*0000{n:02d}.848  20000000.0571894012{v}  0.0000000"),
    lines("61016 {n}.878 0.00000185{v} -33.344 6"),
    lines("{v}e-9", "PER 0.1\nSCA 2\nTIC\n"),
    lines("{n} 1000000{v}", "# Pendulum TimeView\n# FREQUENCY A\n# Measuring time: 1 s\n"),
    lines("AS G01 2019 01 08 00 {n:02d} 0.0 1 {v}E-3", "2 C RINEX VERSION / TYPE\nEND OF HEADER\n"),
    *(path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("stored/record-1.*"))),
]
PIECES = st.binary(max_size=3) | st.sampled_from(
    [b"", b"\n", b"\r", b",", b" ", b'"', b"#", b"-", b"e999", b"9" * 30, b"nan", b"0", b"."]
)


@pytest.mark.parametrize("seed", range(len(SEEDS)))
@given(edits=st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 12), PIECES), max_size=4))
def test_a_mutated_file_is_read_or_refused(read, seed, edits):
    content = bytearray(SEEDS[seed])
    for place, length, piece in edits:
        place %= len(content)
        content[place : place + length] = piece
    try:
        assert len(read(bytes(content))) > 0
    except pfcore.InputError:
        assert edits
