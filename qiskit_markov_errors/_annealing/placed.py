"""A circuit's instructions by the indices of their qubits, and whether a device can run them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Clbit, QuantumCircuit
from qiskit.transpiler import CouplingMap, Target

from .._noise.rules import Qubits


class Placed(NamedTuple):
    """An instruction, with its qubits as indices in the whole circuit."""

    name: str
    qubits: Qubits
    clbits: tuple[Clbit, ...]
    instruction: CircuitInstruction


def placed(circuit: QuantumCircuit, indices: Sequence[int] | None = None) -> Iterator[Placed]:
    """Every instruction in order. Each block of control flow comes once, between barriers."""
    index_of = dict(zip(circuit.qubits, indices or range(circuit.num_qubits)))
    for instruction in circuit.data:
        qubits = tuple([index_of[qubit] for qubit in instruction.qubits])
        if not instruction.is_control_flow():
            yield Placed(instruction.name, qubits, instruction.clbits, instruction)
            continue
        barrier = Placed("barrier", qubits, instruction.clbits, instruction)
        yield barrier
        for block in instruction.operation.blocks:
            yield from placed(block, qubits)
            yield barrier


def unsupported(
    instructions: Sequence[Placed], target: Target | None, coupling: CouplingMap | None
) -> set[tuple[str, Qubits]]:
    """The names and qubits of the instructions that the device cannot run."""
    places = {(name, qubits) for name, qubits, _, _ in instructions if name != "barrier"}
    if target is None:
        if coupling is None:
            return set()
        edges = {frozenset(edge) for edge in coupling.get_edges()}
        return {(name, on) for name, on in places if len(on) == 2 and frozenset(on) not in edges}
    missing = {place for place in places if not target.instruction_supported(*place)}
    bounded = {name for name in target.operation_names if target.gate_has_angle_bounds(name)}
    for name, qubits, _, instruction in instructions if bounded else ():
        has_bounds = name in bounded and not instruction.is_parameterized()
        if has_bounds and not target.supported_angle_bound(name, instruction.params):
            missing.add((name, qubits))
    return missing
