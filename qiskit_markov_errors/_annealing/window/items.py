"""Sorting a circuit's instructions into Cliffords, which may be rewritten, and the rest."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ..._algebra import actions, matrices
from ..._algebra.actions import Action
from ..._program.decompose import instruction_parts
from ..._program.kinds import touched_qubits
from ..._program.stray_angles import StrayAngles, Gates
from ..pieces import narrow_action

# The Pauli that each of these commutes with, whatever its angle.
_AXES = {"rz": 2, "p": 2, "u1": 2, "t": 2, "tdg": 2, "rx": 1, "ry": 3}
# The gates in which the transpiler leaves stray angles.
_ANGLE_GATES = {"rz", "p", "u1", "u2", "u3", "u", "rx", "ry", "r"}


class Item(NamedTuple):
    """An instruction on the wires of the active qubits. It stays as it is unless ``cliffords``."""

    instruction: CircuitInstruction
    wires: tuple[int, ...]
    cliffords: Gates | None

    @property
    def axis(self) -> int:
        """The code of a Pauli whose rotations may be moved past this gate, or 0."""
        plain = self.instruction.is_standard_gate() and self.instruction.label is None
        return _AXES.get(self.instruction.name, 0) if plain else 0


class Items(NamedTuple):
    """A circuit's items, the qubit of each wire, and the phase that recovering Cliffords left."""

    items: list[Item]
    qubits: list[int]
    phase: float
    recovered: dict[int, Item]
    """The items as they were before stray angles were taken out, by place."""

    def without_recovery(self) -> Items:
        """The items with every stray angle left in."""
        items = [self.recovered.get(place, item) for place, item in enumerate(self.items)]
        return Items(items, self.qubits, 0.0, {})


@dataclass(eq=False)
class _Stretch:
    """Gates with stray angles, and the Cliffords that replace them if the angles cancel."""

    wires: set[int] = field(default_factory=set)
    replacements: dict[int, Gates] = field(default_factory=dict)
    phase: float = 0.0


def _narrow_action(instruction: CircuitInstruction) -> Action | None:
    """The action of an unlabelled gate on one or two qubits."""
    if instruction.is_parameterized() or not instruction.qubits or instruction.label is not None:
        return None
    if actions.is_plain_standard(instruction) and len(instruction.qubits) <= 2:
        parts = instruction_parts(instruction, (0,))
        return parts[0][0] if parts else None
    return narrow_action(instruction.operation)


def read_items(circuit: QuantumCircuit, allow_rounding: bool = False) -> Items:
    """The items of any circuit. Stray angles that cancel are replaced by Cliffords."""
    qubits = touched_qubits(circuit)
    wire_of = {circuit.qubits[index]: wire for wire, index in enumerate(qubits)}
    recovery = _Recovery(allow_rounding)
    items: list[Item] = []
    for instruction in circuit.data:
        wires = tuple([wire_of[qubit] for qubit in instruction.qubits if qubit in wire_of])
        action = _narrow_action(instruction)
        is_clifford = action is not None and action.pullback is not None
        if not (is_clifford and recovery.frames.is_clear(wires)):
            recovery.add(
                len(items),
                action if is_clifford or instruction.name in _ANGLE_GATES else None,
                wires,
            )
        items.append(
            Item(instruction, wires, [(action, wires)] if action and is_clifford else None)
        )
    recovered = {}
    for stretch in recovery.finished:
        for place, gates in stretch.replacements.items():
            recovered[place] = items[place]
            items[place] = items[place]._replace(cliffords=gates)
    return Items(items, qubits, sum(stretch.phase for stretch in recovery.finished), recovered)


class _Recovery:
    """Carries frames along each stretch, and gives a stretch up when a frame cannot go on."""

    def __init__(self, allow_rounding: bool) -> None:
        self.frames = StrayAngles(allow_rounding)
        self.finished: list[_Stretch] = []
        self._stretch_of: dict[int, _Stretch] = {}

    def add(self, place: int, action: Action | None, wires: tuple[int, ...]) -> None:
        frames, support = self.frames, self.frames.support(wires)
        touched = list(dict.fromkeys(self._stretch_of[w] for w in support if w in self._stretch_of))
        if action is None or len(support) > 2:
            for wire in [wire for stretch in touched for wire in stretch.wires]:
                del self._stretch_of[wire], frames.blocks[wire]
            return
        before = frames.with_gate(action.matrix, wires, support)
        gates = frames.absorb(action, wires) or []
        after = frames.matrix(support)
        for clifford, on in reversed(gates):
            after = after @ matrices.embed(
                clifford.matrix, [support.index(w) for w in on], len(support)
            )
        stretch, *others = sorted(touched, key=lambda s: -len(s.replacements)) or [_Stretch()]
        for other in others:
            stretch.wires |= other.wires
            stretch.replacements |= other.replacements
            stretch.phase += other.phase
            self._stretch_of.update(dict.fromkeys(other.wires, stretch))
        stretch.replacements[place] = gates
        stretch.phase += float(np.angle(np.vdot(after, before)))
        for wire in support:
            if wire in frames.blocks:
                stretch.wires.add(wire)
                self._stretch_of[wire] = stretch
            else:
                stretch.wires.discard(wire)
                self._stretch_of.pop(wire, None)
        if not stretch.wires:
            self.finished.append(stretch)
