"""The Metropolis loop.

A sweep moves a *front* through the network, passing the nodes in a random order that respects the
wires, and proposes a move after each entangler. Then it turns the network round, so that sweeps go
forward and backward in turn.
"""

from __future__ import annotations

import numpy as np

from ...._algebra.compiled import draw, inlined, lean_kernel
from ..entangler import compiled_entangle
from ..estimates import Estimates
from ..gate_costs import pauli_groups
from ..legs import NO_LEG, LinkedNetwork
from ..network import ENTANGLER, FENCE, ROTATION
from ..one_qubit import Z, one_qubit
from .cosets import cosets
from .paths import new_stack
from .pricing import axis_of, harmless_group, update_depth_term
from .proposal import Conditions, Tools, propose
from .window import new_window


def new_tools(estimates: Estimates) -> Tools:
    """The tools for one thread."""
    adjacent = estimates.edges.matrix(np.ones(len(estimates.plain)))
    has_triangles = bool((adjacent @ adjacent).multiply(adjacent).sum())
    tables = cosets(has_triangles), pauli_groups()[1], one_qubit().with_images
    return Tools(*tables, new_window(), new_stack())


def total_cost(gates: float, net: LinkedNetwork, estimates: Estimates, layer: float) -> float:
    """The cost of a network's gates, with its readouts and each layer's waiting, after a sweep.

    This is what the search lowers: its estimate of the total that ``cost.Cost`` ranks by.
    """
    ends = net.wires["first" if net.status[0]["is_backward"] else "last"][:-1]
    readouts = estimates.readout * estimates.measured[net.legs["number"][ends] - len(net.wires)]
    return sum(readouts.tolist(), gates) + layer * int(net.status[0]["depth"])


@inlined
def _pass_leg(net: LinkedNetwork, estimates: Estimates, place: int) -> float:
    """Bring the front of a wire past a leg, and return the cost of the gates before it."""
    leg, cost = net.legs[place], 0.0
    if leg.earlier != NO_LEG and leg.wire < len(estimates.between):
        before = net.legs[leg.earlier]
        cost = estimates.between[leg.wire, before.form, leg.form, int(before.pauli == leg.pauli)]
    if leg.kind == FENCE:
        far_side = 1 - net.status[0].is_backward
        for axis in range(1, 4):
            net.frames[leg.wire, axis] = net.fence_frames[leg.number, far_side, axis]
        leg.pauli = net.frames[leg.wire, Z]
    net.wires[leg.wire].front = place
    return cost


@inlined
def _node_cost(net: LinkedNetwork, estimates: Estimates, groups: np.ndarray, leg: int) -> float:
    """The cost of a node that the front has just passed."""
    first = net.legs[leg]
    if first.kind == FENCE:
        return 0.0
    first_axis = axis_of(net.frames[first.wire], first.pauli)
    if first.kind == ROTATION:
        return estimates.rotation[first.wire, first.is_t, first_axis]
    second = net.legs[leg + 1]
    second_axis = axis_of(net.frames[second.wire], second.pauli)
    frames = net.frames[first.wire], net.frames[second.wire]
    group = harmless_group(groups, estimates.has_syndromes, *frames)
    return estimates.entangler[first.edge, first_axis, second_axis, group]


@inlined
def _turn_round(net: LinkedNetwork) -> None:
    for place in range(len(net.legs)):
        leg = net.legs[place]
        leg.earlier, leg.later = leg.later, leg.earlier
    for place in range(len(net.wires)):
        wire = net.wires[place]
        wire.first, wire.last, wire.depth_term = wire.last, wire.first, 0.0
    net.status[0].is_backward ^= 1
    net.status[0].depth_terms = 0.0


@lean_kernel
def sweep(
    net: LinkedNetwork, estimates: Estimates, tools: Tools, conditions: Conditions, count: int
) -> float:
    """Make this many sweeps with moves, and one without that adds up the cost of the gates."""
    legs, status, num_wires, total = net.legs, net.status[0], len(net.wires), 0.0
    for done in range(count + 1):
        is_moving = done < count
        total, deepest, passed, num_ready, num_ended = 0.0, 0, 0, 0, 0
        while num_ended < num_wires:
            # The starts come first, and the ends last, so that a finished wire can still help.
            if passed < num_wires:
                first = net.wires[passed].first
            elif num_ready:
                chosen = draw(net.random, num_ready)
                num_ready -= 1
                first, net.ready[chosen] = net.ready[chosen], net.ready[num_ready]
            else:
                first = net.wires[num_ended].last
                num_ended += 1
            node, depth = legs[first], 0
            for place in range(first, first + node.size):
                if legs[place].earlier != NO_LEG:
                    depth = max(depth, legs[legs[place].earlier].depth + (node.kind == ENTANGLER))
            deepest = max(deepest, depth)
            for place in range(first, first + node.size):
                total += _pass_leg(net, estimates, place)
                leg = legs[place]
                leg.depth = depth
                if leg.later == NO_LEG:
                    continue
                if conditions.layer and is_moving:
                    update_depth_term(net, leg.wire)
                if legs[leg.later].later != NO_LEG:
                    following = legs[legs[leg.later].first]
                    following.arrived += 1
                    if following.arrived == following.size:
                        following.arrived, net.ready[num_ready] = 0, following.first
                        num_ready += 1
            if node.kind == ENTANGLER:
                frames, other = net.frames, legs[first + 1]
                compiled_entangle(frames[node.wire], frames[other.wire], node.pauli, other.pauli)
            if not is_moving:
                total += _node_cost(net, estimates, tools.groups, first)
                net.order[passed] = first
            elif node.kind == ENTANGLER:
                propose(net, estimates, tools, conditions, first)
            passed += 1
        status.depth, status.num_nodes = deepest, passed
        _turn_round(net)
    return total
