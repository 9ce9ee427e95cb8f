"""From a network back to a circuit with the same operator, global phase included."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, Operation, ParameterExpression, QuantumCircuit

from ... import _private_api
from ..._algebra.tableau import SignedPauli
from .costs import ALL_HARMLESS, NONE_HARMLESS, pauli_groups
from .encode import Encoding, Source
from .ends import find_ends
from .frames import Need, choose_frames
from .fusion import Fuser
from .nodes import ENTANGLER, FENCE, HARM_MASK, ROTATION, Network, Node, follow
from .one_qubit import AXES, X, Z, element_pulling_back, one_qubit
from .palette import TURNERS, Native, Palette
from .phase import identity_phase
from .pricing import Prices
from .steps import Angle, CliffordStep, Entangler, Local, Pullbacks, paulis_of_wire


class Problem(NamedTuple):
    """All that is fixed while a circuit is rewritten."""

    source: Source
    encoding: Encoding
    palette: Palette
    prices: Prices


class Plan(NamedTuple):
    """A network with the frames and gates chosen for it, and their exact cost."""

    network: Network
    slots: np.ndarray
    cost: float


def plan_gates(network: Network, problem: Problem) -> Plan:
    """Choose the gates. The cost is ``FORBIDDEN`` or more if the palette has none that do."""
    return Plan(network, *choose_frames(_needs(network, problem), problem.prices.gates))


def _is_negated(found: SignedPauli, wanted: SignedPauli) -> int:
    # This checks the search, and its labels, against the exact Paulis.
    assert (found.x, found.z) == (wanted.x, wanted.z)
    return int(found.phase != wanted.phase)


def _harmless_pauli(labels: list[int]) -> int:
    harmless = [axis for axis in AXES if not labels[axis] & HARM_MASK]
    if len(harmless) > 1:
        return ALL_HARMLESS
    return harmless[0] if harmless else NONE_HARMLESS


def _harmless_group(first: list[int], second: list[int]) -> int:
    harmless = [i for i in range(16) if not (first[i % 4] ^ second[i // 4]) & HARM_MASK]
    return pauli_groups().numbers[sum(1 << index for index in harmless)]


def _needs(network: Network, problem: Problem) -> list[Need]:
    """What each node needs on each wire of a qubit, signs included."""
    encoding, num_qubits = problem.encoding, len(problem.source.qubits)
    state_aware = problem.prices.costs.state_aware
    edges = {pair: edge for edge, pair in enumerate(problem.palette.pairs)}
    labels: list[list[int]] = [[] for _ in range(network.num_wires)]
    pullbacks, needs = Pullbacks(network.num_wires), []
    for node in network.nodes[: network.num_wires]:
        start = encoding.posts[node.number]
        pullbacks.paulis[node.wires[0]] = paulis_of_wire(start.x, start.z)
    for node in network.nodes:
        harmless = dict.fromkeys(node.wires, NONE_HARMLESS)
        if state_aware:
            harmless |= {wire: _harmless_pauli(labels[wire]) for wire in node.wires if labels[wire]}
        axes = follow(node, labels, network.posts)
        if node.kind == ENTANGLER:
            pullbacks.apply_entangler(Entangler(*node.wires, *axes))
            group = _harmless_group(*(labels[wire] for wire in node.wires)) if state_aware else 0
            for side, (wire, axis) in enumerate(zip(node.wires, axes)):
                need = Need(ENTANGLER, wire, harmless[wire], axis)
                needs.append(need._replace(side=side, edge=edges[node.wires], group=group))
        elif node.kind == ROTATION:
            (wire,), (axis,), visit = node.wires, axes, encoding.visits[node.number]
            negative = _is_negated(pullbacks.paulis[wire][axis], visit.pauli)
            need = Need(ROTATION, wire, harmless[wire], axis)
            needs.append(need._replace(negative=negative, is_eighth=visit.is_eighth))
        else:
            for place, (wire, x_axis, z_axis) in enumerate(zip(node.wires, axes[::2], axes[1::2])):
                post, paulis = encoding.posts[node.number + place], pullbacks.paulis[wire]
                x_sign, z_sign = (
                    _is_negated(paulis[x_axis], post.x),
                    _is_negated(paulis[z_axis], post.z),
                )
                if wire < num_qubits:
                    frame = element_pulling_back(x_axis, x_sign, z_axis, z_sign)
                    needs.append(Need(FENCE, wire, harmless[wire], frame=frame))
    return needs


def decode(plan: Plan, problem: Problem) -> QuantumCircuit | None:
    """The circuit of a plan, or ``None`` if it has more untrusted entanglers than the input."""
    writer = _Writer(problem)
    segments = iter(plan.slots[["wire", "segment_harmless", "segment_element"]].tolist())
    place, num_qubits = 0, len(problem.source.qubits)
    for node in plan.network.nodes:
        count = sum(wire < num_qubits for wire in node.wires)
        for _ in range(count):
            writer.add_segment(*next(segments))
        if node.kind == ENTANGLER:
            writer.add_entangler(problem.prices.options[plan.slots["option"][place]])
        elif node.kind == ROTATION:
            writer.add_rotation(node, plan.slots[place])
        else:
            writer.add_fence(node)
        place += count
    untrusted: Counter[tuple[str, tuple[int, ...]]] = Counter(
        (native.operation.name, tuple(sorted(native.wires)))
        for native in writer.natives
        if not native.fault.trusted and len(native.wires) == 2
    )
    if untrusted - problem.palette.input_counts:
        return None
    missing = _missing_phase(plan.network, writer.natives, problem)
    writer.circuit.global_phase = _total([writer.circuit.global_phase, *writer.phases, missing])
    # A parameter whose rotations cancel stays, so that a list of values can still be bound.
    for parameter in problem.source.circuit.parameters:
        if not writer.circuit.has_parameter(parameter):
            writer.circuit.global_phase += parameter - parameter
    return writer.circuit


class _Writer:
    """Appends gates to a circuit, holding one-qubit gates back until their run ends."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        source = problem.source
        self.circuit = source.circuit.copy_empty_like()
        self.natives: list[Native] = []
        """The Clifford gates, as they were before any were fused with rotations."""
        self.phases: list[Angle] = [problem.encoding.phase]
        self._qubits = [source.circuit.qubits[place] for place in source.places]
        self._runs: list[list[Operation]] = [[] for _ in source.qubits]
        self._turned: set[int] = set()
        self._fusers: dict[int, Fuser] = {}
        self._segments: dict[tuple[int, int, int], list[Native]] = {}

    def _segment(self, wire: int, harmless: int, element: int) -> list[Native]:
        key = (wire, harmless, element)
        if element and key not in self._segments:
            one, prices = one_qubit(), self._problem.prices
            last = self._problem.palette.singles[wire][prices.last_gates[key]]
            before = int(one.product[one.inverse[last.pieces.after[0]], element])
            self._segments[key] = [*self._segment(wire, harmless, before), last]
        return self._segments.get(key, [])

    def add_segment(self, wire: int, harmless: int, element: int) -> None:
        natives = self._segment(wire, harmless, element)
        self.natives += natives
        self._runs[wire] += [native.operation for native in natives]

    def add_rotation(self, node: Node, slot: np.void) -> None:
        one, (wire,), visit = one_qubit(), node.wires, self._problem.encoding.visits[node.number]
        frame, axis = slot["frame"], slot["axis"]
        negative = one.negative[frame, axis] ^ slot["negative"]
        name = self._problem.prices.turners[
            wire, slot["is_eighth"], one.image[frame, axis], negative
        ]
        turner, angle = TURNERS[name], -visit.angle if negative else visit.angle
        if turner.phase_share:
            self.phases.append(-turner.phase_share * angle)
        self._runs[wire].append(turner.gate(angle))
        self._turned.add(wire)

    def add_entangler(self, native: Native) -> None:
        for wire in native.wires:
            self._end_run(wire)
        self.natives.append(native)
        self._append(native.operation, native.wires)

    def add_fence(self, node: Node) -> None:
        for wire in node.wires:
            if wire < len(self._runs):
                self._end_run(wire)
        place = self._problem.encoding.posts[node.number].place
        if place is not None:
            instruction = self._problem.source.instructions[place].instruction
            _private_api.append_unchecked(self.circuit, instruction)

    def _end_run(self, wire: int) -> None:
        run, self._runs[wire] = self._runs[wire], []
        if wire in self._turned:
            self._turned.remove(wire)
            if wire not in self._fusers:
                typical = self._problem.prices.costs.typical
                self._fusers[wire] = Fuser(self._problem.palette, wire, typical)
            run, phase = self._fusers[wire].fused(run)
            if phase:
                self.phases.append(phase)
        for gate in run:
            self._append(gate, (wire,))

    def _append(self, gate: Operation, wires: tuple[int, ...]) -> None:
        instruction = CircuitInstruction(gate, [self._qubits[wire] for wire in wires])
        _private_api.append_unchecked(self.circuit, instruction)


