"""Writing the chosen gates as a circuit, with its global phase where the operator is preserved."""

from __future__ import annotations

import math
from collections import Counter
from functools import cache

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.circuit.library import CXGate, HGate, SdgGate, SXGate

from .... import _private_api
from ...._algebra.groups import clifford_group
from ..angles import Angle, total
from ..decompose import Source
from ..gate_costs import FORBIDDEN
from ..natives import ROTATION_GATES, NativeGate
from ..network import ENTANGLER, ROTATION, Node, PauliNetwork
from ..one_qubit import X, Y, Z, one_qubit
from ..primitives import CliffordPrimitive, Entangler, Fence, Local, Rotation, RotationCircuit
from ..problem import Problem
from .bases import GateChoice, is_t_dagger
from .fusion import Fuser
from .phase import identity_phase

_ROTATION_GATES = list(ROTATION_GATES.values())
# A gate that takes one axis to another.
_ONTO = {(X, Z): HGate(), (Z, X): HGate(), (Y, Z): SXGate(), (Y, X): SdgGate()}


def write(choice: GateChoice, problem: Problem) -> QuantumCircuit | None:
    """The circuit, unless a gate is missing or it has more untrusted entanglers than the input."""
    if choice.cost >= FORBIDDEN:
        return None
    writer, leg = _Writer(problem), 0
    runs = choice.choices[["run_harmless", "run_clifford"]].tolist()
    for node in choice.network.nodes:
        for wire, run in zip(node.wires, runs[leg : leg + len(node.wires)]):
            writer.add_run(wire, *run)
        if node.kind == ENTANGLER:
            writer.add_entangler(problem.natives.entanglers[choice.choices["gate"][leg]])
        elif node.kind == ROTATION:
            writer.add_rotation(node, choice.choices[leg])
        else:
            writer.add_fence(node)
        leg += len(node.wires)
    untrusted = [g for g in writer.cliffords if len(g.wires) == 2 and not g.errors.is_trusted]
    if Counter(gate.name_and_edge for gate in untrusted) - problem.natives.input_counts:
        return None
    if not problem.estimates.is_from_zeros:
        missing = _missing_phase(choice.network, writer.cliffords, problem)
        writer.circuit.global_phase = total([*problem.circuit.phases, *writer.phases, missing])
    return _with_parameters(writer.circuit, problem.source)


def write_plainly(circuit: RotationCircuit, source: Source) -> QuantumCircuit:
    """Primitives as standard gates, one by one, for Qiskit to route and translate."""
    written = source.circuit.copy_empty_like()
    written.global_phase = total(circuit.phases)
    qubits = [written.qubits[place] for place in source.places]
    for part in circuit.primitives:
        if isinstance(part, Fence):
            _private_api.append_unchecked(written, source.instructions[part.place].instruction)
            continue
        for gate, wires in _plain_gates(part):
            instruction = CircuitInstruction(gate, [qubits[wire] for wire in wires])
            _private_api.append_unchecked(written, instruction)
    return _with_parameters(written, source)


def _plain_gates(part: Local | Entangler | Rotation) -> list[tuple[Operation, tuple[int, ...]]]:
    if isinstance(part, Rotation):
        gate = ROTATION_GATES["r" + "ixzy"[part.axis]].make(part.angle)
        return [(gate, (part.wire,))]
    if isinstance(part, Local):
        return [(gate, (part.wire,)) for gate in _spelling(part.clifford)]
    # These take the entangler's two axes to those of a CX, and back.
    turns = [
        (_ONTO.get((part.first_axis, Z)), part.first),
        (_ONTO.get((part.second_axis, X)), part.second),
    ]
    before = [(gate, (wire,)) for gate, wire in turns if gate]
    return [*before, (CXGate(), part[:2]), *((gate.inverse(), on) for gate, on in before)]


@cache
def _spelling(clifford: int) -> list[Operation]:
    return [instruction.operation for instruction in clifford_group(1)[clifford].to_circuit()]


def _with_parameters(circuit: QuantumCircuit, source: Source) -> QuantumCircuit:
    """A parameter whose rotations are gone stays, so that a list of values can still be bound."""
    for parameter in source.circuit.parameters:
        if not circuit.has_parameter(parameter):
            circuit.global_phase += parameter - parameter
    return circuit


