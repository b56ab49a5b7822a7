"""Keeps users' text from acting as anything but text."""


def printable(text: str) -> str:
    """`text` on one line, with each control character spelled out as an escape."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
