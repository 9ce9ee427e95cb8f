"""The Pauli network: a circuit without its one-qubit Cliffords, whose nodes name their Paulis.

A node says which Paulis of its wires' frames it uses, not which axes. So it stays the same when the
nodes before it are replaced by others with the same product. The term is from Goubault de Brugière
and Martiel, "Faster and shorter synthesis of Hamiltonian simulation circuits".

A Pauli is stored here as a random 63-bit *hash* that leaves out its sign. The hash of a product is
the XOR of the hashes, so an entangler takes the same time at any width.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..ends import Permutation
from .angles import t_multiple
from .entangler import ExactPauli, entangle
from .one_qubit import X, Z, pullbacks_of
from .primitives import Entangler, ExactFrames, Fence, Local, Rotation, RotationCircuit

ENTANGLER, ROTATION, FENCE = 0, 1, 2
BEFORE, AFTER = 0, 1
# The low bits of a hash are the syndrome of that Pauli as an error; see ``syndromes``.
SYNDROME_BITS = 20
SYNDROME_MASK = (1 << SYNDROME_BITS) - 1


class Node(NamedTuple):
    """An entangler, whose lower wire comes first, a rotation, or a fence.

    A node has a *leg* on each of its wires. Rewriting keeps the legs of rotations and fences, so
    those are numbered.
    """

    kind: int
    wires: tuple[int, ...]
    paulis: tuple[int, ...] = ()
    """The Pauli that it uses on each wire. A fence needs the whole frame instead."""
    number: int = -1
    """That of its first leg; the others follow."""
    is_t: bool = False
    """Whether it is a rotation by ±π/4, which a T gate can make."""


class PauliNetwork(NamedTuple):
    """Nodes in time order, with a fence for each wire at the start and one at the end.

    Wire w of the input starts with leg number w, and ends with leg ``num_wires`` + w.
    """

    nodes: list[Node]
    fence_frames: np.ndarray
    """[number, BEFORE or AFTER, axis]: the frame that the input has on either side of a fence."""
    num_wires: int

    @property
    def permutation(self) -> Permutation:
        """The wires on which those of the input now start and end."""
        count = self.num_wires
        outer = sorted(self.nodes[:count] + self.nodes[-count:], key=lambda node: node.number)
        wires = [node.wires[0] for node in outer]
        return Permutation(wires[:count], wires[count:])


class LegOrigin(NamedTuple):
    """What the network leaves out about a numbered leg, and writing a circuit needs."""

    primitive: Rotation | Fence | None
    """It is ``None`` at the start and the end."""
    frame: list[ExactPauli]
    """The frame of its wire in the input, with signs."""


def count_entanglers(nodes: list[Node]) -> int:
    """The number of entanglers."""
    return sum(node.kind == ENTANGLER for node in nodes)


def harmless_errors(first: Any, second: Any) -> int:
    """A mask of the 16 Paulis on two wires, by index, whose syndrome is 0 in these frames."""
    mask = 0
    for index in range(16):
        if not (first[index & 3] ^ second[index >> 2]) & SYNDROME_MASK:
            mask |= 1 << index
    return mask


def follow(node: Node, frames: list[list[int]], fence_frames: np.ndarray) -> tuple[int, ...]:
    """Carry the frames of all wires through a node, and return the axes of its Paulis.

    For a fence these are the axes of the input's X and Z on each wire. Frames start empty.
    """
    if node.kind != FENCE:
        own = [frames[wire] for wire in node.wires]
        found = tuple(map(list.index, own, node.paulis))
        if node.kind == ENTANGLER:
            entangle(*own, *node.paulis)
        return found
    axes: list[int] = []
    for number, wire in enumerate(node.wires, node.number):
        before, after = fence_frames[number].tolist()
        old = frames[wire] or before
        axes += [old.index(before[X]), old.index(before[Z])]
        frames[wire] = [after[before.index(pauli)] for pauli in old]
    return tuple(axes)


def network_of(
    circuit: RotationCircuit, num_wires: int, syndromes: Sequence[Sequence[int]] = ()
) -> tuple[PauliNetwork, list[LegOrigin]]:
    """The network of a circuit, and the origin of each numbered leg.

    ``syndromes`` has those of X and of Z at the start of each wire, and after each leg of a fence.
    """
    generator, remaining = random.Random(0), iter(syndromes)

    def new_frame() -> list[int]:
        # A fence may do anything, so the Paulis after it have nothing to do with those before.
        x, z = generator.getrandbits(63), generator.getrandbits(63)
        if (given := next(remaining, None)) is not None:
            x, z = x & ~SYNDROME_MASK | given[0], z & ~SYNDROME_MASK | given[1]
        return [0, x, z, x ^ z]

    exact, frames = ExactFrames(num_wires), [new_frame() for _ in range(num_wires)]
    nodes = [Node(FENCE, (wire,), number=wire) for wire in range(num_wires)]
    # The second half of these is for the ends, and is overwritten last.
    origins = [LegOrigin(None, frame[:]) for frame in exact.of] * 2
    sides = {wire: (frame[:], frame[:]) for wire, frame in enumerate(frames)}
    for part in circuit.primitives:
        if isinstance(part, Local):
            exact.apply(part)
            frames[part.wire] = [frames[part.wire][a] for a, _ in pullbacks_of(part.clifford)]
        elif isinstance(part, Entangler):
            exact.apply(part)
            nodes.append(entangler_node(part, frames))
        elif isinstance(part, Rotation):
            pauli, is_t = frames[part.wire][part.axis], t_multiple(part.angle) in (1, -1)
            nodes.append(Node(ROTATION, (part.wire,), (pauli,), len(origins), is_t))
            origins.append(LegOrigin(part, exact.of[part.wire][:]))
        else:
            nodes.append(Node(FENCE, part.wires, number=len(origins)))
            for wire in part.wires:
                before, frames[wire] = frames[wire], new_frame()
                sides[len(origins)] = (before, frames[wire][:])
                origins.append(LegOrigin(part, exact.of[wire][:]))
    for wire, frame in enumerate(frames):
        number = num_wires + wire
        nodes.append(Node(FENCE, (wire,), number=number))
        origins[number], sides[number] = LegOrigin(None, exact.of[wire]), (frame, frame)
    fence_frames = np.zeros((len(origins), 2, 4), dtype=np.int64)
    fence_frames[list(sides)] = list(sides.values())
    return PauliNetwork(nodes, fence_frames, num_wires), origins


def entangler_node(entangler: Entangler, frames: list[list[int]]) -> Node:
    """Carry the frames of all wires through an entangler, and return its node."""
    first, second, first_axis, second_axis = entangler
    paulis = (frames[first][first_axis], frames[second][second_axis])
    entangle(frames[first], frames[second], *paulis)
    if first < second:
        return Node(ENTANGLER, (first, second), paulis)
    return Node(ENTANGLER, (second, first), paulis[::-1])
