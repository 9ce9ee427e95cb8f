"""Rewriting the blocks of control flow, each as a circuit of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

from qiskit.circuit import BoxOp, QuantumCircuit

from ... import _private_api
from ..._program.gate_noise import GateNoise
from ..._program.kinds import is_gate
from ..cost import fault_weight
from ..instructions import flattened


def with_better_blocks(
    circuit: QuantumCircuit,
    indices: Sequence[int],
    rewritings: Callable[[QuantumCircuit, Sequence[int]], Iterable[QuantumCircuit]],
    noise: GateNoise,
) -> QuantumCircuit:
    """The circuit with each block replaced by the least faulty of its ``rewritings``.

    It is the same object if none is better. ``indices`` tells which qubit of the whole circuit
    each of its own is.
    """
    if not circuit.has_control_flow_op():
        return circuit

    def best_of(block: QuantumCircuit, on: list[int]) -> QuantumCircuit:
        rivals = [with_better_blocks(block, on, rewritings, noise)]
        if len(block.data) > 1:
            rivals += rewritings(rivals[0], on)
        return min(rivals, key=lambda rival: _gates_weight(rival, on, noise))

    index_of = dict(zip(circuit.qubits, indices))
    result, has_changed = circuit.copy_empty_like(), False
    for instruction in circuit.data:
        # A box or a label may carry noise that is meant for the gates as they are.
        is_open = instruction.is_control_flow() and instruction.label is None
        if is_open and not isinstance(instruction.operation, BoxOp):
            old = getattr(instruction.operation, "blocks", ())
            new = [best_of(block, [index_of[q] for q in instruction.qubits]) for block in old]
            if any(a is not b for a, b in zip(old, new)):
                operation = instruction.operation.replace_blocks(new)
                instruction, has_changed = instruction.replace(operation=operation), True
        _private_api.append_unchecked(result, instruction)
    return result if has_changed else circuit


def _gates_weight(block: QuantumCircuit, indices: Sequence[int], noise: GateNoise) -> float:
    """A block cannot be read as a program by itself, since it may use bits from outside."""
    return math.fsum(
        fault_weight(noise.of_operation(instruction.operation, qubits))
        for _, qubits, instruction in flattened(block, indices)
        if qubits and is_gate(instruction)
    )
