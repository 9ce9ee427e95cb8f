"""Tables as spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from .text import PathLike, file_error
from .values import parse_number

_SEPARATORS = ",;\t|"
_MAX_TITLE_LINES = 100
_MAX_HEADER_LENGTH = 100_000
# Digits in groups of three, and perhaps a fraction.
_GROUPED = r"[1-9][0-9]{0,2}([.,' \u202f])[0-9]{3}(?:\1[0-9]{3})*([.,][0-9]+)?"


class Row(NamedTuple):
    """The cells of a row without their surrounding spaces, and the line on which it ends."""

    line: int
    cells: list[str]


def find_table(text: str, path: PathLike, is_header: Callable[[list[str]], bool]) -> list[Row]:
    """The header and the rows below it, or nothing if no line is such a header.

    The header tells the separator. Whatever is above it is a title. Empty rows and rows that
    start with ``#`` are left out.
    """
    lines = text.split("\n")
    for skipped, line in enumerate(lines[:_MAX_TITLE_LINES]):
        if len(line) >= _MAX_HEADER_LENGTH or line.lstrip().startswith("#"):
            continue
        for separator in _SEPARATORS:
            if is_header([cell.strip(' "') for cell in line.split(separator)]):
                return _rows(lines, skipped, separator, path)
    return []


def _rows(lines: list[str], skipped: int, separator: str, path: PathLike) -> list[Row]:
    text = io.StringIO("\n".join(lines[skipped:]))
    reader, rows = csv.reader(text, delimiter=separator, skipinitialspace=True), []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("#"):
                rows.append(Row(skipped + reader.line_num, cells))
    except csv.Error as error:
        raise file_error(path, skipped + reader.line_num, f"{error}.") from None
    return rows


class Numbers:
    """The numbers of one table. Whether 1,560 has a decimal comma shows in its other cells."""

    def __init__(self, cells: Iterable[str]) -> None:
        plain = (re.fullmatch(r"[+-]?(0([.,])[0-9]+|[0-9]+([.,])[0-9]{4,}).*", c) for c in cells)
        self._decimal_marks = {found[2] or found[3] for found in plain if found}

    def read(self, cell: str) -> Decimal | None:
        """The number, or ``None`` if the cell is not one."""
        grouped = re.fullmatch(_GROUPED, cell)
        if grouped:
            mark, fraction = grouped[1], grouped[2]
            may_be_decimal = mark in (self._decimal_marks or ".,")
            if not may_be_decimal or (fraction and fraction[0] != mark):
                cell = cell.replace(mark, "")
        return parse_number(cell)
