"""Any gate as a list of actions, each narrow enough for a matrix or else a Clifford."""

from __future__ import annotations

import math
from typing import Any

from qiskit.circuit import AnnotatedOperation, CircuitInstruction, QuantumCircuit
from qiskit.transpiler.passes import HighLevelSynthesis

from .._algebra import actions
from .._algebra.actions import Action
from .unbound import Unbound

Parts = list[tuple[Action, tuple[int, ...]]]


def instruction_parts(instruction: CircuitInstruction, qubits: tuple[int, ...]) -> Parts | None:
    """The actions of a gate, or ``None`` if it has no matrix or an angle that is not finite."""
    if not qubits:
        return []
    if instruction.is_parameterized():
        return _unbound_parts(instruction, qubits)
    if not actions.is_plain_standard(instruction):
        return gate_parts(instruction.operation, qubits)
    params = tuple(map(float, instruction.params))
    if params and not math.isfinite(sum(params)):
        return None
    return [(actions.standard_action(instruction.name, params), qubits)]


def _unbound_parts(instruction: CircuitInstruction, qubits: tuple[int, ...]) -> Parts | None:
    # The definition of an evolution is only a product formula, and not its matrix.
    is_evolution = instruction.name == "PauliEvolution" and len(qubits) <= actions.MAX_MATRIX_QUBITS
    definition = None
    if not (actions.is_plain_standard(instruction) or is_evolution):
        definition = getattr(instruction.operation, "definition", None)
    if definition is None:
        return [(Unbound(instruction), qubits)]
    return _definition_parts(definition, qubits)


def gate_parts(operation: Any, qubits: tuple[int, ...]) -> Parts | None:
    """One action if the gate is narrow, else those of its definition; ``None`` if it has none."""
    if not qubits:
        return []
    if operation.name == "xslow" and len(qubits) == 1 and operation.definition is None:
        # IBM's slow X gate has neither a matrix nor a definition.
        return [(actions.standard_action("x"), qubits)]
    widest = actions.MAX_MATRIX_QUBITS
    whole = actions.of_operation(operation, widest if operation.name == "unitary" else 4)
    if whole is not None:
        return [(whole, qubits)]
    definition = getattr(operation, "definition", None)
    if isinstance(operation, AnnotatedOperation) or operation.name == "permutation":
        definition = QuantumCircuit(len(qubits))
        definition.append(operation, definition.qubits)
        synthesis = HighLevelSynthesis(basis_gates=["u", "cx"], qubits_initially_zero=False)
        definition = synthesis(definition)
    parts = None if definition is None else _definition_parts(definition, qubits)
    if parts is None or any(action.pullback is None for action, _ in parts):
        # The whole may be a Clifford although its pieces are not.
        whole = actions.of_operation(operation, 7 if parts else widest)
    return parts if whole is None else [(whole, qubits)]


def clifford_parts(action: Action, qubits: tuple[int, ...]) -> Parts:
    """A wide Clifford as gates on one or two qubits."""
    parts = _definition_parts(action.clifford.to_circuit(), qubits)
    assert parts is not None
    return parts


def _definition_parts(circuit: QuantumCircuit, qubits: tuple[int, ...]) -> Parts | None:
    qubit_of, parts = dict(zip(circuit.qubits, qubits)), []
    for inner in circuit.data:
        on = tuple(qubit_of[qubit] for qubit in inner.qubits)
        if inner.name == "barrier":
            continue
        more = instruction_parts(inner, on)
        if more is None:
            return None
        parts += more
    return parts
