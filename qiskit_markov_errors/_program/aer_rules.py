"""What Aer does to a circuit before it looks up noise, as found in its compiler."""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction, ControlledGate, Operation

from .._algebra import actions
from .._noise import names
from .._noise.rules import Rules

# Aer files these under their names, whatever their labels.
_NEVER_LABELLED = frozenset({"pauli", "diagonal", "multiplexer", "initialize"})

# An operation, the positions among the instruction's qubits that it acts on, and its key.
KeyedOperation = tuple[Operation, tuple[int, ...], str]


def key_of(rules: Rules, instruction: CircuitInstruction) -> str:
    """The name or label under which an instruction's noise is filed."""
    name, label = instruction.name, instruction.label
    if label and not rules.ignore_labels and not (rules.from_aer and name in _NEVER_LABELLED):
        return label
    return str(instruction.params[0]) if name == "pauli" else name


def open_controls(instruction: CircuitInstruction) -> list[KeyedOperation] | None:
    """Aer runs a gate with open controls as the closed one between X gates, each with its noise."""
    if "_o" not in instruction.name or not isinstance(
        gate := instruction.operation, ControlledGate
    ):
        return None
    closed = gate.to_mutable()
    closed.ctrl_state = None
    if not (
        closed.name in names.AER_GATES or actions.is_plain_standard(CircuitInstruction(closed))
    ):
        return None
    flips: list[KeyedOperation] = [
        (actions.standard_gates()["x"], (control,), gate.label or "x")
        for control in range(gate.num_ctrl_qubits)
        if not gate.ctrl_state >> control & 1
    ]
    return [*flips, (closed, tuple(range(gate.num_qubits)), gate.label or closed.name), *flips]


def initialization(instruction: CircuitInstruction) -> list[KeyedOperation] | None:
    """Aer runs ``initialize`` with a label or an integer as resets and gates, with their noise."""
    if isinstance(instruction.params[0], complex) and len(instruction.params) > 1:
        return None
    circuit = instruction.operation.definition.decompose()
    return [
        (inner.operation, (circuit.find_bit(inner.qubits[0]).index,), inner.name)
        for inner in circuit.data
    ]
