"""The network: a circuit as nodes that name their Paulis by label.

A *label* is a random 63-bit word that stands for a pulled-back Pauli without its sign. The label
of a product is the XOR of the labels, so labels follow entanglers as Paulis do, at any width. A
rewriting of one part of the network leaves all other nodes as they are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .one_qubit import AXES, X, Z

ENTANGLER, ROTATION, FENCE = 0, 1, 2
BEFORE, AFTER = 0, 1
# The low bits of a label, which tell the harm of that Pauli as an error. They are 0 for none.
HARM_BITS = 20
HARM_MASK = (1 << HARM_BITS) - 1


class Node(NamedTuple):
    """An entangler, whose lower wire comes first, a rotation, or a fence."""

    kind: int
    wires: tuple[int, ...]
    labels: tuple[int, ...] = ()
    """The Pauli that it uses on each wire. A fence has none."""
    number: int = -1
    """Which rotation it is. For a fence, its first post; the others follow."""


class Network(NamedTuple):
    """Nodes in time order. A *post* is where a fence meets one wire.

    The first nodes are a fence for the start of each wire, and the last ones a fence for its end.
    Wire w of the input starts at post w and ends at post ``num_wires`` + w. Wires beyond the
    qubits stand for classical data.
    """

    nodes: list[Node]
    posts: np.ndarray
    """[post, BEFORE or AFTER, axis]: the labels of the device's own Paulis there."""
    num_wires: int

    @property
    def num_entanglers(self) -> int:
        """The number of entanglers."""
        return sum(node.kind == ENTANGLER for node in self.nodes)


def depth_of(nodes: list[Node]) -> int:
    """The number of entanglers in the longest chain of nodes."""
    times: dict[int, int] = {}
    for kind, wires, _, _ in nodes:
        time = max(times.get(wire, 0) for wire in wires) + (kind == ENTANGLER)
        times.update(dict.fromkeys(wires, time))
    return max(times.values(), default=0)


def entangle(first: list[int], second: list[int], first_axis: int, second_axis: int) -> None:
    """Carry the labels of two wires, listed by axis, through an entangler."""
    for axis in AXES:
        if axis != first_axis:
            first[axis] ^= second[second_axis]
        if axis != second_axis:
            second[axis] ^= first[first_axis]


def follow(node: Node, labels: list[list[int]], posts: np.ndarray) -> tuple[int, ...]:
    """Carry ``labels[wire][axis]`` through a node, and return the axes that it uses.

    These are the axes of the circuit that has no one-qubit Cliffords. For a fence they are those
    of the device's X and Z on each of its wires.
    """
    if node.kind == ROTATION:
        return (labels[node.wires[0]].index(node.labels[0]),)
    if node.kind == ENTANGLER:
        first, second = labels[node.wires[0]], labels[node.wires[1]]
        first_axis, second_axis = first.index(node.labels[0]), second.index(node.labels[1])
        entangle(first, second, first_axis, second_axis)
        return first_axis, second_axis
    axes: list[int] = []
    for post, wire in enumerate(node.wires, node.number):
        before, after = posts[post].tolist()
        old = labels[wire] or before
        axes += [old.index(before[X]), old.index(before[Z])]
        labels[wire] = [after[before.index(label)] for label in old]
    return tuple(axes)
