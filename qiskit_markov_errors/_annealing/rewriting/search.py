"""The compiled Metropolis loop over window moves.

A sweep pulls the nodes, in a random order that respects the wires, from the part still to do into
the part that is done, and proposes a move after each entangler.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._algebra.compiled import draw, lean_kernel
from . import tables
from .ends import readout_cost
from .graph import Graph, Lookup, link_after_top, pull
from .moves import SCRATCH_SHAPE, propose
from .network import COLUMNS, ENTANGLER, FENCE, FORBIDDEN, KIND, TAG, WIRE, Costs


class Search(NamedTuple):
    """A circuit, the state of its random numbers, and its estimated cost."""

    nodes: np.ndarray
    random: int
    cost: float = math.inf


def advance(
    search: Search, costs: Costs, moves: int = 0, temperature: float = 0.0, commute: bool = True
) -> Search:
    """Make at least this many proposals. With none, only push the one-qubit gates through."""
    one, count = tables.one_qubit(), len(search.nodes)
    axes = (costs.entangler[:, :, 0] < FORBIDDEN).any(axis=0).reshape(3, 3)
    lookup = Lookup(
        one.product,
        *one[3:],
        *tables.generator_tables(),
        tables.coset_steps(),
        tables.window_routes(tuple((axes | axes.T).ravel().tolist())),
        tables.subgroups()[1],
    )
    size, wires = 2 * count + 64, int(search.nodes[:, WIRE].max()) + 1
    nodes, result = np.zeros((2, size, COLUMNS), dtype=np.int32)
    nodes[:count] = search.nodes
    is_fence = nodes[:, KIND] == FENCE
    continues = is_fence & np.roll(is_fence, 1) & (nodes[:, TAG] == np.roll(nodes[:, TAG], 1))
    leaders = np.maximum.accumulate(np.arange(size) * ~continues)
    graph = Graph(
        nodes,
        np.full(2 * size, -1, dtype=np.int32),
        np.full(2 * size, -1, dtype=np.int32),
        np.full(2 * size, -1, dtype=np.int32),
        leaders,
        np.bincount(leaders, minlength=size) + (nodes[:, KIND] == ENTANGLER),
        np.zeros(size, dtype=np.int32),
        np.full(wires, -1, dtype=np.int32),
        np.zeros(wires, dtype=np.int32),
        np.zeros((wires + 3, 4), dtype=np.uint64),
        np.concatenate([[size - count], np.arange(count, size), np.zeros(count)]).astype(np.int32),
        np.zeros(SCRATCH_SHAPE, dtype=np.int64),
        np.array([search.random], dtype=np.uint64),
    )
    ready = np.zeros(size, dtype=np.int32)
    count, cost = _run(graph, lookup, costs, count, moves, temperature, commute, ready, result)
    found = result[:count].copy()
    return Search(found, int(graph.random[0]), cost + readout_cost(found, costs))


@lean_kernel
def _run(
    g: Graph,
    t: Lookup,
    costs: Costs,
    count: int,
    moves: int,
    temperature: float,
    commute: bool,
    ready: np.ndarray,
    result: np.ndarray,
) -> tuple[int, float]:
    """Link the nodes, sweep until the moves are used up, and sweep once more to write them out."""
    wires = len(g.top)
    for port in range(2 * count):
        wire = g.nodes[port >> 1, WIRE + (port & 1)]
        if wire >= 0:
            link_after_top(g, costs, port, wire)
    while True:
        last, written, total, waiting, proposed = moves <= 0, 0, 0.0, 0, 0
        for wire in range(wires):
            g.top[wire], g.frame[wire] = -1, 0
        while waiting or written < wires:
            # Row i is the fence that starts wire i.
            node = written
            if written >= wires:
                place = draw(g.random, waiting)
                node, waiting = ready[place], waiting - 1
                ready[place] = ready[waiting]
            is_entangler = g.nodes[node, KIND] == ENTANGLER
            for member in range(node, node + (1 if is_entangler else g.sizes[node])):
                total += pull(g, t, costs, member, last)
                for column in range(COLUMNS if last else 0):
                    result[written, column] = g.nodes[member, column]
                written += 1
                for port in range(2 * member, 2 * member + 1 + is_entangler):
                    if g.later[port] >= 0:
                        leader = g.leaders[g.later[port] >> 1]
                        g.arrived[leader] += 1
                        if g.arrived[leader] == g.sizes[leader]:
                            g.arrived[leader], ready[waiting] = 0, leader
                            waiting += 1
            if is_entangler and not last:
                propose(g, t, costs, node, temperature, commute)
                proposed += 1
        if last:
            return written, total
        # A circuit of few entanglers among many fences must not take long over its moves.
        moves -= max(proposed, written // 8, 1)
