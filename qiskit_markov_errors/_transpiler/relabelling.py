"""Letting the search choose where routed qubits start and end, and recording that in the layout."""

from __future__ import annotations

from dataclasses import replace

from qiskit.circuit import Bit, CircuitInstruction, QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.passmanager import PropertySet
from qiskit.transpiler import Layout, PassManagerConfig, TranspileLayout

from .. import _private_api
from .._annealing.ends import Ends, Permutation, Preserved
from .._annealing.instructions import final_places
from .._annealing.settings import Candidate
from .versions import Version


def may_move(config: PassManagerConfig) -> bool:
    """Whether the user has left the choice of qubits to the transpiler."""
    is_free = config.initial_layout is None and config.layout_method is None
    return is_free and config.target is not None and config.coupling_map is not None


class Relabelling:
    """The ``body`` of a circuit that the search rewrites, and what to preserve at its ``ends``.

    If the qubits may be permuted, the final measurements are taken off, to follow their qubits.
    """

    def __init__(self, given: Version, is_allowed: bool, preserved: Preserved) -> None:
        self._given, self.body, self.ends = given, given.circuit, Ends(preserved)
        self._tail: list[CircuitInstruction] = []
        if is_allowed and _may_permute(given, preserved):
            self.body, self._tail = _split_tail(given.circuit)
            measured = [i.qubits[0] for i in self._tail if i.name == "measure"]
            self.ends = Ends(
                preserved, may_permute=True, measured=frozenset(map(self._index, measured))
            )

    def completed(self, found: Candidate) -> Version:
        """A rewritten body with the final measurements, and the layout that describes it."""
        circuit, properties = found.circuit, self._given.copied_properties()
        stops = found.permutation.stops if found.permutation else range(circuit.num_qubits)
        for instruction in self._tail:
            qubits = [stops[self._index(qubit)] for qubit in instruction.qubits]
            circuit.append(instruction.operation, qubits, instruction.clbits)
        if self.ends.may_permute and found.permutation:
            _record(circuit, properties, found.permutation)
        return Version(circuit, properties)

    def _index(self, qubit: Bit) -> int:
        return self.body.find_bit(qubit).index


def _may_permute(version: Version, preserved: Preserved) -> bool:
    """Whether any permutation does, since routing has made one or only a result is preserved."""
    circuit, routing = version.circuit, version.properties["final_layout"]
    if version.properties["layout"] is None:
        return False
    # These may read a measured bit without listing it.
    if circuit.has_control_flow_op() or "store" in circuit.count_ops():
        return False
    is_permuted = routing is not None and any(routing[q] != i for i, q in enumerate(circuit.qubits))
    return is_permuted or preserved.is_from_zeros


def _split_tail(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[CircuitInstruction]]:
    """The circuit without its final measurements and barriers, and those."""
    body, finals = circuit.copy_empty_like(), final_places(circuit)
    for place, instruction in enumerate(circuit.data):
        if place not in finals:
            _private_api.append_unchecked(body, instruction)
    return body, [circuit.data[place] for place in sorted(finals)]


def _record(circuit: QuantumCircuit, properties: PropertySet, permutation: Permutation) -> None:
    """Change the layout so that it describes the relabelled circuit."""
    dag = circuit_to_dag(circuit.copy_empty_like())
    layout = TranspileLayout.from_property_set(dag, properties)
    places = layout.initial_layout.get_virtual_bits()
    initial = Layout({virtual: permutation.starts[place] for virtual, place in places.items()})
    final = Layout(
        {
            dag.qubits[permutation.starts[start]]: permutation.stops[stop]
            for start, stop in enumerate(layout.routing_permutation())
        }
    )
    replace(layout, initial_layout=initial, final_layout=final).write_into_property_set(properties)
