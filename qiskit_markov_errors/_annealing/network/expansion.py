"""Writing any gate on one or two qubits as Cliffords and rotations, with its exact phase."""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.quantum_info import Operator

from ..._algebra import actions
from .one_qubit import X, Y, Z
from .pieces import narrow_action, pieces_of
from .steps import Angle, Rotation, Step, Steps, as_angle

_ROTATION_AXES = {"rx": X, "ry": Y, "rz": Z}
# Qiskit's synthesis of a unitary may round it. A definition further off than this is not used.
_FAITHFUL = 1e-11


def expanded(instruction: CircuitInstruction, wires: tuple[int, ...]) -> Steps | None:
    """The steps of an unlabelled gate on one or two qubits, or ``None`` for anything else."""
    if instruction.label is not None or not 1 <= len(instruction.qubits) <= 2:
        return None
    if actions.is_plain_standard(instruction):
        return _of_standard_gate(instruction, wires)
    operation = instruction.operation
    if instruction.is_parameterized():
        # Only of a plain Gate is it certain that it means what its definition does.
        if type(operation) is not Gate:
            return None
        return _of_definition(operation.definition, wires)
    action = narrow_action(operation)
    if action is None:
        return None
    if action.pullback is not None:
        return _of_clifford(action, wires)
    definition = operation.definition
    if definition is None or np.abs(Operator(definition).data - action.matrix).max() > _FAITHFUL:
        return None
    return _of_definition(definition, wires)


def _reduced(angle: Angle) -> Angle:
    """A huge angle modulo 4π, so that adding to it loses no digits."""
    if isinstance(angle, float) and abs(angle) > 100:
        return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))
    return angle


def _of_standard_gate(instruction: CircuitInstruction, wires: tuple[int, ...]) -> Steps | None:
    name, angles = instruction.name, tuple(map(as_angle, instruction.params))
    values = [angle for angle in angles if isinstance(angle, float)]
    if not math.isfinite(sum(values)):
        return None
    if name in (*_ROTATION_AXES, "p", "u"):
        angles = tuple(map(_reduced, angles))
    if name in _ROTATION_AXES:
        return Steps([Rotation(wires[0], _ROTATION_AXES[name], angles[0])])
    if name == "p":
        return Steps([Rotation(wires[0], Z, angles[0])], angles[0] / 2)
    if name == "u":
        theta, phi, lam = angles
        turns = [(Z, lam), (Y, theta), (Z, phi)]
        return Steps([Rotation(wires[0], *turn) for turn in turns], (phi + lam) / 2)
    if len(values) == len(angles):
        action = actions.standard_action(name, angles)
        if action.pullback is not None:
            return _of_clifford(action, wires)
    return _of_definition(instruction.operation.definition, wires)


def _of_clifford(action: actions.Action, wires: tuple[int, ...]) -> Steps:
    pieces = pieces_of(action)
    return Steps([*pieces.on(wires)], pieces.phase)


def _of_definition(definition: QuantumCircuit | None, wires: tuple[int, ...]) -> Steps | None:
    if definition is None:
        return None
    wire_of = dict(zip(definition.qubits, wires))
    steps: list[Step] = []
    phase = as_angle(definition.global_phase)
    for inner in definition.data:
        part = expanded(inner, tuple(wire_of[qubit] for qubit in inner.qubits))
        if part is None:
            return None
        steps += part.steps
        phase += part.phase
    return Steps(steps, phase)
