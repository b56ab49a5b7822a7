"""A large file that has grown is parsed from its last block on."""

import os
from datetime import UTC, datetime, timedelta

import pytest

import pfcore
from archives import assert_as_analyzed, assert_same_output, reprocess, snapshot
from pfcore.files import text
from pfcore.files.runlog import reader
from pfcore.files.runlog.layout import Header
from pfcore.files.table import rows
from pfcore.reprocessing import content

BLOCK = 10_000
START = datetime(2026, 1, 1, tzinfo=UTC)
RUN_HEADER = Header(run="test", channel="A", start=START, tau0=1.0, quantity="interval")


def noise(second):
    return second * second % 977


def local_time(second):
    return f"{START + timedelta(seconds=second):%d.%m.%Y %H:%M:%S}"


# The header, the line for each second, and the reading options.
FORMATS = {
    "clean": ("", lambda s: f"{60_000 + s / 86_400:.8f} {noise(s)}e-12", {}),
    "messy": (
        "time;phase (ns)\n",
        lambda s: f"{local_time(s)};1,{noise(s):04d}" if s % 900 != 500 else "OVERLOAD",
        {"date_order": "dmy"},
    ),
    "labelled": (
        "time,input,phase\n",
        lambda s: f"{s},left,{noise(s)}e-12\n{s},right,{noise(s + 5)}e-12",
        {},
    ),
    "ticc": ("", lambda s: f"{s + 1}.{noise(s):012d} chA\n{s + 1}.{noise(s + 5):012d} chB", {}),
    "ticc with host times": ("", lambda s: f"{1_800_000_000 + s} {s + 1}.{noise(s):012d} chA", {}),
    "picpet": ("", lambda s: f"{s % 100:02d}.{1000 + 4 * (noise(s) % 3):07d} {s % 256:02X}", {}),
    "talk only": ("", lambda s: f"999.{noise(s):03d},5 ns", {}),
    "run log": (
        RUN_HEADER.encode().decode(),
        lambda s: f"{61_041 + s / 86_400:.8f} {s} {noise(s)}e-12 {noise(s)}e-12",
        {},
    ),
}


@pytest.fixture
def parsed(monkeypatch):
    """The size of each block that is really parsed."""
    monkeypatch.setattr(content, "_LARGE_FILE", BLOCK)
    for module, name in ((text, "BLOCK_SIZE"), (rows, "_CLEAN_BLOCK"), (reader, "_PIECE_SIZE")):
        monkeypatch.setattr(module, name, BLOCK)
    sizes, real_key = [], content.key_of_call

    class Counted:
        def __init__(self, parse):
            self.parse = parse

        def __call__(self, block):
            sizes.append(len(block))
            return self.parse(block)

    def parse_block(self, parse, block, real=content.HashedContent.parse_block):
        return real(self, Counted(parse), block)

    monkeypatch.setattr(content.HashedContent, "parse_block", parse_block)
    monkeypatch.setattr(content, "key_of_call", lambda spy, block: real_key(spy.parse, block))
    return sizes


def write(path, form, seconds, cut=0):
    header, line, _ = FORMATS[form]
    data = (header + "".join(f"{line(second)}\n" for second in seconds)).encode()
    path.write_bytes(data[: len(data) - cut])
    return len(data) - cut


@pytest.mark.parametrize("form", FORMATS)
def test_only_the_new_blocks_are_parsed(tmp_path, out, parsed, form):
    path, options = tmp_path / "capture.txt", FORMATS[form][2]
    keywords = {"reduction": None, "stats": "oadev", **options}
    before = write(path, form, range(12_000), cut=5)
    reprocess(path, out, **keywords)
    passes = round(sum(parsed) / before)
    assert passes >= 1
    reprocess(path, out, **keywords)

    parsed.clear()
    added = write(path, form, range(13_000)) - before
    result = reprocess(path, out, **keywords)
    assert passes * added <= sum(parsed) <= passes * (added + 2 * BLOCK) < passes * before / 3
    assert_as_analyzed(result, pfcore.read_channels(path, **options))
    assert_same_output(
        snapshot(out), snapshot(reprocess(path, tmp_path / "new", **keywords).folder)
    )


@pytest.mark.parametrize("form", FORMATS)
def test_a_change_in_an_early_block_is_noticed(tmp_path, out, parsed, form):
    path, options = tmp_path / "capture.txt", FORMATS[form][2]
    write(path, form, range(6000))
    reprocess(path, out, reduction=None, **options)
    lines = path.read_bytes().splitlines(keepends=True)
    # The later blocks keep their bytes, but not the numbers of their lines.
    lines[300] = b"#" * (len(lines[300]) - 3) + b"\n#\n"
    path.write_bytes(b"".join(lines))
    result = reprocess(path, out, reduction=None, **options)
    assert_as_analyzed(result, pfcore.read_channels(path, **options))


def test_the_blocks_of_a_file_that_has_stopped_growing_are_dropped(tmp_path, out, parsed):
    def blocks():
        return list(out.glob(".pfcore-cache/*/*-block-*"))

    write(path := tmp_path / "capture.txt", "ticc", range(6000))
    reprocess(path, out, reduction=None)
    blocks()[0].write_bytes(b"damaged")
    write(path, "ticc", range(6100))
    assert_as_analyzed(reprocess(path, out, reduction=None), pfcore.read_channels(path))
    assert len(blocks()) == path.stat().st_size // BLOCK + 1
    os.utime(path, (0, 0))
    assert reprocess(path, out, reduction=None).parsed == ()
    assert not blocks()
