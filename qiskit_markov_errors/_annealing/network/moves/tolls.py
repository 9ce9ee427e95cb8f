"""What a node costs, and what a path through a window does.

The depth is priced by a soft maximum, over the wires, of the longest chain of entanglers that
crosses the front there. So shortening one of several longest chains already gains something.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import inlined
from ..costs import Costs
from ..nodes import ENTANGLER, HARM_MASK
from .ports import Graph
from .window import Window

# A chain that is this many entanglers shorter than another counts 1/e times as much.
_SOFTNESS = 3.0


class Lookup(NamedTuple):
    """The small tables that pricing reads."""

    groups: np.ndarray  # the ``numbers`` of ``PauliGroups``
    conjugated: np.ndarray  # [an entangler's axes, a Pauli's codes]: new codes, and 1 for a minus
    with_images: np.ndarray  # as in ``OneQubit``


@inlined
def axis_of(labels: np.ndarray, row: int, label: int) -> int:
    """The axis that has a label."""
    return 1 + (labels[row, 2] == label) + 2 * (labels[row, 3] == label)


@inlined
def entangle(
    labels: np.ndarray, first: int, second: int, first_label: int, second_label: int
) -> None:
    """Carry two rows of labels through an entangler."""
    for axis in range(1, 4):
        if labels[first, axis] != first_label:
            labels[first, axis] ^= second_label
        if labels[second, axis] != second_label:
            labels[second, axis] ^= first_label


@inlined
def harmless_group(
    costs: Costs, lookup: Lookup, labels: np.ndarray, first: int, second: int
) -> int:
    """The group of the Paulis on two rows that do no harm as errors."""
    if not costs.state_aware:
        return 0
    members = 0
    for index in range(16):
        if not (labels[first, index & 3] ^ labels[second, index >> 2]) & HARM_MASK:
            members |= 1 << index
    return lookup.groups[members]


@inlined
def pressure_of(graph: Graph, chain: int) -> float:
    """The term of the soft maximum for a chain of this many entanglers."""
    return math.exp(min((chain - graph.tally[0].depth) / _SOFTNESS, 20.0))


@inlined
def _link(costs: Costs, lane: np.record, label: int, role: int) -> float:
    """Go on to the next node of a lane, and return the cost of the gates between."""
    cost = costs.link[lane.wire, lane.role, role, int(lane.label == label)]
    lane.label, lane.role = label, role
    return cost


@inlined
def rewind(window: Window) -> None:
    """Set the window's labels to those at its start."""
    outline = window.outline[0]
    for lane in range(outline.width):
        for axis in range(4):
            window.labels[lane, axis] = window.end_labels[lane, axis]
    for place in range(outline.num_old):
        step = window.old[place]
        if step.kind == ENTANGLER:
            entangle(window.labels, step.first, step.second, step.first_label, step.second_label)


@inlined
def price_path(graph: Graph, costs: Costs, lookup: Lookup, window: Window, is_new: bool) -> float:
    """The cost of the old or the new steps, which carry the window's labels to its end.

    It includes the links to the nodes around, and the waiting. The old steps must be priced first.
    """
    outline, lanes, labels = window.outline[0], window.lanes, window.labels
    for place in range(outline.width):
        lane, under = lanes[place], graph.ports[lanes[place].under]
        lane.label, lane.role, lane.time = under.label, under.role, under.time
    cost, count = 0.0, outline.num_new if is_new else outline.num_old
    for place in range(count):
        step = window.new[place] if is_new else window.old[count - 1 - place]
        first = lanes[step.first]
        step.first_axis = axis_of(labels, step.first, step.first_label)
        if step.kind == ENTANGLER:
            second = lanes[step.second]
            step.second_axis = axis_of(labels, step.second, step.second_label)
            entangle(labels, step.first, step.second, step.first_label, step.second_label)
            group = harmless_group(costs, lookup, labels, step.first, step.second)
            cost += costs.entangler[step.edge, step.first_axis, step.second_axis, group]
            cost += _link(costs, first, step.first_label, costs.roles[step.edge, 0])
            cost += _link(costs, second, step.second_label, costs.roles[step.edge, 1])
            first.time = second.time = max(first.time, second.time) + 1
        else:
            cost += costs.rotation[first.wire, graph.ports[step.port].is_eighth, step.first_axis]
            cost += _link(costs, first, step.first_label, costs.rotation_roles[first.wire])
        step.time = first.time
    elsewhere, within = graph.tally[0].pressure, 0.0
    for place in range(outline.width):
        lane, wire = lanes[place], graph.wires[lanes[place].wire]
        over = graph.ports[graph.ports[wire.front].later]
        cost += _link(costs, lane, over.label, over.role)
        if not is_new:
            # The old nodes are where they are, which may be before some that were skipped.
            lane.time = graph.ports[wire.front].time
        if costs.layer:
            elsewhere -= wire.pressure
            within += pressure_of(graph, lane.time + over.time)
    if costs.layer:
        cost += costs.layer * _SOFTNESS * math.log(max(elsewhere, 1e-9) + within)
    return cost


@inlined
def can_make_residues(costs: Costs, lookup: Lookup, window: Window) -> bool:
    """Whether the wires have the one-qubit gates L with old = L·new, after both were priced."""
    outline = window.outline[0]
    for lane in range(outline.width):
        x_axis = x_negative = axis = negative = 0
        for start in range(1, 3):
            x_axis, x_negative = axis, negative
            pauli, negative = start << 2 * lane, 0
            # Back through the new steps, and forward through the old ones.
            for place in range(outline.num_new + outline.num_old - 1, -1, -1):
                step = (
                    window.old[place]
                    if place < outline.num_old
                    else window.new[place - outline.num_old]
                )
                if step.kind == ENTANGLER:
                    first, second = pauli >> 2 * step.first & 3, pauli >> 2 * step.second & 3
                    image = lookup.conjugated[step.first_axis, step.second_axis, first, second]
                    pauli ^= (first ^ image.first) << 2 * step.first
                    pauli ^= (second ^ image.second) << 2 * step.second
                    negative ^= image.negative
            axis = pauli >> 2 * lane
        element = lookup.with_images[x_axis, x_negative, axis, negative]
        if not costs.available[window.lanes[lane].wire, element]:
            return False
    return True
