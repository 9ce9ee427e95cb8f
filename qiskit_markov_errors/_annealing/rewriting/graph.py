"""The circuit as linked lists during a sweep, and pulling a node into the part that is done.

Node i has the ports 2i and 2i + 1, and each wire is a linked list of ports.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._algebra.compiled import inlined
from .edges import edge_between
from .network import AXIS, BEFORE, ENTANGLER, FENCE, KIND, QUIET, ROTATION, SUBGROUP, WIRE, Costs

_Z = 2


class Lookup(NamedTuple):
    """The arrays of ``tables`` that a sweep reads."""

    product: np.ndarray
    inverse: np.ndarray
    image: np.ndarray
    negative: np.ndarray
    with_images: np.ndarray
    conjugate: np.ndarray
    negated: np.ndarray
    steps: np.ndarray
    routes: np.ndarray
    subgroup: np.ndarray


class Graph(NamedTuple):
    """Everything that a sweep changes."""

    nodes: np.ndarray
    later: np.ndarray  # [port]
    earlier: np.ndarray
    role: np.ndarray
    leaders: np.ndarray  # [node]: the first node of its instruction
    sizes: np.ndarray  # [leader]: how many wires the instruction is on
    arrived: np.ndarray  # [leader]: how many of those are done up to it
    top: np.ndarray  # [wire]: the last port that is done
    frame: np.ndarray  # [wire]: the state that the rest expects is this times the done part's
    rows: np.ndarray  # [wire, code]: a hash of the harm of each Pauli; then three spare wires
    free: np.ndarray  # how many unused nodes there are, and then which
    scratch: np.ndarray
    random: np.ndarray


@inlined
def link_after_top(g: Graph, costs: Costs, port: int, wire: int) -> None:
    """Put a port at the front of its wire's done part."""
    node, under = port >> 1, g.top[wire]
    over = g.later[under] if under >= 0 else -1
    g.earlier[port], g.later[port], g.top[wire] = under, over, port
    if under >= 0:
        g.later[under] = port
    if over >= 0:
        g.earlier[over] = port
    g.role[port] = g.nodes[node, KIND] == ROTATION and g.nodes[node, AXIS + 1] != _Z
    if g.nodes[node, KIND] == ENTANGLER:
        edge = edge_between(costs.edges, g.nodes[node, WIRE], g.nodes[node, WIRE + 1])
        g.role[port] = costs.roles[edge, port & 1]


@inlined
def axis_of(g: Graph, t: Lookup, port: int) -> int:
    """The Pauli that commutes with a node on this wire; for a fence, the device's Z."""
    value = g.nodes[port >> 1, AXIS + (port & 1)]
    return t.image[t.inverse[value], _Z] if g.nodes[port >> 1, KIND] == FENCE else value & 3


@inlined
def entangle_rows(rows: np.ndarray, a: int, b: int, p: int, q: int) -> None:
    """Carry the harm of two wires' Paulis through C(P, Q)."""
    for code in range(1, 4):
        if code != p:
            rows[a, code] ^= rows[b, q]
        if code != q:
            rows[b, code] ^= rows[a, p]


@inlined
def harmless_group(g: Graph, t: Lookup, a: int, b: int) -> int:
    """The number of the group of harmless Paulis on two rows."""
    mask = 0
    for index in range(16):
        mask |= int(g.rows[a, index & 3] == g.rows[b, index >> 2]) << index
    return t.subgroup[mask]


@inlined
def pull(g: Graph, t: Lookup, costs: Costs, node: int, priced: bool) -> float:
    """Move a node through the pending frames into the done part, and return its cost if asked."""
    kind, a, b = g.nodes[node, KIND], g.nodes[node, WIRE], g.nodes[node, WIRE + 1]
    cost, signs = 0.0, 0
    for side in range(2 if kind == ENTANGLER else 1):
        wire, port, value = g.nodes[node, WIRE + side], 2 * node + side, g.nodes[node, AXIS + side]
        frame = g.frame[wire] = t.product[g.nodes[node, BEFORE + side], g.frame[wire]]
        g.nodes[node, BEFORE + side] = 0
        if kind == FENCE:
            g.nodes[node, AXIS] = t.product[value, frame]
        else:
            sign = t.negative[t.inverse[frame], value & 3] ^ value >> 2
            signs |= sign << side
            g.nodes[node, AXIS + side] = t.image[t.inverse[frame], value & 3] + 4 * sign * (
                kind == ROTATION
            )
        if priced and g.top[wire] >= 0 and wire < len(costs.link):
            same = np.int64(axis_of(g, t, port) == axis_of(g, t, g.top[wire]))
            cost += costs.link[wire, g.role[g.top[wire]], g.role[port], same]
            quiet = 0
            for code in range(1, 4 if costs.state_aware else 0):
                quiet = (4 if quiet else code) if g.rows[wire, code] == 0 else quiet
            g.nodes[node, QUIET + side] = quiet
        g.top[wire] = port
    p, q = g.nodes[node, AXIS], g.nodes[node, AXIS + 1]
    if kind == ENTANGLER:
        # C(−P, Q) is Q·C(P, Q).
        g.frame[b] = t.product[g.frame[b], q * (signs & 1)]
        g.frame[a] = t.product[g.frame[a], p * (signs >> 1)]
        if costs.state_aware:
            entangle_rows(g.rows, a, b, p, q)
        if priced:
            g.nodes[node, SUBGROUP] = harmless_group(g, t, a, b) if costs.state_aware else 0
            edge = edge_between(costs.edges, a, b)
            cost += costs.entangler[edge, 3 * p + q - 4, g.nodes[node, SUBGROUP]]
    elif kind == FENCE and costs.state_aware:
        for code in range(1, 4):
            g.rows[a, code] = costs.fence_rows[q, t.image[p, code]]
    return cost
