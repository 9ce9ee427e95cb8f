"""Angles, which may depend on unbound parameters."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

from qiskit.circuit import Parameter, ParameterExpression

from ..._algebra.actions import EXACT

Angle: TypeAlias = float | ParameterExpression
T_ANGLE = math.pi / 4


def as_angle(value: Angle) -> Angle:
    """A float, unless the value depends on a parameter. That of a − a does not."""
    if not isinstance(value, ParameterExpression):
        return float(value)
    try:
        return float(value.numeric(strict=False))
    except TypeError:
        return value


def is_unbound(angle: Angle) -> bool:
    """Whether the angle has no value yet."""
    return isinstance(angle, ParameterExpression)


def t_multiple(angle: Angle, tolerance: float = EXACT) -> int | None:
    """The angle as a multiple of π/4, if it is one. Even multiples are those of Cliffords."""
    if is_unbound(angle):
        return None
    count = round(angle / T_ANGLE)
    return count if abs(angle - count * T_ANGLE) <= tolerance else None


def added(first: Angle, second: Angle) -> Angle:
    """The sum of two angles."""
    if all(len(getattr(angle, "parameters", ())) > 1 for angle in (first, second)):
        return total([first, second])
    return as_angle(first + second)


def total(angles: Iterable[Angle]) -> Angle:
    """The sum of many angles, with like terms collected and added one at a time.

    Qiskit takes minutes to add two sums of 50 terms, and before 2.6 it crashes on a sum of many
    thousands.
    """
    numbers: list[float] = []
    slopes: dict[Parameter, float] = defaultdict(float)
    nonlinear: list[ParameterExpression] = []
    for angle in angles:
        if not isinstance(angle, ParameterExpression):
            numbers.append(angle)
        elif (terms := _linear_terms(angle)) is None:
            nonlinear.append(angle)
        else:
            numbers.append(terms[0])
            for parameter, slope in terms[1].items():
                slopes[parameter] += slope
    nonlinear.sort(key=lambda angle: -len(angle.parameters))
    linear = [slopes[p] * p for p in sorted(slopes, key=lambda p: p.name) if slopes[p]]
    return as_angle(sum(nonlinear + linear, 0.0) + math.fsum(numbers))


def _linear_terms(angle: ParameterExpression) -> tuple[float, dict[Parameter, float]] | None:
    """The constant and the factor of each parameter, or ``None`` if the angle is not linear."""
    try:
        slopes = {parameter: float(angle.gradient(parameter)) for parameter in angle.parameters}
        return float(angle.bind_all(dict.fromkeys(slopes, 0.0))), slopes
    except (TypeError, RuntimeError, ZeroDivisionError):
        return None
