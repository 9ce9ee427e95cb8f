"""A circuit's instructions by the indices of their qubits, with the blocks written out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qiskit.circuit import Bit, CircuitInstruction, QuantumCircuit

from .._noise.rules import Qubits


def flattened(
    circuit: QuantumCircuit, indices: Sequence[int] | None = None
) -> Iterator[tuple[str, Qubits, CircuitInstruction]]:
    """Each instruction with its name and qubits. Each block comes once, between barriers."""
    index_of = dict(zip(circuit.qubits, indices or range(circuit.num_qubits)))
    for instruction in circuit.data:
        qubits = tuple([index_of[qubit] for qubit in instruction.qubits])
        if not instruction.is_control_flow():
            yield instruction.name, qubits, instruction
            continue
        yield "barrier", qubits, instruction
        # Qiskit 2.3 takes ``break_loop`` for control flow too.
        for block in getattr(instruction.operation, "blocks", ()):
            yield from flattened(block, qubits)
            yield "barrier", qubits, instruction


def final_places(circuit: QuantumCircuit) -> set[int]:
    """The places of the measurements and barriers that only others of them follow."""
    found: set[int] = set()
    busy: set[Bit] = set()
    for place in reversed(range(len(circuit.data))):
        instruction = circuit.data[place]
        bits = (*instruction.qubits, *instruction.clbits)
        if instruction.name in ("measure", "barrier") and busy.isdisjoint(bits):
            found.add(place)
        else:
            busy.update(bits)
    return found
