"""One window move: gather, search, price, and replace if Metropolis accepts.

Where the ends are loose, a window at the start of two wires may also exchange their first posts.
In a backward sweep those are their ends.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import draw, inlined
from ..costs import Costs
from ..nodes import ENTANGLER
from .classes import Classes
from .paths import NOT_FOUND, Limits, find_path, write_path
from .ports import NO_PORT, Graph
from .tolls import Lookup, can_make_residues, pressure_of, price_path, rewind
from .window import MOST_ENTANGLERS, Window, choose_lanes, gather

_NO_EXCHANGE = -1
_RESOLUTION = 2**30
# A window gathers up to a random number of entanglers between these two.
_SMALLEST, _LARGEST = 4, 15
_TRIES = 160
# The shares of the moves, in percent, that may add one gate more, and that must save one.
_LONGER, _SHORTER = 20, 30


class Conditions(NamedTuple):
    """How moves are made during one stage of the cooling."""

    temperature: float
    may_pass: bool
    """Whether nodes may pass those that they commute with, which blurs state-aware costs."""


class Tools(NamedTuple):
    """The tables and the room that moves need."""

    classes: Classes
    lookup: Lookup
    window: Window
    levels: np.ndarray


@inlined
def update_pressure(graph: Graph, wire: int) -> None:
    """Bring the soft maximum up to date after the front of a wire has changed."""
    own = graph.wires[wire]
    front = graph.ports[own.front]
    pressure = pressure_of(graph, front.time + graph.ports[front.later].time)
    graph.tally[0].pressure += pressure - own.pressure
    own.pressure = pressure


@inlined
def _pair_to_exchange(graph: Graph, classes: Classes, window: Window) -> int:
    """Half of the time, a pair of lanes on which nothing comes before the window."""
    pair = draw(graph.random, 6)
    if pair >= 2 * window.outline[0].width - 3:
        return _NO_EXCHANGE
    lanes = classes.generators[9 * pair]
    for lane in (lanes.first, lanes.second):
        if graph.ports[window.lanes[lane].under].earlier != NO_PORT:
            return _NO_EXCHANGE
    return pair


@inlined
def _exchange_starts(graph: Graph, costs: Costs, window: Window, lanes: np.record) -> float:
    """Exchange the first posts of two lanes, and return what that costs in readout errors."""
    first = graph.ports[window.lanes[lanes.first].under]
    second = graph.ports[window.lanes[lanes.second].under]
    first.number, second.number = second.number, first.number
    first.label, second.label = second.label, first.label
    labels = window.labels
    for axis in range(1, 4):
        held = labels[lanes.first, axis]
        labels[lanes.first, axis], labels[lanes.second, axis] = labels[lanes.second, axis], held
    if not graph.tally[0].is_backward:
        return 0.0
    ends = len(graph.wires)
    gained = costs.measured[first.number - ends] - costs.measured[second.number - ends]
    return gained * (costs.readout[first.wire] - costs.readout[second.wire])


@inlined
def _limits(graph: Graph, costs: Costs, window: Window, slack: float) -> Limits:
    outline, cost = window.outline[0], 0.0
    for place in range(outline.num_old):
        if window.old[place].kind == ENTANGLER:
            cost += costs.plain[window.old[place].edge]
    mean = cost / outline.num_entanglers
    extra, chance = int(min(slack / mean, 2.0)), draw(graph.random, 100)
    if chance < _LONGER:
        # More gates may be cheaper, if they keep off a bad edge.
        extra += 1
    elif chance < _LONGER + _SHORTER:
        # A random path tends to use all the length that it may have.
        extra = -1
    length = min(outline.num_entanglers + extra, MOST_ENTANGLERS)
    # The margin leaves room for a gain in one-qubit gates to pay for a dearer edge.
    return Limits(length, cost + slack + 0.5 * mean, _TRIES)


@inlined
def _append(graph: Graph, port: int, lane: np.record, label: int, role: int, time: int) -> None:
    """Put a port at the front of a lane."""
    wire, new = graph.wires[lane.wire], graph.ports[port]
    new.wire, new.label, new.role, new.time = lane.wire, label, role, time
    new.earlier, new.later = wire.front, graph.ports[wire.front].later
    graph.ports[new.earlier].later = graph.ports[new.later].earlier = wire.front = port


@inlined
def _replace(graph: Graph, costs: Costs, window: Window) -> None:
    """Put the new steps in the place of the old ones."""
    outline, lanes, ports, tally = window.outline[0], window.lanes, graph.ports, graph.tally[0]
    for place in range(outline.num_old):
        leader = window.old[place].port
        for port in range(leader, leader + ports[leader].size):
            ports[ports[port].earlier].later = ports[port].later
            ports[ports[port].later].earlier = ports[port].earlier
        if ports[leader].kind == ENTANGLER:
            graph.free[tally.num_free] = leader
            tally.num_free += 1
    for place in range(outline.width):
        graph.wires[lanes[place].wire].front = lanes[place].under
        for axis in range(1, 4):
            graph.labels[lanes[place].wire, axis] = window.labels[place, axis]
    for place in range(outline.num_new):
        step = window.new[place]
        first = lanes[step.first]
        if step.kind != ENTANGLER:
            role = costs.rotation_roles[first.wire]
            _append(graph, step.port, first, step.first_label, role, step.time)
            continue
        tally.num_free -= 1
        leader = graph.free[tally.num_free]
        for side in range(2):
            new = ports[leader + side]
            new.kind, new.leader, new.size, new.edge = ENTANGLER, leader, 2, step.edge
            lane, label = first, step.first_label
            if side:
                lane, label = lanes[step.second], step.second_label
            _append(graph, leader + side, lane, label, costs.roles[step.edge, side], step.time)
    if costs.layer:
        for place in range(outline.width):
            update_pressure(graph, lanes[place].wire)


@inlined
def propose(graph: Graph, costs: Costs, tools: Tools, conditions: Conditions, leader: int) -> None:
    """Try one move around the entangler that the sweep has just passed."""
    classes, window = tools.classes, tools.window
    outline = window.outline[0]
    choose_lanes(graph, costs.edges, window, leader)
    most = _SMALLEST + draw(graph.random, _LARGEST - _SMALLEST + 1)
    gather(graph, classes, window, most, conditions.may_pass)
    pair = _NO_EXCHANGE
    if costs.loose:
        pair = _pair_to_exchange(graph, classes, window)
    if pair != _NO_EXCHANGE:
        outline.start = classes.exchanged[outline.start, pair]
    elif outline.num_entanglers < 2:
        return
    # Metropolis accepts whatever costs at most this much more.
    slack = -conditions.temperature * math.log((draw(graph.random, _RESOLUTION) + 1) / _RESOLUTION)
    limits = _limits(graph, costs, window, slack)
    length = find_path(classes, window, costs.plain, limits, tools.levels, graph.random)
    if length == NOT_FOUND or length > graph.tally[0].num_free:
        return
    write_path(classes, window, tools.levels, length)
    change = 0.0
    for is_new in range(2):
        rewind(window)
        if is_new and pair != _NO_EXCHANGE:
            change += _exchange_starts(graph, costs, window, classes.generators[9 * pair])
        change += (2 * is_new - 1) * price_path(graph, costs, tools.lookup, window, is_new == 1)
    is_accepted = change <= slack
    if is_accepted and costs.is_restricted:
        is_accepted = can_make_residues(costs, tools.lookup, window)
    if is_accepted:
        _replace(graph, costs, window)
    elif pair != _NO_EXCHANGE:
        _exchange_starts(graph, costs, window, classes.generators[9 * pair])
