"""The four kinds of step that every circuit is made of, and how they move Paulis."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

from qiskit.circuit import ParameterExpression

from ..._algebra.actions import EXACT
from ..._algebra.tableau import SignedPauli
from .one_qubit import AXES, pullbacks_of

Angle: TypeAlias = float | ParameterExpression
EIGHTH_TURN = math.pi / 4


class Local(NamedTuple):
    """A one-qubit Clifford."""

    wire: int
    element: int


class Entangler(NamedTuple):
    """C(P, Q) = (1 + P + Q − PQ)/2, its own inverse. CZ is C(Z, Z), and CX is C(Z, X)."""

    first: int
    second: int
    first_axis: int
    second_axis: int


class Rotation(NamedTuple):
    """exp(−i·angle/2·P)."""

    wire: int
    axis: int
    angle: Angle


class Fence(NamedTuple):
    """The instruction at some place of ``circuit.data``, which stays as it is."""

    place: int
    wires: tuple[int, ...]


CliffordStep: TypeAlias = Local | Entangler
Step: TypeAlias = Local | Entangler | Rotation | Fence


class Steps(NamedTuple):
    """An operator: exp(i·phase) times the steps, the first applied first."""

    steps: list[Step]
    phase: Angle = 0.0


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


def eighths_in(angle: Angle, tolerance: float = EXACT) -> int | None:
    """The angle as a multiple of π/4, if it is one."""
    if is_unbound(angle):
        return None
    count = round(angle / EIGHTH_TURN)
    if abs(angle - count * EIGHTH_TURN) > tolerance:
        return None
    return count


def negated(pauli: SignedPauli) -> SignedPauli:
    """Minus the operator."""
    return SignedPauli(pauli.x, pauli.z, pauli.phase ^ 2)


def paulis_of_wire(x: SignedPauli, z: SignedPauli) -> list[SignedPauli]:
    """All the Paulis of a wire by axis, from its X and Z."""
    return [SignedPauli(), x, z, SignedPauli(phase=1).times(x).times(z)]


class Pullbacks:
    """``paulis[wire][axis]`` is that Pauli pulled back through the Cliffords applied so far."""

    def __init__(self, num_wires: int) -> None:
        self.paulis = [
            paulis_of_wire(SignedPauli(x=1 << wire), SignedPauli(z=1 << wire))
            for wire in range(num_wires)
        ]

    def apply_local(self, local: Local) -> None:
        """Apply a one-qubit Clifford."""
        old = self.paulis[local.wire]
        self.paulis[local.wire] = [
            negated(old[axis]) if negative else old[axis]
            for axis, negative in pullbacks_of(local.element)
        ]

    def apply_entangler(self, entangler: Entangler) -> None:
        """Apply an entangler."""
        first, second = self.paulis[entangler.first], self.paulis[entangler.second]
        for axis in AXES:
            if axis != entangler.first_axis:
                first[axis] = first[axis].times(second[entangler.second_axis])
            if axis != entangler.second_axis:
                second[axis] = second[axis].times(first[entangler.first_axis])
