"""Gathering the last nodes on two or three wires, past those that they commute with."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import draw, inlined
from ..costs import NO_EDGE, Edges, edge_between
from ..nodes import ENTANGLER, FENCE, ROTATION
from .classes import HOME, LINE, ONE_PAIR, TRIANGLE, Classes
from .ports import NO_PORT, Graph

MOST_ENTANGLERS = 18
MOST_ROTATIONS = 12
_MOST_SKIPPED = 8
# The third wire is the centre's last other partner, among this many nodes, but one time in eight.
_PARTNER_REACH = 8
_NONE = -1

LANE = np.dtype(
    [
        ("wire", np.int64),
        ("cursor", np.int64),  # the port that gathering looks at next
        ("passed", np.int64),  # the label of the nodes that were skipped, or 0 if there are none
        ("is_blocked", np.int64),
        ("under", np.int64),  # the last port that stays before the window
        # While a path is priced: the last node's label, role and time.
        ("label", np.int64),
        ("role", np.int64),
        ("time", np.int64),
    ]
)
# One node of a path. An entangler's first lane is the one with the lower wire.
STEP = np.dtype(
    [
        ("kind", np.int64),
        ("port", np.int64),  # the leader of an old entangler, or of a rotation
        ("edge", np.int64),
        ("first", np.int64),
        ("second", np.int64),
        ("first_label", np.int64),
        ("second_label", np.int64),
        # Pricing fills these in.
        ("first_axis", np.int64),
        ("second_axis", np.int64),
        ("time", np.int64),
    ]
)
# A rotation that a path must visit.
STOP = np.dtype(
    [
        ("port", np.int64),
        ("pauli", np.int64),
        ("after", np.int64),  # a mask of the stops that must come first
    ]
)
OUTLINE = np.dtype(
    [
        ("width", np.int64),
        ("num_generators", np.int64),
        ("start", np.int64),  # the class before the window
        ("num_old", np.int64),
        ("num_entanglers", np.int64),
        ("num_stops", np.int64),
        ("num_new", np.int64),
    ]
)


class Window(NamedTuple):
    """The room in which one move works. Old steps and stops are listed last first."""

    outline: np.ndarray  # one record of OUTLINE
    lanes: np.ndarray
    edges: np.ndarray  # [pair of lanes]
    old: np.ndarray  # of STEP
    new: np.ndarray  # of STEP
    stops: np.ndarray
    end_labels: np.ndarray  # [lane, axis]
    labels: np.ndarray  # [lane, axis], wherever pricing has got to


def new_window() -> Window:
    """Room for any window."""
    steps = MOST_ENTANGLERS + MOST_ROTATIONS
    return Window(
        outline=np.zeros(1, dtype=OUTLINE),
        lanes=np.zeros(3, dtype=LANE),
        edges=np.zeros(3, dtype=np.int64),
        old=np.zeros(steps, dtype=STEP),
        new=np.zeros(steps, dtype=STEP),
        stops=np.zeros(MOST_ROTATIONS, dtype=STOP),
        end_labels=np.zeros((3, 4), dtype=np.int64),
        labels=np.zeros((3, 4), dtype=np.int64),
    )


@inlined
def label_of(window: Window, pauli: int) -> int:
    """The label of a Pauli of the window."""
    ends = window.end_labels
    return ends[0, pauli & 3] ^ ends[1, pauli >> 2 & 3] ^ ends[2, pauli >> 4]


@inlined
def set_entangler(
    window: Window, step: np.record, first: int, second: int, labels: tuple[int, int]
) -> None:
    """Make a step the entangler on two lanes."""
    step.kind = ENTANGLER
    if window.lanes[first].wire < window.lanes[second].wire:
        step.first, step.second = first, second
        step.first_label, step.second_label = labels
    else:
        step.first, step.second = second, first
        step.second_label, step.first_label = labels


@inlined
def _third_wire(graph: Graph, edges: Edges, centre: int, other: int) -> int:
    ports, first = graph.ports, edges.first[centre]
    third = edges.neighbours[first + draw(graph.random, edges.first[centre + 1] - first)]
    if draw(graph.random, 8):
        port = graph.wires[centre].front
        for _ in range(_PARTNER_REACH):
            if ports[port].kind == FENCE:
                break
            if ports[port].kind == ENTANGLER and ports[port ^ 1].wire != other:
                third = ports[port ^ 1].wire
                break
            port = ports[port].earlier
    front = ports[graph.wires[third].front]
    # A wire between two fences may have been measured, or be waiting for a reset.
    if third == other or (front.kind == FENCE and ports[front.later].kind == FENCE):
        return _NONE
    return third


@inlined
def choose_lanes(graph: Graph, edges: Edges, window: Window, leader: int) -> None:
    """Open a window on the wires of an entangler at the front, and on a neighbour of one."""
    outline, lanes, side = window.outline[0], window.lanes, draw(graph.random, 2)
    lanes[0].wire = graph.ports[leader + side].wire
    lanes[1].wire = graph.ports[leader + 1 - side].wire
    lanes[2].wire = _third_wire(graph, edges, lanes[1].wire, lanes[0].wire)
    window.edges[0] = graph.ports[leader].edge
    outline.width, outline.num_generators = 2, ONE_PAIR
    if lanes[2].wire != _NONE:
        window.edges[1] = edge_between(edges, lanes[1].wire, lanes[2].wire)
        window.edges[2] = edge_between(edges, lanes[0].wire, lanes[2].wire)
        outline.width, outline.num_generators = 3, TRIANGLE
        if window.edges[2] == NO_EDGE:
            outline.num_generators = LINE
    for place in range(outline.width):
        lane = lanes[place]
        lane.cursor, lane.under = graph.wires[lane.wire].front, NO_PORT
        lane.passed = lane.is_blocked = 0
        for axis in range(4):
            window.end_labels[place, axis] = graph.labels[lane.wire, axis]


@inlined
def _axis_in_class(window: Window, classes: Classes, lane: int, label: int) -> int:
    for axis in range(1, 3):
        if label_of(window, classes.paulis[window.outline[0].start, lane, axis]) == label:
            return axis
    return 3


@inlined
def _take_rotation(graph: Graph, classes: Classes, window: Window, lane: int) -> None:
    outline, port = window.outline[0], window.lanes[lane].cursor
    step, stop = window.old[outline.num_old], window.stops[outline.num_stops]
    step.kind, step.port, step.first = ROTATION, port, lane
    step.first_label = graph.ports[port].label
    axis = _axis_in_class(window, classes, lane, step.first_label)
    stop.port, stop.pauli, stop.after = port, classes.paulis[outline.start, lane, axis], 0
    # Two Paulis anticommute if one has an odd overlap with the other's X and Z bits exchanged.
    crossed = (stop.pauli & 0b010101) << 1 | (stop.pauli & 0b101010) >> 1
    for later in range(outline.num_stops):
        overlap = window.stops[later].pauli & crossed
        overlap ^= overlap >> 3
        if (overlap ^ overlap >> 1 ^ overlap >> 2) & 1:
            window.stops[later].after |= 1 << outline.num_stops
    outline.num_old += 1
    outline.num_stops += 1


@inlined
def _take_entangler(graph: Graph, classes: Classes, window: Window, low: int, high: int) -> None:
    outline, port = window.outline[0], window.lanes[low].cursor
    step, labels = (
        window.old[outline.num_old],
        (graph.ports[port].label, graph.ports[port ^ 1].label),
    )
    set_entangler(window, step, low, high, labels)
    step.port, step.edge = graph.ports[port].leader, graph.ports[port].edge
    pair = 2 if high - low == 2 else low
    low_axis = _axis_in_class(window, classes, low, labels[0])
    high_axis = _axis_in_class(window, classes, high, labels[1])
    outline.start = classes.steps[outline.start, 9 * pair + 3 * (low_axis - 1) + high_axis - 1]
    outline.num_old += 1
    outline.num_entanglers += 1


@inlined
def _commutes(graph: Graph, lane: np.record) -> bool:
    """Whether the node at the cursor commutes with those that were skipped on its lane."""
    port = graph.ports[lane.cursor]
    return port.kind != FENCE and (lane.passed == 0 or lane.passed == port.label)


@inlined
def _skip(graph: Graph, lane: np.record, may_pass: bool) -> None:
    if lane.under == NO_PORT:
        lane.under = lane.cursor
    lane.is_blocked = not (may_pass and _commutes(graph, lane))
    lane.passed = graph.ports[lane.cursor].label


@inlined
def gather(
    graph: Graph,
    classes: Classes,
    window: Window,
    most_entanglers: int,
    may_pass: bool,
) -> None:
    """Take the nodes that can move to the front, from each lane in turn."""
    outline, lanes, ports = window.outline[0], window.lanes, graph.ports
    outline.start = HOME
    outline.num_old = outline.num_entanglers = outline.num_stops = 0
    skipped = idle = own = 0
    while idle < outline.width and skipped < _MOST_SKIPPED:
        if outline.num_entanglers == most_entanglers:
            break
        own += 1
        if own == outline.width:
            own = 0
        idle += 1
        lane = lanes[own]
        if lane.is_blocked:
            continue
        kind, other = ports[lane.cursor].kind, _NONE
        if kind == ENTANGLER:
            for place in range(outline.width):
                if lanes[place].wire == ports[lane.cursor ^ 1].wire and not lanes[place].is_blocked:
                    other = place
        if other != _NONE and lanes[other].cursor != lane.cursor ^ 1:
            continue
        idle = 0
        if other != _NONE and _commutes(graph, lane) and _commutes(graph, lanes[other]):
            _take_entangler(graph, classes, window, min(own, other), max(own, other))
        elif kind == ROTATION and outline.num_stops < MOST_ROTATIONS and _commutes(graph, lane):
            _take_rotation(graph, classes, window, own)
        else:
            skipped += 1
            _skip(graph, lane, may_pass)
            if other != _NONE:
                _skip(graph, lanes[other], may_pass)
        lane.cursor = ports[lane.cursor].earlier
        if other != _NONE:
            lanes[other].cursor = ports[lanes[other].cursor].earlier
    for place in range(outline.width):
        if lanes[place].under == NO_PORT:
            lanes[place].under = lanes[place].cursor
