"""Building any Clifford on the device's graph, by freeing one wire at a time.

The X and Z that a wire must end with are a pair of Paulis, which is cleared from the leaves of a
spanning tree toward that wire. A leaf is cleared by a shortest sequence on itself and two more
wires. Many random tries are made for each wire that could go next, and the cheapest is kept.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ...._algebra.compiled import draw, draw_bit, lean_kernel
from ..moves.classes import relaxed
from ..one_qubit import AXES
from ..pieces import conjugated
from ..steps import Entangler

# When any qubit may end on any leaf, a few short tries pick the matches that get a long one.
_MOST_QUBITS_TRIED = 24
_SHORT_TRIES = 24
_FINALISTS = 6
_NO_WIRE = -1
_GATE = np.dtype([(name, np.int64) for name in (*Entangler._fields, "generator")])


class _Tables(NamedTuple):
    """A state is two Paulis on a line of three wires, the second's index times 64.

    Generator g is the entangler on the wires g // 9 and the next, with the axes g % 9 in base 3.
    """

    steps: np.ndarray  # [state, generator]
    closer: np.ndarray  # [length of the line − 2, state]: generators that help to leave wire 0


class _Room(NamedTuple):
    pair: np.ndarray  # [X or Z, wire]: codes
    trial: np.ndarray  # of _GATE
    best: np.ndarray  # of _GATE
    random: np.ndarray


@cache
def _tables() -> _Tables:
    images = np.zeros((64, 18), dtype=np.int64)
    for generator, (wire, first_axis, second_axis) in enumerate(product((0, 1), AXES, AXES)):
        for pauli in range(64):
            codes = [pauli & 3, pauli >> 2 & 3, pauli >> 4]
            codes[wire : wire + 2] = conjugated(
                codes[wire], codes[wire + 1], first_axis, second_axis
            )
            images[pauli, generator] = codes[0] + 4 * codes[1] + 16 * codes[2]
    states = np.arange(4096)
    steps, closer = images[states & 63] + 64 * images[states >> 6], []
    for count in (9, 18):
        distances = relaxed(np.where(states & 0b000011_000011, 99, 0), steps[:, :count])
        closer.append((distances[steps[:, :count]] < distances[:, None]) @ (1 << np.arange(count)))
    return _Tables(steps, np.array(closer))


def conjugate_all(codes: np.ndarray, entanglers: Iterable[Entangler]) -> None:
    """Carry Paulis, whose codes lie along the last axis, through some entanglers."""
    for first, second, first_axis, second_axis in entanglers:
        with_first = (codes[..., first] != 0) & (codes[..., first] != first_axis)
        with_second = (codes[..., second] != 0) & (codes[..., second] != second_axis)
        codes[..., first] ^= first_axis * with_second
        codes[..., second] ^= second_axis * with_first


def eliminate(
    ends: np.ndarray, weights: np.ndarray, tries: int, seed: int, loose: bool
) -> list[Entangler]:
    """Entanglers after which each qubit's X and Z are on one wire: its own, unless ``loose``.

    ``ends[qubit, X or Z, wire]`` has their codes now. ``weights`` has the cost of each edge of a
    connected graph, and 0 for none.
    """
    ends, count = ends.astype(np.int64), len(weights)
    gates = np.zeros((2, 8 * count), dtype=_GATE)
    room = _Room(ends[0].copy(), gates[0], gates[1], np.array([seed], dtype=np.uint64))
    tree, qubits, entanglers = _spanning_tree(weights), list(range(count)), []

    def cleared(qubit: int, lines: np.ndarray, tries: int) -> tuple[float, np.ndarray]:
        cost, length = _clear(ends[qubit], lines, weights, _tables(), tries, room)
        return cost, room.best[:length].copy()

    while len(tree) > 1:
        choices = [(root, root, lines) for root, lines in _ways_to_leaves(tree)]
        if loose:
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
    tables: _Tables,
    tries: int,
    room: _Room,
) -> tuple[float, int]:
    """Clear the first wire of each line in turn; returns the cost and length of the best try.

    Each try keeps a random start of the best so far.
    """
    least, kept, work = np.inf, 0, room.pair
    for _ in range(tries):
        for wire in range(pair.shape[1]):
            work[0, wire], work[1, wire] = pair[0, wire], pair[1, wire]
        cost, count, copied = 0.0, 0, draw(room.random, kept + 1)
        for line in range(len(lines)):
            width, state = 2 + (lines[line, 2] != _NO_WIRE), 0
            for place in range(width):
                state |= (
                    work[0, lines[line, place]] + 64 * work[1, lines[line, place]]
                ) << 2 * place
            while tables.closer[width - 2, state]:
                gate = room.trial[count]
                gate.generator = room.best[count].generator
                if count >= copied:
                    gate.generator = draw_bit(room.random, tables.closer[width - 2, state])
                place, axes = gate.generator // 9, gate.generator % 9
                gate.first, gate.second = lines[line, place], lines[line, place + 1]
                gate.first_axis, gate.second_axis = axes // 3 + 1, axes % 3 + 1
                state = tables.steps[state, gate.generator]
                cost += weights[gate.first, gate.second]
                count += 1
            for place in range(width):
                work[0, lines[line, place]] = state >> 2 * place & 3
                work[1, lines[line, place]] = state >> 2 * place + 6 & 3
        if cost <= least:
            least, kept = cost, count
            for place in range(count):
                room.best[place] = room.trial[place]
        if not count:
            break
    return least, kept
