"""Writing each gate on one or two qubits as primitives, with its exact phase."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, Operation, QuantumCircuit
from qiskit.quantum_info import Clifford, Operator

from ..._algebra import actions, matrices
from ..._algebra.actions import Action
from ..._program.kinds import touched_qubits
from .angles import Angle, as_angle
from .entangler import IMAGES, entangler_action
from .one_qubit import AXES, X, Y, Z, clifford_pulling_back, one_qubit
from .primitives import Entangler, Fence, Local, Primitive, Rotation, RotationCircuit

_ROTATION_AXES = {"rx": X, "ry": Y, "rz": Z}
# Qiskit's synthesis of a unitary may round it. A definition further off than this is not used.
_FAITHFUL = 1e-11


class Decomposed(NamedTuple):
    """An instruction, its wires, and its primitives unless it must be a fence."""

    instruction: CircuitInstruction
    wires: tuple[int, ...]
    parts: RotationCircuit | None


class Source:
    """The input, which may be a block on the qubits ``indices`` of a larger circuit.

    Each active qubit is a *wire*: wire w is the input's qubit ``places[w]``, which the noise knows
    as ``qubits[w]``. One more wire keeps in order the instructions that have classical data.
    """

    def __init__(self, circuit: QuantumCircuit, indices: Sequence[int]) -> None:
        self.circuit = circuit
        self.places = touched_qubits(circuit)
        self.qubits = [indices[place] for place in self.places]
        self.num_wires = len(self.qubits) + 1
        wire_of = {circuit.qubits[place]: wire for wire, place in enumerate(self.places)}
        self.instructions: list[Decomposed] = []
        for instruction in circuit.data:
            wires = tuple([wire_of[qubit] for qubit in instruction.qubits if qubit in wire_of])
            self.instructions.append(Decomposed(instruction, wires, _parts(instruction, wires)))

    def rotation_circuit(self, kept: frozenset[int]) -> RotationCircuit:
        """The whole circuit, in which the gates at the ``kept`` places are fences too."""
        found = []
        for place, (instruction, wires, parts) in enumerate(self.instructions):
            if parts is None or place in kept:
                # Control flow may read clbits that it does not list.
                if instruction.clbits or instruction.is_control_flow() or not wires:
                    wires += (len(self.qubits),)
                parts = RotationCircuit([Fence(place, wires)], [])
            found.append(parts)
        return _joined(found, self.circuit.global_phase)


def _joined(circuits: Iterable[RotationCircuit], phase: Angle) -> RotationCircuit:
    whole = RotationCircuit([], [as_angle(phase)])
    for primitives, phases in circuits:
        whole.primitives.extend(primitives)
        whole.phases.extend(phases)
    return whole


def _parts(instruction: CircuitInstruction, wires: tuple[int, ...]) -> RotationCircuit | None:
    if instruction.label is not None or not 1 <= len(instruction.qubits) <= 2:
        return None
    if actions.is_plain_standard(instruction):
        return _of_standard_gate(instruction, wires)
    operation = instruction.operation
    if instruction.is_parameterized():
        # Only of a plain Gate is it certain that it means what its definition does.
        return _of_definition(operation.definition, wires) if type(operation) is Gate else None
    action = _narrow_action(operation)
    if action is None:
        return None
    if action.pullback is not None:
        return clifford_parts(action, wires)
    definition = operation.definition
    if definition is None or np.abs(Operator(definition).data - action.matrix).max() > _FAITHFUL:
        return None
    return _of_definition(definition, wires)


def _reduced(angle: Angle) -> Angle:
    """A huge angle modulo 4π, so that adding to it loses no digits."""
    if isinstance(angle, float) and abs(angle) > 100:
        return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))
    return angle


def _of_standard_gate(
    instruction: CircuitInstruction, wires: tuple[int, ...]
) -> RotationCircuit | None:
    name, angles = instruction.name, tuple(map(as_angle, instruction.params))
    values = [angle for angle in angles if isinstance(angle, float)]
    if not math.isfinite(sum(values)):
        return None
    if name in (*_ROTATION_AXES, "p", "u"):
        angles = tuple(map(_reduced, angles))
    if name in _ROTATION_AXES:
        return RotationCircuit([Rotation(wires[0], _ROTATION_AXES[name], angles[0])], [])
    if name == "p":
        return RotationCircuit([Rotation(wires[0], Z, angles[0])], [angles[0] / 2])
    if name == "u":
        theta, phi, lam = angles
        turns = [(Z, lam), (Y, theta), (Z, phi)]
        return RotationCircuit([Rotation(wires[0], *turn) for turn in turns], [phi / 2, lam / 2])
    if len(values) == len(angles):
        action = actions.standard_action(name, angles)
        if action.pullback is not None:
            return clifford_parts(action, wires)
    return _of_definition(instruction.operation.definition, wires)


def _of_definition(
    definition: QuantumCircuit | None, wires: tuple[int, ...]
) -> RotationCircuit | None:
    if definition is None:
        return None
    wire_of = dict(zip(definition.qubits, wires))
    found = [_parts(inner, tuple(wire_of[q] for q in inner.qubits)) for inner in definition.data]
    return _joined(filter(None, found), definition.global_phase) if all(found) else None


def clifford_parts(action: Action, wires: tuple[int, ...]) -> RotationCircuit:
    """A Clifford as the fewest entanglers, followed by one ``Local`` on each wire."""
    entanglers, cliffords, phase = _decomposed_clifford(action)
    primitives: list[Primitive] = [Entangler(wires[0], wires[1], *axes) for axes in entanglers]
    return RotationCircuit([*primitives, *map(Local, wires, cliffords)], [phase])


@lru_cache(maxsize=2**14)
def _decomposed_clifford(action: Action) -> tuple[Sequence[tuple[int, int]], list[int], float]:
    assert action.pullback is not None
    width = len(action.pullback) // 2
    entanglers = _fewest_entanglers(action.pullback) if width == 2 else ()
    rest = action.matrix
    for axes in entanglers:
        rest = rest @ entangler_action(*axes).matrix
    table, local, cliffords = Action(rest).pullback, np.ones((1, 1)), []
    assert table is not None
    for qubit in range(width):
        images = table[2 * qubit : 2 * qubit + 2, [qubit, -1]]
        cliffords.append(clifford_pulling_back(*images.ravel().tolist()))
        local = matrices.kron(one_qubit().unitaries[cliffords[-1]], local)
    return entanglers, cliffords, float(np.angle(np.vdot(local, rest)))


def _fewest_entanglers(pullback: np.ndarray) -> Sequence[tuple[int, int]]:
    """The axes of a shortest sequence that leaves the first qubit's X and Z on that qubit alone."""
    for length in range(4):
        for path in product(product(AXES, AXES), repeat=length):
            indices = pullback[:2, 0] + 4 * pullback[:2, 1]
            for axes in path:
                indices = IMAGES[axes][indices]
            if indices.max() < 4:
                return path
    raise AssertionError("Three entanglers make any Clifford on two qubits.")


