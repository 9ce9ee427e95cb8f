"""Adding up rotations, wherever they are, so that as few as possible are left.

Two rotations merge if they pull back to the same Pauli and nothing between them anticommutes with
it. A sum that is a multiple of π/2 becomes a Clifford. Qiskit's synthesis also leaves stray angles
that only cancel three at a time, so rotations of one qubit that meet are multiplied out.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..._algebra.actions import EXACT, FLOATING_POINT
from ..._algebra.tableau import SignedPauli
from . import euler
from .one_qubit import AXES, Z, quarter_turns
from .steps import (
    EIGHTH_TURN,
    Angle,
    Entangler,
    Fence,
    Local,
    Pullbacks,
    Rotation,
    Step,
    Steps,
    as_angle,
    eighths_in,
    is_unbound,
)

# Looking no further back than this many visits keeps the work linear in the circuit.
_REACH = 2000
_MOST_MULTIPLIED = 9
_MOST_ROUNDED = 5 * EXACT


def merged(circuit: Steps, num_wires: int, tolerance: float, any_angle: bool) -> Steps:
    """The same operator with fewer rotations. Those by an odd multiple of π/4 turn by ±π/4.

    An angle within ``tolerance`` of a multiple of π/4 is taken for it. Without ``any_angle``
    angles are only added, since the device could not make those of a product.
    """
    merger = _Merger(num_wires, tolerance, any_angle)
    for step in circuit.steps:
        if isinstance(step, Local):
            merger.add_local(step)
        elif isinstance(step, Rotation):
            merger.add_rotation(step)
        elif isinstance(step, Entangler):
            merger.add_entangler(step)
        else:
            merger.add_fence(step)
    for wire in range(num_wires):
        merger.multiply_out(wire, Z)
    return Steps([step for step in merger.steps if step], circuit.phase + merger.phase)


@dataclass(slots=True)
class _Visit:
    """A rotation that is among the steps so far."""

    pauli: SignedPauli
    angle: Angle
    place: int
    """In ``steps``."""
    number: int
    """In ``obstacles``."""

    def angle_about(self, pauli: SignedPauli) -> Angle:
        """Its angle about the same Pauli, which may have the other sign."""
        if pauli.phase == self.pauli.phase:
            return self.angle
        return -self.angle


class _Merger:
    """Takes the steps in order, and moves earlier rotations forward to those that they join."""

    def __init__(self, num_wires: int, tolerance: float, any_angle: bool) -> None:
        self.steps: list[Step | None] = []
        self.phase = self._rounded = 0.0
        self._num_wires, self._tolerance, self._any_angle = num_wires, tolerance, any_angle
        self._pullbacks = Pullbacks(num_wires)
        self._visits: dict[int, list[_Visit]] = {}
        # The vector of each rotation and of each fence's X and Z; 0 for a rotation that has left.
        self._obstacles: list[int] = []
        # The wires with a rotation since their last entangler or fence, and the vector of that.
        self._turned: set[int] = set()
        self._last_used = [self._vector(paulis[Z]) for paulis in self._pullbacks.paulis]

    def _vector(self, pauli: SignedPauli) -> int:
        return pauli.x | pauli.z << self._num_wires

    def add_local(self, local: Local) -> None:
        if local.element:
            self.steps.append(local)
            self._pullbacks.apply_local(local)

    def add_entangler(self, entangler: Entangler) -> None:
        self._use(entangler.first, entangler.first_axis)
        self._use(entangler.second, entangler.second_axis)
        self.steps.append(entangler)
        self._pullbacks.apply_entangler(entangler)

    def add_fence(self, fence: Fence) -> None:
        wires = [wire for wire in fence.wires if wire < self._num_wires]
        for wire in wires:
            self._use(wire, Z)
        for wire in wires:
            self._obstacles += map(self._vector, self._pullbacks.paulis[wire][1:3])
        self.steps.append(fence)

    def _use(self, wire: int, axis: int) -> None:
        self.multiply_out(wire, axis)
        self._last_used[wire] = self._vector(self._pullbacks.paulis[wire][axis])

    def add_rotation(self, rotation: Rotation) -> None:
        wire, axis, angle = rotation
        pauli = self._pullbacks.paulis[wire][axis]
        if not self._is_clifford(angle):
            earlier = self._visits.get(self._vector(pauli))
            if earlier and self._can_come_forward(earlier[-1]):
                angle = as_angle(angle + earlier[-1].angle_about(pauli))
                self._remove(earlier[-1])
        eighths = eighths_in(angle, self._tolerance)
        if eighths is None:
            self._place(Rotation(wire, axis, angle), pauli)
            return
        self._note_rounding(abs(angle - eighths * EIGHTH_TURN))
        quarters = int(eighths / 2)
        if eighths % 2:
            self._place(Rotation(wire, axis, (eighths - 2 * quarters) * EIGHTH_TURN), pauli)
        element, phase = quarter_turns(axis, quarters % 8)
        self.phase += phase
        self.add_local(Local(wire, element))

    def _note_rounding(self, size: float) -> None:
        """Many tiny angles must not add up to a real one, unless the rounding was announced."""
        self._rounded += size
        if self._tolerance == EXACT and self._rounded > _MOST_ROUNDED:
            self._tolerance = 100 * FLOATING_POINT

    def _is_clifford(self, angle: Angle) -> bool:
        eighths = eighths_in(angle, self._tolerance)
        return eighths is not None and eighths % 2 == 0

    def _place(self, rotation: Rotation, pauli: SignedPauli) -> None:
        visit = _Visit(pauli, rotation.angle, len(self.steps), len(self._obstacles))
        self._visits.setdefault(self._vector(pauli), []).append(visit)
        self._obstacles.append(self._vector(pauli))
        self.steps.append(rotation)
        self._turned.add(rotation.wire)

    def _remove(self, visit: _Visit) -> None:
        """Take out the last visit of its Pauli."""
        self._visits[self._vector(visit.pauli)].pop()
        self.steps[visit.place], self._obstacles[visit.number] = None, 0

    def _can_come_forward(self, visit: _Visit, along_with: frozenset[int] = frozenset()) -> bool:
        """Whether it commutes with all later obstacles, but for those of the given numbers."""
        if len(self._obstacles) - visit.number > _REACH:
            return False
        crossed = visit.pauli.z | visit.pauli.x << self._num_wires
        for number, vector in enumerate(self._obstacles[visit.number :], visit.number):
            if vector & crossed and (vector & crossed).bit_count() & 1 and number not in along_with:
                return False
        return True

    def _meeting(self, wire: int) -> list[tuple[int, _Visit]]:
        """The last rotations with values that can all come to a wire, in order, with their axes."""
        recent = [
            (axis, visit)
            for axis in AXES
            for visit in self._visits.get(self._vector(self._pullbacks.paulis[wire][axis]), [])[
                -_MOST_MULTIPLIED:
            ]
        ]
        if len(recent) < 3:
            return []
        recent.sort(key=lambda entry: -entry[1].number)
        meeting: list[tuple[int, _Visit]] = []
        for axis, visit in recent[:_MOST_MULTIPLIED]:
            later = frozenset(other.number for _, other in meeting)
            if is_unbound(visit.angle) or not self._can_come_forward(visit, later):
                break
            meeting.append((axis, visit))
        return meeting[::-1]

    def multiply_out(self, wire: int, next_axis: int) -> None:
        """Rewrite the rotations that meet on a wire, if fewer do or the last can then go on."""
        if wire not in self._turned or not self._any_angle:
            return
        self._turned.remove(wire)
        meeting, paulis = self._meeting(wire), self._pullbacks.paulis[wire]
        if len(meeting) < 3:
            return
        old = [(axis, visit.angle_about(paulis[axis])) for axis, visit in meeting]
        last_axis = [self._vector(pauli) for pauli in paulis].index(self._last_used[wire])
        new = euler.three_turns(old, (last_axis, next_axis), self._tolerance)
        if sum(not self._is_clifford(angle) for _, angle in new) == len(old):
            is_stray = any(eighths_in(angle) is None for _, angle in old)
            if old[-1][0] == next_axis or not is_stray:
                return
        for _, visit in reversed(meeting):
            self._remove(visit)
        for axis, angle in new:
            self.add_rotation(Rotation(wire, axis, angle))
        self._turned.discard(wire)
