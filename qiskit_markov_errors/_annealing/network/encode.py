"""From a circuit to its steps, and from those to a network."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ..._algebra.tableau import SignedPauli
from ..._program.kinds import touched_qubits
from .expansion import expanded
from .nodes import ENTANGLER, FENCE, HARM_BITS, HARM_MASK, ROTATION, Network, Node, entangle
from .one_qubit import X, Z, pullbacks_of
from .steps import (
    Angle,
    CliffordStep,
    Entangler,
    Fence,
    Local,
    Pullbacks,
    Rotation,
    Step,
    Steps,
    eighths_in,
    negated,
)


class Expanded(NamedTuple):
    """An instruction on the wires of the active qubits, with its steps if it has any."""

    instruction: CircuitInstruction
    wires: tuple[int, ...]
    expansion: Steps | None


class Source:
    """The input, which may be a block on the qubits ``indices`` of a larger circuit.

    Wire w is its own qubit ``places[w]``, which the noise knows as ``qubits[w]``. One more wire
    keeps in order all instructions that have classical data, or no active qubit.
    """

    def __init__(self, circuit: QuantumCircuit, indices: Sequence[int]) -> None:
        self.circuit = circuit
        self.places = touched_qubits(circuit)
        self.qubits = [indices[place] for place in self.places]
        self.num_wires = len(self.qubits) + 1
        wire_of = {circuit.qubits[place]: wire for wire, place in enumerate(self.places)}
        self.instructions: list[Expanded] = []
        for instruction in circuit.data:
            wires = tuple([wire_of[qubit] for qubit in instruction.qubits if qubit in wire_of])
            self.instructions.append(Expanded(instruction, wires, expanded(instruction, wires)))

    def steps(self, kept: frozenset[int] = frozenset()) -> Steps:
        """All the steps. The instructions at the ``kept`` places become fences."""
        steps: list[Step] = []
        phase: Angle = 0.0
        for place, gate in enumerate(self.instructions):
            if gate.expansion is None or place in kept:
                steps.append(Fence(place, self._fence_wires(gate)))
            else:
                steps += gate.expansion.steps
                if gate.expansion.phase != 0:
                    phase += gate.expansion.phase
        return Steps(steps, phase)

    def _fence_wires(self, gate: Expanded) -> tuple[int, ...]:
        instruction = gate.instruction
        # Control flow may read clbits that it does not list.
        is_classical = instruction.clbits or instruction.is_control_flow()
        if is_classical or not gate.wires:
            return (*gate.wires, len(self.qubits))
        return gate.wires


class Visit(NamedTuple):
    """A rotation, pulled back. An eighth of a turn has the angle +π/4."""

    pauli: SignedPauli
    angle: Angle
    is_eighth: bool


class Post(NamedTuple):
    """The place of a post's instruction, or ``None`` at an end, and its pulled-back X and Z."""

    place: int | None
    x: SignedPauli
    z: SignedPauli


class Encoding(NamedTuple):
    """A network, and what its labels leave out: signs, angles and the global phase."""

    network: Network
    visits: list[Visit]
    posts: list[Post]
    cliffords: list[CliffordStep]
    """The input without its rotations and fences."""
    phase: Angle


def encode(circuit: Steps, num_wires: int, harms: Sequence[Sequence[int]] = ()) -> Encoding:
    """The network of some steps.

    ``harms`` has the harm of X and of Z after each post, at the starts and then at the fences.
    """
    encoder = _Encoder(num_wires, harms)
    for step in circuit.steps:
        if isinstance(step, Local):
            encoder.add_local(step)
        elif isinstance(step, Entangler):
            encoder.add_entangler(step)
        elif isinstance(step, Rotation):
            encoder.add_rotation(step)
        else:
            encoder.add_fence(step)
    return encoder.finished(circuit.phase)


class _Encoder:
    """Follows each wire's signed Paulis and their labels side by side."""

    def __init__(self, num_wires: int, harms: Sequence[Sequence[int]]) -> None:
        self._num_wires, self._harms, self._random = num_wires, iter(harms), random.Random(0)
        self._pullbacks = Pullbacks(num_wires)
        self._labels = [self._new_labels() for _ in range(num_wires)]
        self._nodes = [Node(FENCE, (wire,), number=wire) for wire in range(num_wires)]
        self._visits: list[Visit] = []
        self._cliffords: list[CliffordStep] = []
        # The posts of the ends are filled in last.
        self._posts = [self._post(None, wire) for wire in range(num_wires)] * 2
        self._post_labels = [(labels[:], labels[:]) for labels in self._labels] * 2

    def _new_labels(self) -> list[int]:
        x, z = self._random.getrandbits(63), self._random.getrandbits(63)
        if (harm := next(self._harms, None)) is not None:
            x = x >> HARM_BITS << HARM_BITS | harm[0] & HARM_MASK
            z = z >> HARM_BITS << HARM_BITS | harm[1] & HARM_MASK
        return [0, x, z, x ^ z]

    def _post(self, place: int | None, wire: int) -> Post:
        return Post(place, self._pullbacks.paulis[wire][X], self._pullbacks.paulis[wire][Z])

    def add_local(self, local: Local) -> None:
        self._cliffords.append(local)
        self._pullbacks.apply_local(local)
        old = self._labels[local.wire]
        self._labels[local.wire] = [old[axis] for axis, _ in pullbacks_of(local.element)]

    def add_entangler(self, entangler: Entangler) -> None:
        self._cliffords.append(entangler)
        self._pullbacks.apply_entangler(entangler)
        first, second, first_axis, second_axis = entangler
        labels = (self._labels[first][first_axis], self._labels[second][second_axis])
        entangle(self._labels[first], self._labels[second], first_axis, second_axis)
        if first < second:
            self._nodes.append(Node(ENTANGLER, (first, second), labels))
        else:
            self._nodes.append(Node(ENTANGLER, (second, first), labels[::-1]))

    def add_rotation(self, rotation: Rotation) -> None:
        wire, axis, angle = rotation
        self._nodes.append(Node(ROTATION, (wire,), (self._labels[wire][axis],), len(self._visits)))
        pauli, eighths = self._pullbacks.paulis[wire][axis], eighths_in(angle)
        if eighths == -1:
            pauli, angle = negated(pauli), -angle
        self._visits.append(Visit(pauli, angle, eighths in (1, -1)))

    def add_fence(self, fence: Fence) -> None:
        self._nodes.append(Node(FENCE, fence.wires, number=len(self._posts)))
        for wire in fence.wires:
            before, self._labels[wire] = self._labels[wire], self._new_labels()
            self._posts.append(self._post(fence.place, wire))
            self._post_labels.append((before, self._labels[wire][:]))

    def finished(self, phase: Angle) -> Encoding:
        for wire, labels in enumerate(self._labels):
            post = self._num_wires + wire
            self._nodes.append(Node(FENCE, (wire,), number=post))
            self._posts[post], self._post_labels[post] = self._post(None, wire), (labels, labels)
        posts = np.array(self._post_labels, dtype=np.int64)
        network = Network(self._nodes, posts, self._num_wires)
        return Encoding(network, self._visits, self._posts, self._cliffords, phase)