class _Writer:
    """Appends gates to a circuit, holding one-qubit gates back until their wire is needed."""

    def __init__(self, problem: Problem) -> None:
        self._problem, source = problem, problem.source
        self.circuit = source.circuit.copy_empty_like()
        self.cliffords: list[NativeGate] = []
        """The Clifford gates, as they were before any were fused with rotations."""
        self.phases: list[Angle] = []
        self._qubits = [source.circuit.qubits[place] for place in source.places]
        self._held: list[list[Operation]] = [[] for _ in range(source.num_wires)]
        self._holds_rotation: set[int] = set()
        self._fusers: dict[int, Fuser] = {}
        self._runs: dict[tuple[int, int, int], list[NativeGate]] = {}

    def _run(self, wire: int, harmless: int, clifford: int) -> list[NativeGate]:
        key = (wire, harmless, clifford)
        if clifford and key not in self._runs:
            one, problem = one_qubit(), self._problem
            last = problem.natives.singles[wire][problem.gate_costs.last_in_run[key]]
            before = int(one.product[one.inverse[last.after[0]], clifford])
            self._runs[key] = [*self._run(wire, harmless, before), last]
        return self._runs.get(key, [])

    def add_run(self, wire: int, harmless: int, clifford: int) -> None:
        gates = self._run(wire, harmless, clifford)
        self.cliffords += gates
        self._held[wire] += [gate.operation for gate in gates]

    def add_rotation(self, node: Node, choice: np.void) -> None:
        one, (wire,), rotation = (
            one_qubit(),
            node.wires,
            self._problem.origins[node.number].primitive,
        )
        assert isinstance(rotation, Rotation)
        basis, axis = choice["basis"], choice["axis"]
        negative = one.negative[basis, axis] ^ choice["negative"]
        entry = (wire, int(node.is_t), one.image[basis, axis], negative)
        gate = _ROTATION_GATES[self._problem.gate_costs.rotation_gate[entry]]
        angle = -rotation.angle if negative ^ is_t_dagger(node, rotation) else rotation.angle
        if gate.phase_share:
            self.phases.append(-gate.phase_share * angle)
        self._held[wire].append(gate.make(angle))
        self._holds_rotation.add(wire)

    def add_entangler(self, gate: NativeGate) -> None:
        for wire in gate.wires:
            self._release(wire)
        self.cliffords.append(gate)
        self._append(gate.operation, gate.wires)

    def add_fence(self, node: Node) -> None:
        for wire in node.wires:
            self._release(wire)
        fence = self._problem.origins[node.number].primitive
        if isinstance(fence, Fence):
            instruction = self._problem.source.instructions[fence.place].instruction
            _private_api.append_unchecked(self.circuit, instruction)

    def _release(self, wire: int) -> None:
        gates, self._held[wire] = self._held[wire], []
        if wire in self._holds_rotation:
            self._holds_rotation.remove(wire)
            if wire not in self._fusers:
                typical = self._problem.gate_costs.typical
                self._fusers[wire] = Fuser(self._problem.natives, wire, typical)
            gates, phase = self._fusers[wire].fused(gates)
            self.phases.append(phase)
        for gate in gates:
            self._append(gate, (wire,))

    def _append(self, gate: Operation, wires: tuple[int, ...]) -> None:
        instruction = CircuitInstruction(gate, [self._qubits[wire] for wire in wires])
        _private_api.append_unchecked(self.circuit, instruction)


def _missing_phase(network: PauliNetwork, written: list[NativeGate], problem: Problem) -> float:
    """The phase by which the input's Cliffords exceed the written ones.

    It is that of the loop which runs the first forward, and then the second backward.
    """
    one = one_qubit()
    inverse, phases = one.inverse.tolist(), one.product_phase.tolist()
    starts, stops = network.permutation
    loop = _swaps(starts)[::-1]
    loop += [part for part in problem.circuit.primitives if isinstance(part, Local | Entangler)]
    loop += _swaps(stops)
    phase = 0.0
    for gate in reversed(written):
        phase -= gate.parts.phases[0]
        for part in reversed(gate.parts.primitives):
            if isinstance(part, Entangler):
                loop.append(part)
            elif isinstance(part, Local) and part.clifford:
                phase -= phases[inverse[part.clifford]][part.clifford]
                loop.append(Local(part.wire, inverse[part.clifford]))
    return (phase + identity_phase(loop, len(problem.source.qubits))) % math.tau


def _swaps(places: list[int]) -> list[CliffordPrimitive]:
    """CX gates that carry each wire w to ``places[w]``."""
    bound_for = list(places)
    gates: list[CliffordPrimitive] = []
    for wire in range(len(places)):
        while (place := bound_for[wire]) != wire:
            gates += [Entangler(wire, place, *axes) for axes in ((Z, X), (X, Z), (Z, X))]
            bound_for[wire], bound_for[place] = bound_for[place], place
    return gates
