"""The instructions that are not gates."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

INLINE_ERRORS = frozenset({"quantum_channel", "kraus"})
PREPARATIONS = frozenset({"reset", "initialize"})
NOT_STEPS = INLINE_ERRORS | PREPARATIONS | {"measure", "barrier"}
NOT_GATES = NOT_STEPS | {"delay"}


def touched_qubits(circuit: QuantumCircuit) -> list[int]:
    """The indices of the qubits that anything but a barrier acts on, in ascending order."""
    touched = {qubit for i in circuit.data if i.name != "barrier" for qubit in i.qubits}
    return [index for index, qubit in enumerate(circuit.qubits) if qubit in touched]
