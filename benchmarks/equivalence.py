"""Checking two transpiled circuits against each other."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import SwapGate
from qiskit.quantum_info import Clifford, random_statevector

from qiskit_markov_errors._annealing.window.items import read_items


def _on_input_wires(circuit):
    """The gates on the wires of the input, with the routing undone."""
    layout = circuit.layout
    initial = layout.initial_index_layout()
    wire_of, ends = np.argsort(initial).tolist(), layout.final_index_layout(filter_ancillas=False)
    gates = [
        (i.operation, [wire_of[circuit.find_bit(q).index] for q in i.qubits])
        for i in circuit.data
        if i.name not in ("barrier", "measure")
    ]
    holders = [wire_of[physical] for physical in ends]
    for wire in range(len(holders)):
        if (holder := holders[wire]) != wire:
            gates.append((SwapGate(), [wire, holder]))
            holders[holders.index(wire)], holders[wire] = holder, wire
    return gates


def _tableau(circuit):
    """Qiskit's Clifford of the circuit. Only the removal of stray angles is the package's own."""
    found, total = read_items(circuit), Clifford(QuantumCircuit(circuit.num_qubits))
    for item in found.items:
        assert item.cliffords is not None, (
            "Only Clifford circuits can be checked on over 20 qubits."
        )
        for action, wires in item.cliffords:
            total = total.compose(action.clifford, [found.qubits[wire] for wire in wires])
    return total


def is_equivalent(ours, plain):
    """Compare on a random state, phase included, or as tableaus for wide Clifford circuits."""
    sides = [_on_input_wires(circuit) for circuit in (ours, plain)]
    wires = sorted({wire for gates in sides for _, on in gates for wire in on})
    circuits = [QuantumCircuit(len(wires), global_phase=c.global_phase) for c in (ours, plain)]
    for circuit, gates in zip(circuits, sides):
        for operation, on in gates:
            circuit.append(operation, [wires.index(wire) for wire in on])
    is_clifford = all(item.cliffords is not None for item in read_items(circuits[1]).items)
    if len(wires) <= (14 if is_clifford else 20):
        state = random_statevector(2 ** len(wires), seed=1)
        return np.allclose(*(state.evolve(circuit).data for circuit in circuits), atol=1e-8)
    return _tableau(circuits[0]) == _tableau(circuits[1])
