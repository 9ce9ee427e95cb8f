"""Parity Twine: all pairs of n qubits meet on a line, in n² − 1 entanglers and at linear depth.

One qubit after another *travels* down the line. Each step is a swap merged with an entangler, and
takes two. It leaves behind a wire that holds the product of the traveller's Pauli and the passed
qubit's. The method is from Klaver, Rombouts, Fellner, Messinger, Ender, Ludwig and Lechner,
"SWAP-less Implementation of Quantum Algorithms".
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...._algebra import gf2
from ..entangler import entangle
from ..primitives import Entangler

_LEAST_WIRES = 5
# Looking for a line through all wires gives up after this many steps.
_MOST_STEPS = 10_000


def is_dense(width: int, num_pairs: int) -> bool:
    """Whether so many pairs of qubits meet that routing them is likely to cost more."""
    return width >= _LEAST_WIRES and 3.5 * num_pairs >= width**2


def suits(width: int, supports: list[int]) -> bool:
    """Whether rotations on these masks of qubits are on two at most, and make many pairs meet."""
    pairs = {support for support in supports if support.bit_count() > 1}
    return all(pair.bit_count() == 2 for pair in pairs) and is_dense(width, len(pairs))


def line_through(weights: np.ndarray) -> list[int] | None:
    """A path through all wires of a graph, if one is soon found."""
    neighbours = [np.flatnonzero(row)[np.argsort(-row[row > 0])].tolist() for row in weights]
    paths = [[wire] for wire in np.argsort([-len(near) for near in neighbours]).tolist()]
    for _ in range(_MOST_STEPS):
        if not paths:
            break
        if len(path := paths.pop()) == len(weights):
            return path
        paths += [[*path, wire] for wire in neighbours[path[-1]] if wire not in path]
    return None


def twine(rotations: list[int], line: list[int]) -> tuple[list[int], list[Entangler]] | None:
    """The wire on which each qubit should start, and entanglers that may visit all the rotations.

    These are vectors as in ``RegionBuilder``, in an order in which they can be visited.
    """
    width = len(line)
    supports = [(vector | vector >> width) % (1 << width) for vector in rotations]
    if not suits(width, supports):
        return None
    # In one round each pair meets once, so a pair that meets again begins the next.
    rounds: list[dict[int, int]] = [{}]
    for support, vector in zip(supports, rotations):
        if support in rounds[-1]:
            rounds.append({})
        if support.bit_count() == 2:
            rounds[-1][support] = vector
    # The qubit that is done first travels first.
    last = {qubit: place for place, pair in enumerate(rounds[0]) for qubit in gf2.set_bits(pair)}
    order = sorted(range(width), key=lambda qubit: last.get(qubit, -1))
    starts, entanglers = [line[order.index(qubit)] for qubit in range(width)], []
    frames = {starts[q]: [0, 1 << q, 1 << q + width, (1 | 1 << width) << q] for q in range(width)}

    def add(first: int, second: int, p: int, q: int) -> None:
        entanglers.append(Entangler(first, second, frames[first].index(p), frames[second].index(q)))
        entangle(frames[first], frames[second], p, q)

    for meetings in rounds:
        # Of each qubit: the Pauli that it travels with, and one that no rotation of a pair needs.
        travelling, spare = {}, {}
        for place, qubit in enumerate(order):
            own = (1 | 1 << width) << qubit
            used = [meetings.get(1 << qubit | 1 << other, 0) & own for other in order]
            paulis = [1 << qubit + width, 1 << qubit, own]
            travelling[qubit] = next(filter(None, used[place:] + used + paulis))
            others = [pauli for pauli in paulis if pauli != travelling[qubit]]
            spare[qubit] = min(others, key=used.count)
        for place, traveller in enumerate(order):
            carried = travelling[traveller] ^ (travelling[order[place - 1]] if place else 0)
            for (first, second), passed in zip(pairwise(line), order[place + 1 :]):
                if carried not in frames[first] or spare[passed] not in frames[second]:
                    return None
                p = next(pauli for pauli in frames[first][1:] if pauli != carried)
                q = next(pauli for pauli in frames[second][1:] if pauli != spare[passed])
                add(first, second, p, q)
                add(first, second, carried ^ q, spare[passed] ^ p)
        # Each wire now shares a Pauli with the next, which one entangler takes off again.
        order.reverse()
        for (first, second), qubit in reversed(list(zip(pairwise(line), order[1:]))):
            kept = travelling[qubit]
            own = (1 | 1 << width) << qubit
            add(first, second, next(p for p in frames[first][1:] if not p & own), kept)
    return starts, entanglers
