"""Checks of the numeric arguments that many functions share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._exceptions import InvalidArgumentError, brief

Steps = int | Iterable[int]


def real_number(value: Any, name: str, low: float = 0.0, high: float = math.inf) -> float:
    """Return ``value`` as a float, provided that it is finite and lies in ``[low, high]``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return number
    allowed = f"between {low:g} and {high:g}" if math.isfinite(high) else f"of at least {low:g}"
    if low == -math.inf:
        allowed = "that is finite"
    raise InvalidArgumentError(f"{name} must be a number {allowed}, but it is {brief(value)}.")


def probability(value: Any, name: str) -> float:
    """Return ``value`` as a float, provided that it lies in ``[0, 1]``."""
    return real_number(value, name, 0.0, 1.0)


def whole_number(value: Any, name: str, low: int = 0, high: float = math.inf) -> int:
    """Return ``value`` as an int, provided that it is one and lies in ``[low, high]``."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    allowed = f"from {low} to {high:,}" if math.isfinite(high) else f"of at least {low}"
    raise InvalidArgumentError(f"{name} must be an integer {allowed}, but it is {brief(value)}.")


def one_of(value: Any, name: str, choices: Iterable[str]) -> str:
    """Return ``value``, provided that it is one of ``choices``."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    raise InvalidArgumentError(f"{name} must be one of {choices}, but it is {brief(value)}.")


class Times:
    """The steps that a caller asked about: one integer, or a sequence in any order."""

    def __init__(self, t: Any, last: int | None = None) -> None:
        if t is None and last is not None:
            t = last
        self.single = not isinstance(t, Iterable) or (isinstance(t, np.ndarray) and t.ndim == 0)
        asked = np.atleast_1d(t if self.single else list(t))
        limit = 2**62 if last is None else last
        if asked.size and not (asked.dtype.kind in "iu" and asked.ndim == 1):
            raise InvalidArgumentError(
                f"t must be an integer or a sequence of them, not {brief(t)}."
            )
        for extreme in (asked.min(), asked.max()) if asked.size else ():
            whole_number(int(extreme), "t", 0, limit)
        self.distinct, self._order = np.unique(asked.astype(np.int64), return_inverse=True)

    def answer(self, values: np.ndarray) -> Any:
        """Turn one value for each of ``distinct`` into the shape that the caller used."""
        ordered = np.asarray(values, dtype=float)[self._order]
        return float(ordered[0]) if self.single else ordered

    def pick(self, items: list[Any]) -> Any:
        """The same for results that are not numbers: one of them, or a list."""
        ordered = [items[place] for place in self._order]
        return ordered[0] if self.single else ordered
