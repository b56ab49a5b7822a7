"""Tables as aligned text and as HTML."""

from collections.abc import Iterable, Mapping, Sequence

from ._text import printable


def text_table(columns: Mapping[str, Sequence[str]], *, most_rows: int | None = None) -> str:
    """Right-aligned `columns` under their titles. Past `most_rows`, the middle is left out."""
    aligned = []
    for title, cells in columns.items():
        texts = [printable(text) for text in (title, *_shortened(cells, most_rows))]
        width = max(map(len, texts))
        aligned.append([text.rjust(width) for text in texts])
    return "\n".join("  ".join(row) for row in zip(*aligned, strict=True))


def html_table(
    columns: Mapping[str, Sequence[str]], *, caption: str = "", most_rows: int | None = None
) -> str:
    """The same table for a notebook or a page. Every text is escaped."""
    from html import escape

    def row(tag: str, texts: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

    rows = zip(*(_shortened(cells, most_rows) for cells in columns.values()), strict=True)
    body = "\n".join(row("td", cells) for cells in rows)
    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    return f"<table>{title}<thead>{row('th', columns)}</thead><tbody>\n{body}\n</tbody></table>"


def _shortened(cells: Sequence[str], most: int | None) -> Sequence[str]:
    if most is None or len(cells) <= most:
        return cells
    return [*cells[: most // 2], "...", *cells[-(most // 2) :]]
