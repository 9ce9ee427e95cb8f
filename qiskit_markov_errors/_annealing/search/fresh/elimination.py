"""Building any Clifford on the device's graph, by freeing one wire at a time.

The X and Z that a wire must end with are a pair of Paulis, which is cleared from the leaves of a
spanning tree toward that wire. A leaf is cleared by a shortest sequence on itself and two more
wires. Many random tries are made for each wire that could go next, and the cheapest is kept.
Freeing the cheapest qubit first follows Bravyi, Shaydulin, Hu and Maslov, "Clifford Circuit
Optimization with Templates and Symbolic Pauli Gates".
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ...._algebra import gf2
from ...._algebra.compiled import draw, draw_bit, lean_kernel
from ..entangler import IMAGES, conjugated
from ..moves.cosets import GENERATORS, LINE, ONE_PAIR, relaxed
from ..primitives import Entangler

# When any qubit may end on any leaf, a few short tries pick the matches that get a long one.
_MOST_QUBITS_TRIED = 24
_SHORT_TRIES = 24
_FINALISTS = 6
_NO_WIRE = -1
_GATE = np.dtype([(name, np.int64) for name in (*Entangler._fields, "generator")])


class _LineTables(NamedTuple):
    """A state is two Paulis on a line of three wires, by their indices: first + 64·second."""

    generators: np.ndarray  # [generator]: the fields of an ``Entangler`` on the line
    after: np.ndarray  # [state, generator]
    closer: np.ndarray  # [length of the line − 2, state]: generators that help to leave wire 0


class _Scratch(NamedTuple):
    pair: np.ndarray  # [X or Z, wire]: axes
    trial: np.ndarray  # of _GATE
    best: np.ndarray  # of _GATE
    random: np.ndarray


@cache
def _tables() -> _LineTables:
    images = np.transpose([conjugated(np.arange(64), *gate)[0] for gate in GENERATORS[:LINE]])
    states = np.arange(4096)
    after, closer = np.ascontiguousarray(images[states & 63] + 64 * images[states >> 6]), []
    for count in (ONE_PAIR, LINE):
        distances = relaxed(np.where(states & 0b000011_000011, 99, 0), after[:, :count])
        closer.append((distances[after[:, :count]] < distances[:, None]) @ (1 << np.arange(count)))
    return _LineTables(np.array(GENERATORS), after, np.array(closer))


def conjugate_all(axes: np.ndarray, entanglers: Iterable[Entangler]) -> None:
    """Carry Paulis, given as ``axes[..., wire]``, through some entanglers."""
    for first, second, first_axis, second_axis in entanglers:
        images = IMAGES[first_axis, second_axis][axes[..., first] + 4 * axes[..., second]]
        axes[..., first], axes[..., second] = images & 3, images >> 2


def eliminate(
    ends: np.ndarray, weights: np.ndarray, tries: int, seed: int, may_permute: bool
) -> list[Entangler]:
    """Entanglers after which each qubit's X and Z are on one wire: its own, unless ``may_permute``.

    ``ends[qubit, X or Z, wire]`` has their axes now. ``weights`` has the cost of each edge of a
    connected graph, and 0 for none.
    """
    ends, count = ends.astype(np.int64), len(weights)
    gates = np.zeros((2, 8 * count), dtype=_GATE)
    scratch = _Scratch(ends[0].copy(), gates[0], gates[1], np.array([seed], dtype=np.uint64))
    tree, qubits, entanglers = _spanning_tree(weights), list(range(count)), []

    def cleared(qubit: int, lines: np.ndarray, tries: int) -> tuple[float, np.ndarray]:
        cost, length = _clear(ends[qubit], lines, weights, _tables(), tries, scratch)
        return cost, scratch.best[:length].copy()

    while len(tree) > 1:
        choices = [(root, root, lines) for root, lines in _ways_to_leaves(tree)]
        if may_permute:
            sizes = ends.any(axis=1).sum(axis=1)
            light = sorted(qubits, key=sizes.__getitem__)[:_MOST_QUBITS_TRIED]
            choices = [(qubit, root, lines) for _, root, lines in choices for qubit in light]
            choices.sort(
                key=lambda choice: cleared(choice[0], choice[2], min(tries, _SHORT_TRIES))[0]
            )
            del choices[_FINALISTS:]
        results = [(*cleared(qubit, lines, tries), qubit, root) for qubit, root, lines in choices]
        _, best, qubit, root = min(results, key=lambda result: result[0])
        added = [Entangler(*gate) for gate in best[list(Entangler._fields)].tolist()]
        conjugate_all(ends, added)
        entanglers += added
        tree[tree.pop(root)[0]].remove(root)
        qubits.remove(qubit)
    return entanglers


def disentangle(
    stabilizers: np.ndarray, weights: np.ndarray, tries: int, seed: int
) -> tuple[list[Entangler], list[int]]:
    """Entanglers that make a state a product, and the axis that then fixes each wire.

    ``stabilizers[generator, wire]`` has axes. Any member of their group may end on any wire.
    """
    count = len(weights)
    gates = np.zeros((2, 8 * count), dtype=_GATE)
    random = np.array([seed], dtype=np.uint64)
    scratch = _Scratch(np.zeros((2, count), np.int64), gates[0], gates[1], random)
    tree, entanglers, fixed = _spanning_tree(weights), [], [0] * count
    stabilizers = stabilizers.astype(np.int64)
    while len(tree) > 1:
        results = []
        for root, lines in _ways_to_leaves(tree):
            # In echelon form, some members keep off the wires that are furthest from the leaf.
            order = [root, *lines[::-1, 0].tolist()]
            rows = [
                sum(a << 2 * k for k, a in enumerate(row)) for row in stabilizers[:, order].tolist()
            ]
            for member in sorted(gf2.Span(rows).basis)[:_FINALISTS]:
                pair = np.zeros((2, count), np.int64)
                pair[0, order] = [member >> 2 * k & 3 for k in range(len(order))]
                cost, length = _clear(
                    pair, lines, weights, _tables(), min(tries, _SHORT_TRIES), scratch
                )
                results.append((cost, scratch.best[:length].copy(), root, pair[0]))
        _, best, root, member = min(results, key=lambda result: result[0])
        added = [Entangler(*gate) for gate in best[list(Entangler._fields)].tolist()]
        conjugate_all(stabilizers, added)
        conjugate_all(member, added)
        entanglers += added
        fixed[root], stabilizers[:, root] = int(member[root]), 0
        tree[tree.pop(root)[0]].remove(root)
    (last,) = tree
    fixed[last] = int(stabilizers[:, last].max())
    return entanglers, fixed


def _spanning_tree(weights: np.ndarray) -> dict[int, list[int]]:
    """The neighbours of each wire in the cheapest tree."""
    neighbours: dict[int, list[int]] = {wire: [] for wire in range(len(weights))}
    for first, second in np.transpose(minimum_spanning_tree(weights).nonzero()).tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    return neighbours


def _ways_to_leaves(neighbours: dict[int, list[int]]) -> Iterator[tuple[int, np.ndarray]]:
    """Each leaf of a tree, with the lines of three wires that lead the rest to it."""
    for root in (wire for wire, near in neighbours.items() if len(near) == 1):
        order, parents = [root], {root: _NO_WIRE}
        for wire in order:
            children = [other for other in neighbours[wire] if other not in parents]
            parents |= dict.fromkeys(children, wire)
            order += children
        yield root, np.array([(w, parents[w], parents[parents[w]]) for w in order[:0:-1]])


@lean_kernel
def _clear(
    pair: np.ndarray,
    lines: np.ndarray,
    weights: np.ndarray,
    tables: _LineTables,
    tries: int,
    scratch: _Scratch,
) -> tuple[float, int]:
    """Clear the first wire of each line in turn; returns the cost and length of the best try.

    Each try keeps a random start of the best so far.
    """
    least, kept, work = np.inf, 0, scratch.pair
    for _ in range(tries):
        for wire in range(pair.shape[1]):
            work[0, wire], work[1, wire] = pair[0, wire], pair[1, wire]
        cost, count, copied = 0.0, 0, draw(scratch.random, kept + 1)
        for line in range(len(lines)):
            width, state = 2 + (lines[line, 2] != _NO_WIRE), 0
            for place in range(width):
                wire = lines[line, place]
                state |= (work[0, wire] + 64 * work[1, wire]) << 2 * place
            while tables.closer[width - 2, state]:
                gate = scratch.trial[count]
                gate.generator = scratch.best[count].generator
                if count >= copied:
                    gate.generator = draw_bit(scratch.random, tables.closer[width - 2, state])
                fields = tables.generators[gate.generator]
                gate.first, gate.second = lines[line, fields[0]], lines[line, fields[1]]
                gate.first_axis, gate.second_axis = fields[2], fields[3]
                state = tables.after[state, gate.generator]
                cost += weights[gate.first, gate.second]
                count += 1
            for place in range(width):
                work[0, lines[line, place]] = state >> 2 * place & 3
                work[1, lines[line, place]] = state >> 2 * place + 6 & 3
        if cost <= least:
            least, kept = cost, count
            for place in range(count):
                scratch.best[place] = scratch.trial[place]
        if not count:
            break
    return least, kept
