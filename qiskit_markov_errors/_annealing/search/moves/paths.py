"""Finding a path from a window's first coset to the identity that visits all its rotations.

A path *visits* a rotation where some frame has its Pauli. The search goes depth first and in random
order. It leaves out each generator after which some rotation would be too far out of the way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import draw_bit, inlined
from ..network import ROTATION
from .cosets import IDENTITY, NO_ROW, TRIANGLE, Cosets
from .window import MOST_ENTANGLERS, NONE, Window, pauli_at, set_entangler

# Where the search stands after some number of entanglers.
_LEVEL = np.dtype(
    [
        ("coset", np.int64),
        ("unvisited", np.int64),  # a mask of the rotations not visited here or earlier
        ("spent", np.float64),
        ("untried", np.int64),  # a mask of the generators that may still lead to the end in time
        ("generator", np.int64),  # the one being tried
    ]
)


class Limits(NamedTuple):
    """What a path may take, and how many cosets the search may enter."""

    length: int
    cost: float
    tries: int


def new_stack() -> np.ndarray:
    """Room for any search."""
    return np.zeros(MOST_ENTANGLERS + 1, dtype=_LEVEL)


@inlined
def _enter(routes: np.ndarray, window: Window, level: np.record, left: int) -> None:
    """Visit the rotations that can be, and find the generators that leave time for the others."""
    header, coset = window.header[0], level.coset
    untried = (1 << header.num_generators) - 1
    # The last round is for the way to the identity itself.
    for number in range(header.num_rotations - 1, -2, -1):
        route = routes[coset, 0]
        if number >= 0:
            if not level.unvisited >> number & 1:
                continue
            rotation = window.rotations[number]
            route = routes[coset, rotation.index]
            if route.row != NO_ROW and not rotation.follows & level.unvisited:
                level.unvisited ^= 1 << number
                continue
        if route.distance > left:
            untried = 0
        elif route.distance == left:
            untried &= route.closer
        elif route.distance == left - 1:
            untried &= route.no_farther
    level.untried = untried


@inlined
def find_path(
    cosets: Cosets,
    window: Window,
    edge_costs: np.ndarray,
    limits: Limits,
    stack: np.ndarray,
    random: np.ndarray,
) -> int:
    """Leave a path in ``stack``, and return its number of entanglers, or ``NONE``."""
    header, level, length, cheapest = window.header[0], stack[0], 0, np.inf
    routes = cosets.routes[int(header.num_generators == TRIANGLE)]
    for pair in range(header.num_generators // 9):
        cheapest = min(cheapest, edge_costs[window.edges[pair]])
    level.coset, level.unvisited, level.spent = header.start, (1 << header.num_rotations) - 1, 0.0
    for _ in range(limits.tries):
        affordable = np.floor((limits.cost - level.spent) / cheapest)
        left = int(min(affordable, limits.length - length))
        _enter(routes, window, level, left)
        if level.coset == IDENTITY and not level.unvisited and left >= 0:
            return length
        while True:
            while not stack[length].untried:
                length -= 1
                if length < 0:
                    return NONE
            parent = stack[length]
            parent.generator = draw_bit(random, parent.untried)
            parent.untried ^= 1 << parent.generator
            coset = cosets.after[parent.coset, parent.generator]
            # Undoing the last entangler is of no use, unless it led to a rotation.
            before = stack[max(length - 1, 0)]
            if coset != before.coset or parent.unvisited != before.unvisited:
                break
        length += 1
        level = stack[length]
        level.coset, level.unvisited = coset, parent.unvisited
        level.spent = parent.spent + edge_costs[window.edges[parent.generator // 9]]
    return NONE


@inlined
def write_path(cosets: Cosets, window: Window, stack: np.ndarray, length: int) -> None:
    """Make the path that was found the window's new nodes."""
    header, count = window.header[0], 0
    unvisited = (1 << header.num_rotations) - 1
    for place in range(length + 1):
        level = stack[place]
        for number in range(header.num_rotations - 1, -1, -1):
            if (unvisited ^ level.unvisited) >> number & 1:
                node, rotation = window.new[count], window.rotations[number]
                node.kind, node.leg = ROTATION, rotation.leg
                node.first = cosets.routes[0, level.coset, rotation.index].row
                node.first_pauli = pauli_at(window, rotation.index)
                count += 1
        unvisited = level.unvisited
        if place < length:
            node, gate = window.new[count], cosets.generators[level.generator]
            first = pauli_at(window, cosets.frames[level.coset, gate.first, gate.first_axis])
            second = pauli_at(window, cosets.frames[level.coset, gate.second, gate.second_axis])
            set_entangler(window, node, gate.first, gate.second, (first, second))
            node.edge = window.edges[level.generator // 9]
            count += 1
    header.num_new = count