def _narrow_action(operation: Operation) -> Action | None:
    """The action of a gate on one or two qubits, with the phase that ``Operator`` gives it."""
    if not isinstance(operation, Gate | Clifford) or not 1 <= operation.num_qubits <= 2:
        return None
    if isinstance(operation, Clifford):
        return Action(operation.to_matrix())
    return actions.of_operation(operation)


def writable(operations: Iterable[Operation]) -> dict[object, tuple[Operation, Action]]:
    """Those gates that are one-qubit Cliffords or hold one entangler, by name and effect."""
    found: dict[object, tuple[Operation, Action]] = {}
    for gate in operations:
        action = _narrow_action(gate)
        if action is None or action.pullback is None:
            continue
        if len(_decomposed_clifford(action)[0]) == gate.num_qubits - 1:
            found.setdefault((gate.name, action.pullback.tobytes()), (gate, action))
    return found


@cache
def clifford_variants(name: str) -> dict[object, tuple[Operation, Action]]:
    """A standard gate at each choice of angles that makes it another ``writable`` Clifford."""
    gate = actions.standard_gates().get(name)
    if not isinstance(gate, Gate):
        return {}
    choices = product([0, math.pi / 2, math.pi, -math.pi / 2], repeat=len(gate.params))
    return writable(gate.base_class(*angles) if angles else gate for angles in choices)
