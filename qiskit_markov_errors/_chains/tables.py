"""Printing tables."""

from __future__ import annotations

from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A line for each row, with the columns padded to one width."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def shortened(items: Sequence[object]) -> str:
    """The first items of a cell."""
    return ",".join(map(str, [*items[:7], "..."] if len(items) > 7 else items))


def printable(name: str) -> str:
    """A user's name or label, in a form that cannot disturb a table."""
    return name if name.isprintable() else repr(name)
