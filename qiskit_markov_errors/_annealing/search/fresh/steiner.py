"""How many entanglers it takes to bring a Pauli onto one wire.

That follows from the smallest tree in the device's graph that holds all the Pauli's wires, which is
their Steiner tree. Sets of wires are bit masks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import inlined, popcount

MOST_WIRES = 62
_MEMORY_BITS = 16
SCRAMBLE = 0x2545F4914F6CDD1D


class SteinerTrees(NamedTuple):
    """A connected graph, and a memory of the sizes of its Steiner trees."""

    neighbours: np.ndarray  # [wire]: a mask
    known: np.ndarray  # [hash]: the last set with that hash
    sizes: np.ndarray  # [hash]: the number of wires in its tree
    rings: np.ndarray  # room for the wires at each distance from a tree


def trees_of(weights: np.ndarray) -> SteinerTrees:
    """The graph whose edges are the nonzero entries of a matrix."""
    neighbours = (weights > 0) @ (1 << np.arange(len(weights), dtype=np.int64))
    known, sizes = np.zeros(2**_MEMORY_BITS, np.int64), np.zeros(2**_MEMORY_BITS, np.int8)
    return SteinerTrees(neighbours, known, sizes, np.zeros(len(weights) + 1, dtype=np.int64))


@inlined
def lowest(wires: int) -> int:
    """The first wire of a set."""
    return popcount((wires & -wires) - 1)


@inlined
def around(neighbours: np.ndarray, wires: int) -> int:
    """All neighbours of a set."""
    found = 0
    while wires:
        found |= neighbours[lowest(wires)]
        wires &= wires - 1
    return found


@inlined
def _tree_size(neighbours: np.ndarray, rings: np.ndarray, wires: int) -> int:
    """Grow a tree by a shortest way to the nearest missing wire, in turn. Exact without cycles."""
    tree = wires & -wires
    border = neighbours[lowest(tree)]
    while wires & ~tree:
        added = border & wires & ~tree
        if not added:
            seen, ring, distance = tree | border, border & ~tree, 0
            while not ring & wires:
                rings[distance] = ring
                ring = around(neighbours, ring) & ~seen
                seen |= ring
                distance += 1
            wire = lowest(ring & wires)
            added = 1 << wire
            for back in range(distance - 1, -1, -1):
                wire = lowest(neighbours[wire] & rings[back])
                added |= 1 << wire
        tree |= added
        border |= around(neighbours, added)
    return popcount(tree)


@inlined
def gathering_cost(trees: SteinerTrees, support: int, goal: int) -> int:
    """The entanglers that bring a Pauli onto one wire, which is the one in ``goal`` if any is.

    It takes one to leave a wire of its tree, and one more to enter a wire that it is not on.
    """
    wires = support | goal
    place = wires * SCRAMBLE >> 64 - _MEMORY_BITS & 2**_MEMORY_BITS - 1
    if trees.known[place] != wires:
        trees.known[place] = wires
        trees.sizes[place] = _tree_size(trees.neighbours, trees.rings, wires)
    return 2 * trees.sizes[place] - popcount(support) - 1
