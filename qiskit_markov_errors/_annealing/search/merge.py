"""Adding up rotations, wherever they are, so that as few as possible are left.

Two rotations merge if they pull back to the same Pauli and nothing between them anticommutes with
it, as in Zhang and Chen, "Optimizing T gates in Clifford+T circuit as π/4 rotations around Paulis".
A sum that is a multiple of π/2 becomes a Clifford. Qiskit's synthesis also leaves angles that only
cancel three at a time, so rotations that meet on one wire are multiplied out.

If all qubits start in 0, a Pauli that pulls back to a product of Z is a *stabilizer* of the state
until a rotation anticommutes with it or a fence touches it. A rotation about a stabilizer is a
phase, an entangler with one is a Pauli, and rotations whose Paulis differ by one merge.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from ..._algebra.actions import EXACT, FLOATING_POINT
from . import euler
from .angles import T_ANGLE, Angle, added, is_unbound, t_multiple
from .entangler import ExactPauli
from .one_qubit import AXES, Z, one_qubit, quarter_turns
from .primitives import Entangler, ExactFrames, Fence, Local, Primitive, Rotation, RotationCircuit

# Looking no further back than this many obstacles keeps the work linear in the circuit.
_REACH = 2000
# The most rotations that are multiplied out at once.
_MOST_MULTIPLIED = 9
_MOST_ROUNDED = 5 * EXACT
# The most rotations that are searched for one that differs by a stabilizer.
_MOST_ALIKE = 16


def merged(
    circuit: RotationCircuit,
    num_wires: int,
    tolerance: float,
    any_angle: bool,
    is_from_zeros: bool = False,
    resets: frozenset[int] = frozenset(),
) -> RotationCircuit:
    """The same operator with fewer rotations. Those by an odd multiple of π/4 turn by ±π/4.

    An angle within ``tolerance`` of a multiple of π/4 is taken for it. Without ``any_angle``
    angles are only added, since the device could not make those of a product. With
    ``is_from_zeros`` it only gives the same state from there, and needs the places of ``resets``.
    """
    merger = _Merger(num_wires, tolerance, any_angle, is_from_zeros)
    for part in circuit.primitives:
        if isinstance(part, Local):
            merger.add_local(part)
        elif isinstance(part, Rotation):
            merger.add_rotation(part)
        elif isinstance(part, Entangler):
            merger.add_entangler(part)
        else:
            merger.add_fence(part, part.place in resets)
    for wire in range(num_wires):
        merger.multiply_out(wire, Z)
    return RotationCircuit(list(filter(None, merger.done)), [*circuit.phases, merger.phase])


@dataclass(slots=True, eq=False)
class _Pending:
    """A rotation among the primitives so far, which may yet be merged into a later one."""

    pauli: ExactPauli
    angle: Angle
    place: int
    """In ``done``."""
    number: int
    """In ``obstacles``."""

    def angle_about(self, pauli: ExactPauli) -> Angle:
        """Its angle about a Pauli that is the same up to a sign, or up to a stabilizer too."""
        return self.angle if (pauli ^ self.pauli).on_zero > 0 else -self.angle


class _Merger:
    """Takes the primitives in order, and moves rotations forward to those that they join."""

    def __init__(
        self, num_wires: int, tolerance: float, any_angle: bool, is_from_zeros: bool
    ) -> None:
        self.done: list[Primitive | None] = []
        self.phase = self._rounded = 0.0
        self._num_wires, self._tolerance, self._any_angle = num_wires, tolerance, any_angle
        self._frames = ExactFrames(num_wires)
        self._pending: dict[int, list[_Pending]] = {}
        # What a rotation must commute with to come forward: each other rotation, and the X and Z
        # of each wire at a fence. A rotation that has left is 0.
        self._obstacles: list[int] = []
        # From zeros: the X bits of the obstacles, and the rotations by their X bits.
        self._is_from_zeros, self._flips = is_from_zeros, Counter[int]()
        self._alike: dict[int, list[_Pending]] = {}
        # The wires with a rotation since their last entangler or fence, and the Pauli that it used.
        self._turned: set[int] = set()
        self._last_used = [self._vector(frame[Z]) for frame in self._frames.of]

    def _vector(self, pauli: ExactPauli) -> int:
        """The Pauli without its sign: its X bits, and then its Z bits."""
        return pauli.x | pauli.z << self._num_wires

    def _value(self, pauli: ExactPauli) -> int:
        """±1 for a stabilizer, and else 0."""
        if pauli.x or not self._is_from_zeros:
            return 0
        # Mostly the lowest qubit has been turned by itself, which spares a long search.
        if pauli.z and pauli.z & -pauli.z in self._flips:
            return 0
        return 0 if any((x & pauli.z).bit_count() & 1 for x in self._flips) else pauli.on_zero

    def add_local(self, local: Local) -> None:
        if local.clifford:
            self.done.append(local)
            self._frames.apply(local)

    def add_entangler(self, entangler: Entangler) -> None:
        first, second, first_axis, second_axis = entangler
        self._use(first, first_axis)
        self._use(second, second_axis)
        if self._is_from_zeros:
            p, q = self._frames.of[first][first_axis], self._frames.of[second][second_axis]
            # C(P, Q) is Q where P = −1, and P where Q = −1 or PQ = 1. At the other values it is 1.
            for value, wire, axis in (
                (self._value(p), second, second_axis),
                (self._value(q), first, first_axis),
                (-self._value(p ^ q), first, first_axis),
            ):
                if value:
                    self.add_local(Local(wire, int(one_qubit().of_pauli[axis * (value < 0)])))
                    return
        self.done.append(entangler)
        self._frames.apply(entangler)

    def add_fence(self, fence: Fence, is_reset: bool) -> None:
        wires = [wire for wire in fence.wires if wire < self._num_wires]
        for wire in wires:
            self._use(wire, Z)
        for frame in (self._frames.of[wire] for wire in wires):
            self._obstacles += map(self._vector, frame[1:3])
            if not (is_reset and self._value(frame[Z]) > 0):
                self._flips.update(pauli.x for pauli in frame[1:3])
        self.done.append(fence)

    def _use(self, wire: int, axis: int) -> None:
        self.multiply_out(wire, axis)
        self._last_used[wire] = self._vector(self._frames.of[wire][axis])

    def add_rotation(self, rotation: Rotation) -> None:
        wire, axis, angle = rotation
        pauli = self._frames.of[wire][axis]
        if not self._is_clifford(angle):
            if self._value(pauli):
                return
            if earlier := self._partner(pauli):
                angle = added(angle, earlier.angle_about(pauli))
                self._remove(earlier)
        multiple = t_multiple(angle, self._tolerance)
        if multiple is None:
            self._place(Rotation(wire, axis, angle), pauli)
            return
        self._note_rounding(abs(angle - multiple * T_ANGLE))
        quarters = int(multiple / 2)
        if multiple % 2:
            self._place(Rotation(wire, axis, (multiple - 2 * quarters) * T_ANGLE), pauli)
        clifford, phase = quarter_turns(axis, quarters % 8)
        self.phase += phase
        self.add_local(Local(wire, clifford))

    def _partner(self, pauli: ExactPauli) -> _Pending | None:
        """An earlier rotation that can join one about this Pauli."""
        equal = self._pending.get(self._vector(pauli), [])[-1:]
        for pending in equal + self._alike.get(pauli.x, [])[: -_MOST_ALIKE - 1 : -1]:
            is_same = pending in equal or self._value(pauli ^ pending.pauli)
            if is_same and self._can_come_forward(pending):
                return pending
        return None

    def _note_rounding(self, size: float) -> None:
        """Many tiny angles must not add up to a real one, unless the rounding was announced."""
        self._rounded += size
        if self._tolerance == EXACT and self._rounded > _MOST_ROUNDED:
            self._tolerance = 100 * FLOATING_POINT

    def _is_clifford(self, angle: Angle) -> bool:
        multiple = t_multiple(angle, self._tolerance)
        return multiple is not None and multiple % 2 == 0

    def _place(self, rotation: Rotation, pauli: ExactPauli) -> None:
        pending = _Pending(pauli, rotation.angle, len(self.done), len(self._obstacles))
        self._pending.setdefault(self._vector(pauli), []).append(pending)
        self._obstacles.append(self._vector(pauli))
        self.done.append(rotation)
        self._turned.add(rotation.wire)
        if self._is_from_zeros:
            self._alike.setdefault(pauli.x, []).append(pending)
            self._flips[pauli.x] += 1

    def _remove(self, pending: _Pending) -> None:
        self._pending[self._vector(pending.pauli)].remove(pending)
        self.done[pending.place], self._obstacles[pending.number] = None, 0
        if self._is_from_zeros:
            self._alike[pending.pauli.x].remove(pending)
            self._flips[pending.pauli.x] -= 1
            if not self._flips[pending.pauli.x]:
                del self._flips[pending.pauli.x]

    def _can_come_forward(
        self, pending: _Pending, along_with: frozenset[int] = frozenset()
    ) -> bool:
        """Whether it commutes with all later obstacles, but for those of the given numbers."""
        if len(self._obstacles) - pending.number > _REACH:
            return False
        crossed = pending.pauli.z | pending.pauli.x << self._num_wires
        for number, vector in enumerate(self._obstacles[pending.number :], pending.number):
            if vector & crossed and (vector & crossed).bit_count() & 1 and number not in along_with:
                return False
        return True

    def _meeting(self, wire: int) -> list[tuple[int, _Pending]]:
        """The last rotations with values that can all come to a wire, in order, with their axes."""
        recent = []
        for axis in AXES:
            about_it = self._pending.get(self._vector(self._frames.of[wire][axis]), [])
            recent += [(axis, pending) for pending in about_it[-_MOST_MULTIPLIED:]]
        if len(recent) < 3:
            return []
        recent.sort(key=lambda entry: -entry[1].number)
        meeting: list[tuple[int, _Pending]] = []
        for axis, pending in recent[:_MOST_MULTIPLIED]:
            later = frozenset(other.number for _, other in meeting)
            if is_unbound(pending.angle) or not self._can_come_forward(pending, later):
                break
            meeting.append((axis, pending))
        return meeting[::-1]

    def multiply_out(self, wire: int, next_axis: int) -> None:
        """Rewrite the rotations that meet on a wire, if fewer then do.

        It also pays if the last is then about the axis of the next entangler, and so passes that.
        """
        if wire not in self._turned or not self._any_angle:
            return
        self._turned.remove(wire)
        meeting, frame = self._meeting(wire), self._frames.of[wire]
        if len(meeting) < 3:
            return
        old = [(axis, pending.angle_about(frame[axis])) for axis, pending in meeting]
        last_axis = [self._vector(pauli) for pauli in frame].index(self._last_used[wire])
        new = euler.three_turns(old, (last_axis, next_axis), self._tolerance)
        if sum(not self._is_clifford(angle) for _, angle in new) == len(old):
            are_all_t = all(t_multiple(angle) is not None for _, angle in old)
            if old[-1][0] == next_axis or are_all_t:
                return
        for _, pending in reversed(meeting):
            self._remove(pending)
        for axis, angle in new:
            self.add_rotation(Rotation(wire, axis, angle))
        self._turned.discard(wire)
