"""A network in the arrays that compiled code needs: a row for each leg, linked along each wire."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._algebra.compiled import inlined
from .estimates import DIAGONAL, Estimates
from .network import BEFORE, ENTANGLER, FENCE, ROTATION, Node, PauliNetwork
from .one_qubit import Z

NO_LEG = -1
# The legs of a node follow each other, and the first of them stands for the node.
_FROM_NODE = [
    ("pauli", np.int64),  # for a fence, the Z on the side that faces the front of the sweep
    ("kind", np.int32),
    ("wire", np.int32),
    ("first", np.int32),  # the first leg of its node
    ("size", np.int32),  # the number of legs of its node
    ("number", np.int32),
    ("is_t", np.int32),
    ("edge", np.int32),  # of an entangler
    ("form", np.int32),  # whether the native gate will be diagonal on this wire
]
_LEG = np.dtype(
    [
        *_FROM_NODE,
        ("earlier", np.int32),  # its neighbours on the wire, in the direction of the sweep
        ("later", np.int32),
        ("depth", np.int32),  # the most entanglers on a chain to here, when a sweep last came by
        ("arrived", np.int32),  # for a first leg: on how many of the node's wires the front waits
    ]
)
_WIRE = np.dtype(
    [
        ("first", np.int64),  # its legs at the two ends, in the direction of the sweep
        ("last", np.int64),
        ("front", np.int64),  # the last leg that the sweep has passed
        ("depth_term", np.float64),  # its term in the soft maximum of ``moves/pricing``
    ]
)
_STATUS = np.dtype(
    [
        ("is_backward", np.int64),
        ("num_free", np.int64),
        ("capacity", np.int64),  # the number of entanglers when none is free
        ("num_nodes", np.int64),
        ("depth", np.int64),  # of the whole network, in the last sweep
        ("depth_terms", np.float64),  # the sum over the wires
    ]
)


class LinkedNetwork(NamedTuple):
    """A network that sweeps change in place, with the state of the sweep."""

    legs: np.ndarray  # of _LEG
    wires: np.ndarray  # of _WIRE
    frames: np.ndarray  # [wire, axis], at the front
    fence_frames: np.ndarray
    free: np.ndarray  # a stack of unused pairs of legs, for new entanglers
    ready: np.ndarray  # the nodes that the sweep may pass next
    order: np.ndarray  # the nodes in the order of the last sweep that made no moves
    status: np.ndarray  # one record of _STATUS
    random: np.ndarray  # the state of the random numbers

    def copy(self) -> LinkedNetwork:
        """A network that can be changed on its own."""
        return LinkedNetwork(*(array.copy() for array in self))

    @property
    def num_entanglers(self) -> int:
        """How many it has now."""
        return int(self.status[0]["capacity"] - self.status[0]["num_free"])

    def unlinked(self) -> PauliNetwork:
        """The network as a list, after a sweep that made no moves."""
        legs, nodes = self.legs[["kind", "size", "number", "is_t"]].tolist(), []
        wires, paulis = self.legs["wire"].tolist(), self.legs["pauli"].tolist()
        for first in self.order[: self.status[0]["num_nodes"]].tolist():
            kind, size, number, is_t = legs[first]
            own = slice(first, first + size)
            used = () if kind == FENCE else tuple(paulis[own])
            nodes.append(Node(kind, tuple(wires[own]), used, number, bool(is_t)))
        # A sweep ends by turning the network round.
        if not self.status[0]["is_backward"]:
            nodes.reverse()
        return PauliNetwork(nodes, self.fence_frames, len(self.wires))


def legs_of(network: PauliNetwork, estimates: Estimates) -> np.ndarray:
    """The legs of a network in time order."""
    starts, neighbours, edges = (part.tolist() for part in estimates.edges)
    entangler_forms, rotation_forms = estimates.forms.tolist(), estimates.rotation_forms.tolist()
    rows: list[tuple[int, ...]] = []
    for kind, wires, paulis, number, is_t in network.nodes:
        first, size, edge = len(rows), len(wires), 0
        if kind == ENTANGLER:
            edge = edges[neighbours.index(wires[1], starts[wires[0]])]
            forms = entangler_forms[edge]
        elif kind == ROTATION:
            forms = [rotation_forms[wires[0]]]
        else:
            paulis = network.fence_frames[number : number + size, BEFORE, Z].tolist()
            forms = [DIAGONAL] * size
        for side, (wire, pauli, form) in enumerate(zip(wires, paulis, forms)):
            rows.append((pauli, kind, wire, first, size, number + side, is_t, edge, form))
    legs = np.zeros(len(rows), dtype=_LEG)
    legs[[name for name, _ in _FROM_NODE]] = np.array(rows, dtype=_FROM_NODE)
    by_wire = np.argsort(legs["wire"], kind="stable")
    is_same_wire = np.diff(legs["wire"][by_wire]) == 0
    earlier, later = by_wire[:-1][is_same_wire], by_wire[1:][is_same_wire]
    legs["earlier"] = legs["later"] = NO_LEG
    legs["earlier"][later], legs["later"][earlier] = earlier, later
    return legs


def linked(network: PauliNetwork, estimates: Estimates, seed: int) -> LinkedNetwork:
    """A network that is ready for sweeps, with room for about twice its entanglers."""
    legs, count = legs_of(network, estimates), network.num_wires
    used = np.count_nonzero(legs["kind"] == ENTANGLER) // 2
    spare = len(legs) + 2 * np.arange(used + 64)
    wires, status = np.zeros(count, dtype=_WIRE), np.zeros(1, dtype=_STATUS)
    wires["first"] = np.argsort(legs["wire"][:count])
    wires["last"] = np.argsort(legs["wire"][-count:]) + len(legs) - count
    free, ready, order = np.zeros((3, len(network.nodes) + len(spare)), dtype=np.int64)
    free[: len(spare)] = spare
    status["num_free"], status["capacity"] = len(spare), used + len(spare)
    legs = np.concatenate([legs, np.zeros(2 * len(spare), dtype=_LEG)])
    frames, random = np.zeros((count, 4), dtype=np.int64), np.array([seed], dtype=np.uint64)
    return LinkedNetwork(
        legs, wires, frames, network.fence_frames, free, ready, order, status, random
    )


@inlined
def partner(legs: np.ndarray, leg: int) -> int:
    """The other leg of an entangler."""
    return 2 * legs[leg].first + 1 - leg
