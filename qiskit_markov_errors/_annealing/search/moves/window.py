"""Gathering the last nodes on two or three wires, past those that they commute with.

The wires of a window are its *rows* 0 to 2. Row 1 is a neighbour of both others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import draw, inlined, popcount
from ..estimates import Edges
from ..legs import NO_LEG, LinkedNetwork, partner
from ..network import ENTANGLER, FENCE, ROTATION
from .cosets import IDENTITY, LINE, ONE_PAIR, TRIANGLE, Cosets

MOST_ENTANGLERS = 18
_MOST_ROTATIONS = 12
_MOST_SKIPPED = 8
# Seven times in eight the third wire is the last other partner of row 1, among this many nodes.
_PARTNER_REACH = 8
NONE = -1

_HEADER = np.dtype(
    [
        ("width", np.int64),
        ("num_generators", np.int64),
        ("start", np.int64),  # the coset before the window
        ("num_old", np.int64),
        ("num_entanglers", np.int64),  # among the old nodes
        ("num_rotations", np.int64),
        ("num_new", np.int64),
    ]
)
_ROW = np.dtype(
    [
        ("wire", np.int64),
        ("cursor", np.int64),  # the leg that gathering looks at next
        ("skipped", np.int64),  # the Pauli of the legs that were skipped, or 0 if there are none
        ("is_blocked", np.int64),
        ("before", np.int64),  # the last leg that stays before the window
        # While a path is priced, these are those of the row's last leg so far.
        ("pauli", np.int64),
        ("form", np.int64),
        ("depth", np.int64),
    ]
)
_NODE = np.dtype(
    [
        ("kind", np.int64),
        ("leg", np.int64),  # the first one of an old entangler, or that of a rotation
        ("edge", np.int64),
        ("first", np.int64),  # rows; the first is the one with the lower wire
        ("second", np.int64),
        ("first_pauli", np.int64),
        ("second_pauli", np.int64),
        # Pricing fills these in.
        ("first_axis", np.int64),
        ("second_axis", np.int64),
        ("depth", np.int64),
    ]
)
_ROTATION = np.dtype(
    [
        ("leg", np.int64),
        ("index", np.int64),  # of its Pauli, in the frames at the end of the window
        ("follows", np.int64),  # a mask of the rotations that must be visited before it
    ]
)


class Window(NamedTuple):
    """The memory in which one move works. Old nodes and rotations are listed last first."""

    header: np.ndarray  # one record of _HEADER
    rows: np.ndarray  # of _ROW
    edges: np.ndarray  # [pair of rows]
    old: np.ndarray  # of _NODE
    new: np.ndarray  # of _NODE
    rotations: np.ndarray  # of _ROTATION
    end_frames: np.ndarray  # [row, axis]
    frames: np.ndarray  # [row, axis], wherever pricing has got to


def new_window() -> Window:
    """Room for any window."""
    header, rows, edges = np.zeros(1, _HEADER), np.zeros(3, _ROW), np.zeros(3, np.int64)
    old, new = np.zeros((2, MOST_ENTANGLERS + _MOST_ROTATIONS), _NODE)
    rotations, frames = np.zeros(_MOST_ROTATIONS, _ROTATION), np.zeros((2, 3, 4), np.int64)
    return Window(header, rows, edges, old, new, rotations, *frames)


@inlined
def pauli_at(window: Window, index: int) -> int:
    """The hash of the Pauli that has this index in the frames at the end of the window."""
    ends = window.end_frames
    return ends[0, index & 3] ^ ends[1, index >> 2 & 3] ^ ends[2, index >> 4]


@inlined
def set_entangler(
    window: Window, node: np.record, first: int, second: int, paulis: tuple[int, int]
) -> None:
    """Make a node the entangler on two rows."""
    node.kind = ENTANGLER
    if window.rows[first].wire < window.rows[second].wire:
        node.first, node.second = first, second
        node.first_pauli, node.second_pauli = paulis
    else:
        node.first, node.second = second, first
        node.second_pauli, node.first_pauli = paulis


@inlined
def _edge_between(edges: Edges, first: int, second: int) -> int:
    for place in range(edges.starts[first], edges.starts[first + 1]):
        if edges.neighbours[place] == second:
            return edges.numbers[place]
    return NONE


@inlined
def _third_wire(net: LinkedNetwork, edges: Edges, centre: int, other: int) -> int:
    legs, first = net.legs, edges.starts[centre]
    third = edges.neighbours[first + draw(net.random, edges.starts[centre + 1] - first)]
    if draw(net.random, 8):
        leg = net.wires[centre].front
        for _ in range(_PARTNER_REACH):
            if legs[leg].kind == FENCE:
                break
            if legs[leg].kind == ENTANGLER and legs[partner(legs, leg)].wire != other:
                third = legs[partner(legs, leg)].wire
                break
            leg = legs[leg].earlier
    front = legs[net.wires[third].front]
    # A wire between two fences may have been measured, or be waiting for a reset.
    if third == other or (front.kind == FENCE and legs[front.later].kind == FENCE):
        return NONE
    return third


@inlined
def choose_rows(net: LinkedNetwork, edges: Edges, window: Window, leg: int) -> None:
    """Open a window on the wires of an entangler at the front, and on a neighbour of one."""
    header, rows, side = window.header[0], window.rows, draw(net.random, 2)
    rows[0].wire, rows[1].wire = net.legs[leg + side].wire, net.legs[leg + 1 - side].wire
    rows[2].wire = _third_wire(net, edges, rows[1].wire, rows[0].wire)
    window.edges[0] = net.legs[leg].edge
    header.width, header.num_generators = 2, ONE_PAIR
    if rows[2].wire != NONE:
        window.edges[1] = _edge_between(edges, rows[1].wire, rows[2].wire)
        window.edges[2] = _edge_between(edges, rows[0].wire, rows[2].wire)
        header.width, header.num_generators = 3, LINE if window.edges[2] == NONE else TRIANGLE
    for place in range(header.width):
        row = rows[place]
        row.cursor, row.before = net.wires[row.wire].front, NO_LEG
        row.skipped = row.is_blocked = 0
        for axis in range(4):
            window.end_frames[place, axis] = net.frames[row.wire, axis]


@inlined
def axis_at_start(window: Window, cosets: Cosets, row: int, pauli: int) -> int:
    """The axis at which a row has a Pauli in the coset before the window."""
    for axis in range(1, 3):
        if pauli_at(window, cosets.frames[window.header[0].start, row, axis]) == pauli:
            return axis
    return 3


@inlined
def _take_rotation(net: LinkedNetwork, cosets: Cosets, window: Window, row: int) -> None:
    header, leg = window.header[0], window.rows[row].cursor
    node, rotation = window.old[header.num_old], window.rotations[header.num_rotations]
    node.kind, node.leg, node.first, node.first_pauli = ROTATION, leg, row, net.legs[leg].pauli
    index = cosets.frames[header.start, row, axis_at_start(window, cosets, row, node.first_pauli)]
    rotation.leg, rotation.index, rotation.follows = leg, index, 0
    # Two Paulis anticommute if one has an odd overlap with the other's X and Z bits exchanged.
    crossed = (index & 0b010101) << 1 | (index & 0b101010) >> 1
    for later in range(header.num_rotations):
        if popcount(window.rotations[later].index & crossed) & 1:
            window.rotations[later].follows |= 1 << header.num_rotations
    header.num_old += 1
    header.num_rotations += 1


@inlined
def _take_entangler(
    net: LinkedNetwork, cosets: Cosets, window: Window, low: int, high: int
) -> None:
    header, leg = window.header[0], net.legs[window.rows[low].cursor]
    node, paulis = window.old[header.num_old], (leg.pauli, net.legs[window.rows[high].cursor].pauli)
    set_entangler(window, node, low, high, paulis)
    node.leg, node.edge = leg.first, leg.edge
    pair = 2 if high - low == 2 else low
    low_axis = axis_at_start(window, cosets, low, paulis[0])
    high_axis = axis_at_start(window, cosets, high, paulis[1])
    header.start = cosets.after[header.start, 9 * pair + 3 * (low_axis - 1) + high_axis - 1]
    header.num_old += 1
    header.num_entanglers += 1


@inlined
def _commutes(net: LinkedNetwork, row: np.record) -> bool:
    """Whether the leg at the cursor commutes with those that were skipped on its row."""
    leg = net.legs[row.cursor]
    return leg.kind != FENCE and (row.skipped == 0 or row.skipped == leg.pauli)


@inlined
def _skip(net: LinkedNetwork, row: np.record, may_commute: bool) -> None:
    if row.before == NO_LEG:
        row.before = row.cursor
    row.is_blocked = not (may_commute and _commutes(net, row))
    row.skipped = net.legs[row.cursor].pauli


@inlined
def gather(
    net: LinkedNetwork, cosets: Cosets, window: Window, most_entanglers: int, may_commute: bool
) -> None:
    """Take the nodes that can move to the front, going back on each row in turn."""
    header, rows, legs = window.header[0], window.rows, net.legs
    header.start = IDENTITY
    header.num_old = header.num_entanglers = header.num_rotations = 0
    skipped = idle = own = 0
    while idle < header.width and skipped < _MOST_SKIPPED:
        if header.num_entanglers == most_entanglers:
            break
        own = own + 1 if own + 1 < header.width else 0
        idle += 1
        row = rows[own]
        if row.is_blocked:
            continue
        kind, other, opposite = legs[row.cursor].kind, NONE, partner(legs, row.cursor)
        if kind == ENTANGLER:
            for place in range(header.width):
                if rows[place].wire == legs[opposite].wire and not rows[place].is_blocked:
                    other = place
        if other != NONE and rows[other].cursor != opposite:
            # The other row has yet to get back to this entangler.
            continue
        idle = 0
        if other != NONE and _commutes(net, row) and _commutes(net, rows[other]):
            _take_entangler(net, cosets, window, min(own, other), max(own, other))
        elif kind == ROTATION and header.num_rotations < _MOST_ROTATIONS and _commutes(net, row):
            _take_rotation(net, cosets, window, own)
        else:
            skipped += 1
            _skip(net, row, may_commute)
            if other != NONE:
                _skip(net, rows[other], may_commute)
        row.cursor = legs[row.cursor].earlier
        if other != NONE:
            rows[other].cursor = legs[rows[other].cursor].earlier
    for place in range(header.width):
        if rows[place].before == NO_LEG:
            rows[place].before = rows[place].cursor
