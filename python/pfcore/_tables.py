"""Tables as aligned text."""

from collections.abc import Mapping, Sequence

from ._text import printable


def text_table(columns: Mapping[str, Sequence[str]], *, most_rows: int | None = None) -> str:
    """Right-aligned `columns` under their titles. Past `most_rows`, the middle is left out."""
    aligned = []
    for title, cells in columns.items():
        if most_rows is not None and len(cells) > most_rows:
            cells = [*cells[: most_rows // 2], "...", *cells[-(most_rows // 2) :]]
        texts = [printable(text) for text in (title, *cells)]
        width = max(map(len, texts))
        aligned.append([text.rjust(width) for text in texts])
    return "\n".join("  ".join(row) for row in zip(*aligned, strict=True))
