"""Letting the search choose where routed qubits start and end, and recording that in the layout."""

from __future__ import annotations

from dataclasses import replace

from qiskit.circuit import Bit, CircuitInstruction, QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.passmanager import PropertySet
from qiskit.transpiler import Layout, PassManagerConfig, TranspileLayout

from .._annealing.network.ends import Ends
from .versions import Version


def may_move(config: PassManagerConfig) -> bool:
    """Whether the user has left the choice of qubits to the transpiler."""
    is_free = config.initial_layout is None and config.layout_method is None
    return is_free and config.target is not None and config.coupling_map is not None


def may_relabel(version: Version) -> bool:
    """Whether routing has permuted the qubits, so that another permutation does as well."""
    circuit, routing = version.circuit, version.properties["final_layout"]
    if version.properties["layout"] is None or routing is None:
        return False
    # These may read a measured bit without listing it.
    if circuit.has_control_flow_op() or "store" in circuit.count_ops():
        return False
    return any(routing[qubit] != index for index, qubit in enumerate(circuit.qubits))


def split_tail(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[CircuitInstruction]]:
    """The circuit without its final measurements and barriers, and those."""
    kept, tail = [], []
    busy: set[Bit] = set()
    for instruction in reversed(circuit.data):
        bits = (*instruction.qubits, *instruction.clbits)
        if instruction.name in ("measure", "barrier") and busy.isdisjoint(bits):
            tail.append(instruction)
        else:
            kept.append(instruction)
            busy.update(bits)
    body = circuit.copy_empty_like()
    for instruction in reversed(kept):
        body.append(instruction, copy=False)
    return body, tail[::-1]


def append_tail(body: QuantumCircuit, tail: list[CircuitInstruction], ends: Ends | None) -> None:
    """Put the measurements and barriers back, on the qubits where theirs now end."""
    for instruction in tail:
        qubits = [body.find_bit(qubit).index for qubit in instruction.qubits]
        if ends is not None:
            qubits = [ends.stops[qubit] for qubit in qubits]
        body.append(instruction.operation, qubits, instruction.clbits)


def record_ends(circuit: QuantumCircuit, properties: PropertySet, ends: Ends) -> None:
    """Change the layout so that it describes the relabelled circuit."""
    dag = circuit_to_dag(circuit.copy_empty_like())
    layout = TranspileLayout.from_property_set(dag, properties)
    places = layout.initial_layout.get_virtual_bits()
    initial = Layout({virtual: ends.starts[place] for virtual, place in places.items()})
    final = Layout(
        {
            dag.qubits[ends.starts[start]]: ends.stops[stop]
            for start, stop in enumerate(layout.routing_permutation())
        }
    )
    replace(layout, initial_layout=initial, final_layout=final).write_into_property_set(properties)
