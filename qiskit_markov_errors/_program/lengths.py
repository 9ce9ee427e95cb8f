"""The length of a delay or a box, however it is written."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from qiskit.circuit import BoxOp, Delay, ParameterExpression
from qiskit.circuit.classical import expr

from .._exceptions import InvalidArgumentError
from .._files.values import SECONDS

_SIGNS = {expr.Binary.Op.ADD: 1, expr.Binary.Op.SUB: -1}
_UNKNOWN = "unknown"


class Length(NamedTuple):
    """A sum of multiples of ``"s"``, of ``"dt"``, of stretches, and of something unknown."""

    terms: dict[Hashable, float]

    @property
    def is_fixed(self) -> bool:
        """Whether it is a number of seconds or of dt."""
        return self.terms.keys() <= {"s", "dt"}

    @property
    def is_known(self) -> bool:
        """Whether it is fixed, or depends on stretches alone."""
        return _UNKNOWN not in self.terms

    @property
    def stretches(self) -> dict[Hashable, float]:
        """The multiple of each stretch."""
        return {key: size for key, size in self.terms.items() if isinstance(key, expr.Stretch)}

    @property
    def is_zero(self) -> bool:
        """Whether it takes no time."""
        return not any(self.terms.values())

    def seconds(self, dt: float | None, qubit: int) -> float:
        """The fixed part. ``qubit`` is for messages."""
        if self.terms.get("dt") and dt is None:
            raise InvalidArgumentError(
                f"A delay on qubit {qubit} is in the unit 'dt', whose length the noise does not "
                "give. Write the delay in seconds."
            )
        seconds = self.terms.get("s", 0.0) + self.terms.get("dt", 0.0) * (dt or 0.0)
        if not math.isfinite(seconds) or (seconds < 0 and self.is_fixed):
            raise InvalidArgumentError(
                f"A delay on qubit {qubit} lasts {seconds} s. Use a finite length of at least 0."
            )
        return seconds


def length_of(operation: Delay | BoxOp) -> Length:
    """The length that is written on an operation."""
    duration = operation.duration
    if isinstance(duration, expr.Expr):
        return Length(_terms(duration))
    if isinstance(duration, ParameterExpression) and duration.parameters:
        return Length({_UNKNOWN: 1.0})
    return Length(_in_unit(float(duration), operation.unit))


def _in_unit(value: float, unit: str) -> dict[Hashable, float]:
    return {"dt": value} if unit == "dt" else {"s": value * SECONDS[unit]}


def _terms(node: expr.Expr) -> dict[Hashable, float]:
    if isinstance(node, expr.Value):
        return _in_unit(node.value.value(), node.value.unit())
    if isinstance(node, expr.Stretch):
        return {node: 1.0}
    if isinstance(node, expr.Binary) and node.op in _SIGNS:
        total = Counter(_terms(node.left))
        total.update({key: _SIGNS[node.op] * size for key, size in _terms(node.right).items()})
        return dict(total)
    if isinstance(node, expr.Binary):
        for length, number in (node.left, node.right), (node.right, node.left):
            if isinstance(number, expr.Value) and isinstance(number.value, int | float):
                factor = number.value
                if node.op == expr.Binary.Op.DIV:
                    factor = 1 / factor if factor else math.inf
                return {key: factor * size for key, size in _terms(length).items()}
    return {_UNKNOWN: 1.0}
