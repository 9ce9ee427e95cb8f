"""A circuit as Cliffords and rotations, between the instructions that stay as they are."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from .angles import Angle
from .entangler import ExactPauli, entangle, initial_frame
from .one_qubit import pullbacks_of


class Local(NamedTuple):
    """A one-qubit Clifford, by its number."""

    wire: int
    clifford: int


class Entangler(NamedTuple):
    """C(P, Q) on two wires."""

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
    """The instruction at some place of ``circuit.data``, which nothing on its wires may pass."""

    place: int
    wires: tuple[int, ...]


CliffordPrimitive: TypeAlias = Local | Entangler
Primitive: TypeAlias = Local | Entangler | Rotation | Fence


class RotationCircuit(NamedTuple):
    """Primitives in time order, and the terms that add up to the global phase."""

    primitives: list[Primitive]
    phases: list[Angle]


class ExactFrames:
    """``of[wire]`` is the frame of a wire, with signs, after the Cliffords applied so far."""

    def __init__(self, num_wires: int) -> None:
        self.of = [initial_frame(wire) for wire in range(num_wires)]

    def apply(self, gate: CliffordPrimitive) -> None:
        """Apply one more Clifford."""
        if isinstance(gate, Local):
            old = self.of[gate.wire]
            self.of[gate.wire] = [
                -old[axis] if negative else old[axis]
                for axis, negative in pullbacks_of(gate.clifford)
            ]
        else:
            first, second = self.of[gate.first], self.of[gate.second]
            entangle(first, second, first[gate.first_axis], second[gate.second_axis])


def pulled_back(
    circuit: RotationCircuit, num_wires: int
) -> tuple[list[tuple[int, ExactPauli, Angle]], ExactFrames]:
    """The place, the Pauli and the angle of each rotation, and the frames at the end."""
    frames, rotations = ExactFrames(num_wires), []
    for place, part in enumerate(circuit.primitives):
        if isinstance(part, Rotation):
            rotations.append((place, frames.of[part.wire][part.axis], part.angle))
        elif not isinstance(part, Fence):
            frames.apply(part)
    return rotations, frames
