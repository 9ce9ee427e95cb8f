"""The Metropolis loop.

A sweep moves a *front* through the network, passing the nodes in a random order that respects the
wires, and proposes a move after each entangler. Then it turns the network round, so that sweeps go
forward and backward in turn.
"""

from __future__ import annotations

from functools import cache
from itertools import product

import numpy as np

from ...._algebra import matrices
from ...._algebra.compiled import draw, inlined, lean_kernel
from ..costs import Costs, pauli_groups, weight_matrix
from ..nodes import ENTANGLER, FENCE, ROTATION
from ..one_qubit import AXES, Z, one_qubit
from ..pieces import conjugated, entangler_action
from .classes import classes
from .paths import new_levels
from .ports import NO_PORT, Graph
from .proposal import Conditions, Tools, propose, update_pressure
from .tolls import Lookup, axis_of, entangle, harmless_group
from .window import new_window

_IMAGE = np.dtype([("first", np.int64), ("second", np.int64), ("negative", np.int64)])


@cache
def _lookup() -> Lookup:
    images, basis = np.zeros((4, 4, 4, 4), dtype=_IMAGE), matrices.pauli_basis(2)
    for first_axis, second_axis, first, second in product(AXES, AXES, range(4), range(4)):
        gate = entangler_action(first_axis, second_axis).matrix
        new_first, new_second = conjugated(first, second, first_axis, second_axis)
        overlap = np.vdot(
            basis[new_first + 4 * new_second], gate @ basis[first + 4 * second] @ gate
        )
        images[first_axis, second_axis, first, second] = (new_first, new_second, overlap.real < 0)
    return Lookup(pauli_groups().numbers, images, one_qubit().with_images)


def new_tools(costs: Costs) -> Tools:
    """The tools for one thread."""
    adjacent = weight_matrix(costs.edges, np.ones(len(costs.plain)))
    has_triangles = bool((adjacent @ adjacent).multiply(adjacent).sum())
    return Tools(classes(has_triangles), _lookup(), new_window(), new_levels())


@inlined
def _pass_port(graph: Graph, costs: Costs, place: int) -> float:
    """Bring the front of a wire past a port; returns the cost of the gates before it."""
    port, cost = graph.ports[place], 0.0
    if port.earlier != NO_PORT and port.wire < len(costs.link):
        under = graph.ports[port.earlier]
        cost = costs.link[port.wire, under.role, port.role, int(under.label == port.label)]
    if port.kind == FENCE:
        far_side = 1 - graph.tally[0].is_backward
        for axis in range(1, 4):
            graph.labels[port.wire, axis] = graph.posts[port.number, far_side, axis]
        port.label = graph.labels[port.wire, Z]
    graph.wires[port.wire].front = place
    return cost


@inlined
def _own_cost(graph: Graph, costs: Costs, lookup: Lookup, leader: int) -> float:
    """The cost of a node that the front has just passed."""
    first = graph.ports[leader]
    if first.kind == FENCE:
        return 0.0
    first_axis = axis_of(graph.labels, first.wire, first.label)
    if first.kind == ROTATION:
        return costs.rotation[first.wire, first.is_eighth, first_axis]
    second = graph.ports[leader + 1]
    second_axis = axis_of(graph.labels, second.wire, second.label)
    group = harmless_group(costs, lookup, graph.labels, first.wire, second.wire)
    return costs.entangler[first.edge, first_axis, second_axis, group]


@inlined
def _turn_round(graph: Graph) -> None:
    for place in range(len(graph.ports)):
        port = graph.ports[place]
        port.earlier, port.later = port.later, port.earlier
    for place in range(len(graph.wires)):
        wire = graph.wires[place]
        wire.first, wire.last = wire.last, wire.first
    graph.tally[0].is_backward ^= 1


@lean_kernel
def sweep(graph: Graph, costs: Costs, tools: Tools, conditions: Conditions, count: int) -> float:
    """Make this many sweeps with moves and one without, and return the cost that it found."""
    ports, tally, num_wires = graph.ports, graph.tally[0], len(graph.wires)
    total = 0.0
    for done in range(count + 1):
        is_moving = done < count
        total, depth, passed, num_ready, num_ended = 0.0, 0, 0, 0, 0
        tally.pressure = 0.0
        for wire in range(num_wires):
            graph.wires[wire].pressure = 0.0
        while num_ended < num_wires:
            # The starts come first, and the ends last, so that a finished wire can still help.
            if passed < num_wires:
                leader = graph.wires[passed].first
            elif num_ready:
                chosen = draw(graph.random, num_ready)
                num_ready -= 1
                leader, graph.ready[chosen] = graph.ready[chosen], graph.ready[num_ready]
            else:
                leader = graph.wires[num_ended].last
                num_ended += 1
            node = ports[leader]
            stride = 1 if node.kind == ENTANGLER else 2
            members, time = range(leader, leader + stride * node.size, stride), 0
            for member in members:
                if ports[member].earlier != NO_PORT:
                    time = max(time, ports[ports[member].earlier].time + (node.kind == ENTANGLER))
            depth = max(depth, time)
            for member in members:
                total += _pass_port(graph, costs, member)
                port = ports[member]
                port.time = time
                if port.later == NO_PORT:
                    continue
                if costs.layer and is_moving:
                    update_pressure(graph, port.wire)
                if ports[port.later].later != NO_PORT:
                    following = ports[ports[port.later].leader]
                    following.arrived += 1
                    if following.arrived == following.size:
                        following.arrived, graph.ready[num_ready] = 0, following.leader
                        num_ready += 1
            if node.kind == ENTANGLER:
                partner = ports[leader + 1]
                entangle(graph.labels, node.wire, partner.wire, node.label, partner.label)
            if not is_moving:
                total += _own_cost(graph, costs, tools.lookup, leader)
                graph.order[passed] = leader
            elif node.kind == ENTANGLER:
                propose(graph, costs, tools, conditions, leader)
            passed += 1
        tally.depth, tally.num_ordered = depth, passed
        _turn_round(graph)
    for wire in range(len(costs.readout)):
        end = graph.wires[wire].first if tally.is_backward else graph.wires[wire].last
        total += costs.readout[wire] * costs.measured[ports[end].number - num_wires]
    return total + costs.layer * tally.depth
