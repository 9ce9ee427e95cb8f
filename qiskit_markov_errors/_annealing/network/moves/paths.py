"""Searching, depth first and in random order, for a path home that visits a window's rotations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import draw_bit, inlined
from ..nodes import ROTATION
from .classes import HIDDEN, HOME, TRIANGLE, Classes
from .window import MOST_ENTANGLERS, Window, label_of, set_entangler

NOT_FOUND = -1
# Where the search stands after some number of entanglers.
LEVEL = np.dtype(
    [
        ("state", np.int64),  # the class
        ("waiting", np.int64),  # a mask of the stops that have not been visited, here or earlier
        ("spent", np.float64),
        ("untried", np.int64),  # a mask of the generators that may still lead home in time
        ("generator", np.int64),  # the one being tried
    ]
)


class Limits(NamedTuple):
    """What a path may take, and how to look for it."""

    length: int
    cost: float
    tries: int
    """The number of classes that the search may enter."""


def new_levels() -> np.ndarray:
    """Room for any search."""
    return np.zeros(MOST_ENTANGLERS + 1, dtype=LEVEL)


@inlined
def _enter(routes: np.ndarray, window: Window, level: np.record, left: int) -> None:
    """Visit the stops that can be, and find the steps that leave time for each of the others."""
    outline, state = window.outline[0], level.state
    untried = (1 << outline.num_generators) - 1
    # The last round is for the way home itself.
    for number in range(outline.num_stops - 1, -2, -1):
        route = routes[state, 0]
        if number >= 0:
            if not level.waiting >> number & 1:
                continue
            stop = window.stops[number]
            route = routes[state, stop.pauli]
            if route.lane != HIDDEN and not stop.after & level.waiting:
                level.waiting ^= 1 << number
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
    classes: Classes,
    window: Window,
    edge_costs: np.ndarray,
    limits: Limits,
    levels: np.ndarray,
    random: np.ndarray,
) -> int:
    """Leave a path in ``levels``, and return its number of entanglers, or ``NOT_FOUND``."""
    outline = window.outline[0]
    routes = classes.routes[int(outline.num_generators == TRIANGLE)]
    cheapest = np.inf
    for pair in range(outline.num_generators // 9):
        cheapest = min(cheapest, edge_costs[window.edges[pair]])
    level = levels[0]
    level.state, level.waiting, level.spent = outline.start, (1 << outline.num_stops) - 1, 0.0
    depth = 0
    for _ in range(limits.tries):
        affordable = np.floor((limits.cost - level.spent) / cheapest)
        left = int(min(affordable, limits.length - depth))
        _enter(routes, window, level, left)
        if level.state == HOME and not level.waiting and left >= 0:
            return depth
        while True:
            while not levels[depth].untried:
                depth -= 1
                if depth < 0:
                    return NOT_FOUND
            parent = levels[depth]
            parent.generator = draw_bit(random, parent.untried)
            parent.untried ^= 1 << parent.generator
            state = classes.steps[parent.state, parent.generator]
            # Undoing the last step is of no use, unless it led to a stop.
            before = levels[max(depth - 1, 0)]
            if state != before.state or parent.waiting != before.waiting:
                break
        depth += 1
        level = levels[depth]
        edge = window.edges[classes.generators[parent.generator].pair]
        level.state, level.waiting = state, parent.waiting
        level.spent = parent.spent + edge_costs[edge]
    return NOT_FOUND


@inlined
def write_path(classes: Classes, window: Window, levels: np.ndarray, length: int) -> None:
    """Make the path that was found the window's new steps."""
    outline, count = window.outline[0], 0
    waiting = (1 << outline.num_stops) - 1
    for depth in range(length + 1):
        level = levels[depth]
        for number in range(outline.num_stops - 1, -1, -1):
            if (waiting ^ level.waiting) >> number & 1:
                step, stop = window.new[count], window.stops[number]
                step.kind, step.port = ROTATION, stop.port
                step.first = classes.routes[0, level.state, stop.pauli].lane
                step.first_label = label_of(window, stop.pauli)
                count += 1
        waiting = level.waiting
        if depth < length:
            step, chosen = window.new[count], classes.generators[level.generator]
            first = label_of(window, classes.paulis[level.state, chosen.first, chosen.first_axis])
            second = label_of(
                window, classes.paulis[level.state, chosen.second, chosen.second_axis]
            )
            set_entangler(window, step, chosen.first, chosen.second, (first, second))
            step.edge = window.edges[chosen.pair]
            count += 1
    outline.num_new = count
