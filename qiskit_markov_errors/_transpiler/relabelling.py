"""Letting the search choose where routed qubits start and end, and recording that in the layout."""

from __future__ import annotations

from dataclasses import replace

from qiskit.circuit import Bit, CircuitInstruction, QuantumCircuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PropertySet
from qiskit.transpiler import Layout, PassManagerConfig, TranspileLayout

from .._annealing.network.ends import Ends


def may_relabel(
    dag: DAGCircuit, properties: PropertySet, config: PassManagerConfig, level: int
) -> bool:
    """Whether routing has permuted the qubits, and Qiskit's own stage might move them again."""
    is_free = (
        level == 3
        and config.target is not None
        and config.initial_layout is None
        and config.layout_method is None
    )
    routing = properties["final_layout"]
    return (
        is_free
        and properties["layout"] is not None
        and routing is not None
        and any(routing[qubit] != index for index, qubit in enumerate(dag.qubits))
        # These may read a measured bit without listing it.
        and not (dag.control_flow_op_nodes() or dag.named_nodes("store"))
    )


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


def record_ends(dag: DAGCircuit, properties: PropertySet, ends: Ends) -> None:
    """Change the layout so that it describes the relabelled circuit."""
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