def _total(angles: list[Angle]) -> Angle:
    """A sum that stays shallow: Qiskit 2.3 to 2.5 crash on a long chain of symbolic additions."""
    terms = [angle for angle in angles if isinstance(angle, ParameterExpression)]
    terms.append(math.fsum(a for a in angles if not isinstance(a, ParameterExpression)))
    while len(terms) > 1:
        terms = [sum(terms[at + 1 : at + 2], terms[at]) for at in range(0, len(terms), 2)]
    return terms[0]


def _missing_phase(network: Network, natives: list[Native], problem: Problem) -> float:
    """The phase by which the input's Cliffords exceed the new ones."""
    one = one_qubit()
    inverse, phases = one.inverse.tolist(), one.product_phase.tolist()
    undoing: list[CliffordStep] = []
    phase = 0.0
    for native in reversed(natives):
        phase -= native.pieces.phase
        for step in reversed(native.pieces.on(native.wires)):
            if isinstance(step, Local):
                phase -= phases[inverse[step.element]][step.element]
                undoing.append(Local(step.wire, inverse[step.element]))
            else:
                undoing.append(step)
    starts, stops = find_ends(network)
    loop = _swaps(starts)[::-1] + problem.encoding.cliffords + _swaps(stops) + undoing
    return (phase + identity_phase(loop, len(problem.source.qubits))) % math.tau


def _swaps(places: list[int]) -> list[CliffordStep]:
    """CX gates that carry each wire w to ``places[w]``."""
    bound_for = list(places)
    gates: list[CliffordStep] = []
    for wire in range(len(places)):
        while (place := bound_for[wire]) != wire:
            gates += [Entangler(wire, place, *axes) for axes in ((Z, X), (X, Z), (Z, X))]
            bound_for[wire], bound_for[place] = bound_for[place], place
    return gates
