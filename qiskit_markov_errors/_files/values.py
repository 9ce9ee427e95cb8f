"""Numbers and names as people type them."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from decimal import Decimal

# The length of each unit in which Qiskit gives times.
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_NUMBER = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,3})?) *(%?)", re.IGNORECASE
)


def parse_number(text: str) -> Decimal | None:
    """A number such as ``0.001``, ``0,001``, ``1E-3`` or ``0.1%``, or ``None`` if it is not one."""
    match = _NUMBER.fullmatch(
        text.strip().replace(",", ".").replace("−", "-").replace("\u202f", " ")
    )
    if match is None:
        return None
    return Decimal(match[1]).scaleb(-2) if match[2] else Decimal(match[1])


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    choices = sorted(choices)
    nearest = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(choices)}."


def as_csv_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") or text[:1] in ("\t", "\r") else text
