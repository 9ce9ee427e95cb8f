"""Building a dense Clifford afresh on the device's graph, as a better start for the search.

Routing a dense circuit takes far more gates than the Clifford needs. So free one qubit at a time:
its X and Z pull back to a pair of Paulis, which is cleared from the leaves of a spanning tree
toward that qubit. A leaf is cleared by a shortest sequence on itself and two more qubits. Many
random tries are made for each qubit that could go next, and the cheapest is kept.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from ..._algebra.compiled import draw, draw_bit, lean_kernel
from . import tables

# When any qubit may end on any leaf, a few short tries pick the matches that get a long one.
_MOST_QUBITS_TRIED = 24
_SHORT_TRIES = 24
_FINALISTS = 6


@cache
def _leaf_routes() -> tuple[np.ndarray, np.ndarray]:
    """Steps and routes for a pair of three-qubit Paulis, whose goal is to leave qubit 0."""
    conjugate, pairs = tables.generator_tables()[0][:18], np.arange(4096)
    steps = np.ascontiguousarray((conjugate[:, pairs & 63] + 64 * conjugate[:, pairs >> 6]).T)
    goals = pairs & 0b000011_000011 == 0
    return steps, np.array([tables.routes(steps, goals, np.arange(18) < most) for most in (9, 18)])


def synthesise(
    pullbacks: np.ndarray, weights: np.ndarray, tries: int, seed: int, loose: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    """Entanglers (a, b, P, Q) for a Clifford, and the wire on which each qubit then ends.

    They equal it up to final one-qubit gates. A qubit ends on its own wire unless ``loose``.
    ``pullbacks[2q]`` and ``[2q + 1]`` hold the codes of the pull-backs of X and Z on qubit q.
    ``weights`` has the cost of each edge, and 0 for none. Returns ``None`` if it is not connected.
    """
    if connected_components(weights, directed=False)[0] > 1:
        return None
    columns, random = pullbacks.astype(np.int64), np.array([seed], dtype=np.uint64)
    pairs, stops = columns.reshape(len(weights), 2, -1), np.full(len(weights), -1)
    remaining, gates = np.arange(len(weights)), [np.zeros((0, 4), dtype=np.int64)]
    trial, found = np.zeros((2, 8 * len(weights), 4), dtype=np.int64)
    work, routes = pairs[0].copy(), _leaf_routes()

    def cleared(qubit: int, lines: np.ndarray, tries: int) -> tuple[float, np.ndarray]:
        cost, count = _clear(
            pairs[qubit], work, lines, weights, *routes, tries, random, trial, found
        )
        return cost, found[:count].copy()

    while len(remaining) > 1:
        choices = [(root, root, lines) for root, lines in _ways_to_leaves(weights, remaining)]
        if loose:
            waiting = np.flatnonzero(stops < 0)
            sizes = pairs[waiting].any(axis=1).sum(axis=1)
            light = waiting[np.argsort(sizes, kind="stable")[:_MOST_QUBITS_TRIED]]
            choices = [(qubit, root, lines) for _, root, lines in choices for qubit in light]
            choices.sort(key=lambda choice: cleared(choice[0], choice[2], _SHORT_TRIES)[0])
            del choices[_FINALISTS:]
        results = [(*cleared(qubit, lines, tries), qubit, root) for qubit, root, lines in choices]
        _, best, qubit, freed = min(results, key=lambda result: result[0])
        stops[qubit] = freed
        for a, b, p, q in best:
            on_a = (columns[:, a] != 0) & (columns[:, a] != p)
            on_b = (columns[:, b] != 0) & (columns[:, b] != q)
            columns[:, a] ^= p * on_b
            columns[:, b] ^= q * on_a
        gates.append(best)
        remaining = remaining[remaining != freed]
    stops[stops < 0] = remaining
    return np.concatenate(gates), stops


def _ways_to_leaves(weights: np.ndarray, wires: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each leaf of a spanning tree, with the lines of three wires that lead the rest to it."""
    tree = minimum_spanning_tree(weights[np.ix_(wires, wires)])
    tree = (tree + tree.T).tocsr()
    for root in np.flatnonzero(np.diff(tree.indptr) == 1):
        order, parents = breadth_first_order(tree, root)
        leaves = order[:0:-1]
        lines = np.column_stack([leaves, parents[leaves], parents[parents[leaves]]])
        yield wires[root], np.where(lines < 0, -1, wires[np.maximum(lines, 0)])


@lean_kernel
def _clear(
    pair: np.ndarray,
    work: np.ndarray,
    lines: np.ndarray,
    weights: np.ndarray,
    steps: np.ndarray,
    routes: np.ndarray,
    tries: int,
    random: np.ndarray,
    trial: np.ndarray,
    found: np.ndarray,
) -> tuple[float, int]:
    """Clear the first qubit of each line in turn.

    Each try keeps a random start of the best so far.
    """
    least, kept = np.inf, 0
    for _ in range(tries):
        for qubit in range(pair.shape[1]):
            work[0, qubit], work[1, qubit] = pair[0, qubit], pair[1, qubit]
        cost, count, copied = 0.0, 0, draw(random, kept + 1)
        for line in range(len(lines)):
            width, state = 2 + (lines[line, 2] >= 0), 0
            for i in range(width):
                state |= (work[0, lines[line, i]] + 64 * work[1, lines[line, i]]) << 2 * i
            while routes[width - 2, state, 0]:
                generator = draw_bit(random, routes[width - 2, state, 1])
                if count < copied:
                    slot = np.int64(found[count, 0] != lines[line, 0])
                    generator = 9 * slot + 3 * found[count, 2] + found[count, 3] - 4
                a, b = lines[line, generator // 9], lines[line, generator // 9 + 1]
                trial[count, 0], trial[count, 1] = a, b
                trial[count, 2], trial[count, 3] = generator % 9 // 3 + 1, generator % 3 + 1
                state, cost, count = steps[state, generator], cost + weights[a, b], count + 1
            for i in range(width):
                work[0, lines[line, i]] = state >> 2 * i & 3
                work[1, lines[line, i]] = state >> 2 * i + 6 & 3
        if cost <= least:
            least, kept = cost, count
            for gate in range(count):
                for column in range(4):
                    found[gate, column] = trial[gate, column]
    return least, kept
