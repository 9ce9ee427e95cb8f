"""Reported numbers and their units."""

from __future__ import annotations

import math
from decimal import Decimal

from ...._exceptions import InvalidArgumentError, brief
from ...._files.text import UNREADABLE
from ...._files.values import parse_number

# The powers of ten of the units, by what they measure.
_EXPONENTS = {
    "time": {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12},
    "frequency": {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9},
    "probability": {"": 0, "%": -2},
}


def unit_exponent(unit: str, quantity: str, title: str) -> int:
    """The power of ten of a unit of ``"time"``, ``"frequency"`` or ``"probability"``."""
    plain = unit.strip().lower().replace("sec", "s")
    # µ is the only prefix that a change of encoding can mangle.
    if plain.endswith("s") and any(mark in plain for mark in ("µ", "μ", "î¼", "?", UNREADABLE)):
        plain = "us"
    if plain not in _EXPONENTS[quantity]:
        problem = f"has the unit {brief(unit)}" if plain else "has no unit"
        choices = ", ".join(name or "none" for name in _EXPONENTS[quantity])
        raise InvalidArgumentError(f"{brief(title)} {problem}. Give one of: {choices}.")
    return _EXPONENTS[quantity][plain]


def scaled(number: Decimal, exponent: int, quantity: str, title: str) -> float:
    """A reported number in seconds, in hertz or as a probability."""
    value = float(number.scaleb(exponent))
    if quantity == "probability" and not 0 <= value <= 1:
        raise InvalidArgumentError(f"{brief(title)} is {value:g}, but must lie between 0 and 1.")
    if not 0 <= value < math.inf:
        raise InvalidArgumentError(f"{brief(title)} must be finite and not negative.")
    return value


def json_number(value: object, unit: object, quantity: str, title: str) -> float | None:
    """The same for a value and a unit from JSON, or ``None`` if the value is missing."""
    # Python writes a missing number as NaN, which differs from itself.
    if value is None or value != value:
        return None
    number = Decimal(value) if isinstance(value, bool) else parse_number(str(value))
    if number is None:
        raise InvalidArgumentError(f"{title} is {brief(value)}, which is no number.")
    return scaled(number, unit_exponent(str(unit or ""), quantity, title), quantity, title)
