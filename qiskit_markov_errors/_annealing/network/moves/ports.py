"""The network as a linked list of ports for each wire, which a sweep changes in place.

Node i has the ports 2i and 2i + 1; only an entangler uses the second. A fence takes one such node
for each wire, in a row. The first port of an instruction is its *leader*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..costs import ALONG_Z, Costs
from ..nodes import BEFORE, ENTANGLER, FENCE, ROTATION, Network, Node
from ..one_qubit import Z

NO_PORT = -1
PORT = np.dtype(
    [
        ("label", np.int64),  # of its Pauli; for a fence, of the Z on the side that faces the front
        ("time", np.int32),  # the most entanglers on a way to here, in the last sweep that came by
        ("kind", np.int32),
        ("wire", np.int32),
        ("number", np.int32),  # of the rotation or the post
        ("role", np.int32),
        ("is_eighth", np.int32),
        ("leader", np.int32),
        ("size", np.int32),  # for a leader: the number of wires of the instruction
        ("arrived", np.int32),  # for a leader: how many of those the sweep has brought up to it
        ("edge", np.int32),
        ("earlier", np.int32),  # the neighbours on the wire, in the direction of the sweep
        ("later", np.int32),
    ],
    align=True,
)
WIRE = np.dtype(
    [
        ("first", np.int64),  # its start in the direction of the sweep
        ("last", np.int64),
        ("front", np.int64),  # the last port that the sweep has passed
        ("pressure", np.float64),  # its term of the soft maximum that stands for the depth
    ]
)
TALLY = np.dtype(
    [
        ("is_backward", np.int64),
        ("num_free", np.int64),
        ("capacity", np.int64),  # the number of entanglers if no node is free
        ("num_ordered", np.int64),
        ("depth", np.int64),  # in the last sweep
        ("pressure", np.float64),  # of all wires
    ]
)


class Graph(NamedTuple):
    """Everything that a sweep changes."""

    ports: np.ndarray  # of PORT
    wires: np.ndarray  # of WIRE
    labels: np.ndarray  # [wire, axis], at the front
    posts: np.ndarray  # as in Network; never changed
    free: np.ndarray  # a stack of the leaders of unused nodes
    ready: np.ndarray  # the leaders that the sweep may pass next
    order: np.ndarray  # the leaders in the order of the last sweep without moves
    tally: np.ndarray  # one record of TALLY
    random: np.ndarray  # the state of the random numbers

    @property
    def num_entanglers(self) -> int:
        """The number of entanglers."""
        return int(self.tally[0]["capacity"] - self.tally[0]["num_free"])

    def copy(self) -> Graph:
        """A graph that can be changed on its own."""
        return Graph(*(array.copy() for array in self))


def graph_of(network: Network, eighths: list[bool], costs: Costs, seed: int) -> Graph:
    """The graph of a network. ``eighths`` tells which rotations are an eighth of a turn."""
    used, rows = _port_rows(network, eighths, costs)
    size = used[-1] // 2 * 2 + 2
    spare = np.arange(size, size + 2 * network.num_entanglers + 128, 2)
    ports = np.zeros(size + 2 * len(spare), dtype=PORT)
    for name, column in zip(_Row._fields, zip(*rows)):
        ports[name][used] = column
    chain = np.array(used)[np.argsort(ports["wire"][used], kind="stable")]
    follows = np.diff(ports["wire"][chain]) == 0
    ports["earlier"] = ports["later"] = NO_PORT
    ports["earlier"][chain[1:][follows]] = chain[:-1][follows]
    ports["later"][chain[:-1][follows]] = chain[1:][follows]
    wires, tally = np.zeros(network.num_wires, dtype=WIRE), np.zeros(1, dtype=TALLY)
    wires["first"], wires["last"] = chain[np.r_[True, ~follows]], chain[np.r_[~follows, True]]
    free, ready, order = np.zeros((3, len(ports) // 2), dtype=np.int64)
    free[: len(spare)], tally["num_free"] = spare, len(spare)
    tally["capacity"] = len(spare) + network.num_entanglers
    labels = np.zeros((network.num_wires, 4), dtype=np.int64)
    posts, random = np.ascontiguousarray(network.posts), np.array([seed], dtype=np.uint64)
    return Graph(ports, wires, labels, posts, free, ready, order, tally, random)


class _Row(NamedTuple):
    """The fields of a port that come straight from its node."""

    kind: int
    wire: int
    label: int
    leader: int
    size: int
    number: int = 0
    role: int = ALONG_Z
    is_eighth: int = 0
    edge: int = 0


def _port_rows(network: Network, eighths: list[bool], costs: Costs) -> tuple[list[int], list[_Row]]:
    """The ports that are in use, and their fields."""
    first, neighbours, numbers = (part.tolist() for part in costs.edges)
    roles, rotation_roles = costs.roles.tolist(), costs.rotation_roles.tolist()
    device_z = network.posts[:, BEFORE, Z].tolist()
    used: list[int] = []
    rows: list[_Row] = []
    for kind, wires, labels, number in network.nodes:
        leader = used[-1] // 2 * 2 + 2 if used else 0
        if kind == ENTANGLER:
            edge = numbers[neighbours.index(wires[1], first[wires[0]])]
            used += [leader, leader + 1]
            for wire, label, role in zip(wires, labels, roles[edge]):
                rows.append(_Row(kind, wire, label, leader, 2, role=role, edge=edge))
        elif kind == ROTATION:
            used.append(leader)
            role = rotation_roles[wires[0]]
            rows.append(_Row(kind, wires[0], labels[0], leader, 1, number, role, eighths[number]))
        else:
            for post, wire in enumerate(wires, number):
                used.append(leader + 2 * (post - number))
                rows.append(_Row(kind, wire, device_z[post], leader, len(wires), post))
    return used, rows


def network_of(graph: Graph) -> Network:
    """The network of a graph whose last sweep made no moves."""
    tally = graph.tally[0]
    kinds, wires, labels, numbers, sizes = (
        graph.ports[name].tolist() for name in ("kind", "wire", "label", "number", "size")
    )
    nodes = []
    for leader in graph.order[: tally["num_ordered"]].tolist():
        if kinds[leader] == ENTANGLER:
            both = slice(leader, leader + 2)
            nodes.append(Node(ENTANGLER, tuple(wires[both]), tuple(labels[both])))
        elif kinds[leader] == ROTATION:
            nodes.append(Node(ROTATION, (wires[leader],), (labels[leader],), numbers[leader]))
        else:
            on = tuple(wires[leader : leader + 2 * sizes[leader] : 2])
            nodes.append(Node(FENCE, on, number=numbers[leader]))
    # A sweep ends by turning the graph round.
    if not tally["is_backward"]:
        nodes.reverse()
    return Network(nodes, graph.posts, len(graph.wires))
