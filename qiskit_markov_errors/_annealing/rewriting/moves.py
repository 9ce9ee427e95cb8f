"""One window move at the front of the done part.

It gathers the last nodes on three wires, passing those that they commute with, and replaces them
with a random short path to the same Clifford up to one-qubit gates. Those go into each wire's
pending frame, which later nodes pass through as they are pulled. So a move never looks far.

Where the ends are loose, a window at the start or the end of two wires may also take in a SWAP,
and exchange their fences to make up for it.
"""

from __future__ import annotations

import math

import numpy as np

from ..._algebra.compiled import draw, draw_bit, inlined, popcount
from .edges import edge_between
from .graph import Graph, Lookup, axis_of, entangle_rows, harmless_group, link_after_top
from .network import AXIS, BEFORE, ENTANGLER, FENCE, KIND, ROTATION, TAG, WIRE, Costs

_MOST_GATHERED = 12
_MOST_PATH = 14
_MOST_DETOURING = 12
_MOST_SKIPPED = 8
_BLOCKED = 4
# The rows of the scratch table: gathered ports, old and new operations, and per-wire values.
_PORTS, _OLD, _NEW, _AXES, _WIRES, _CURSOR, _NEED, _UNDER, _RESIDUE, _LAST, _ROLE = range(11)
# An operation is a generator, or this plus the number of a gathered rotation.
_ROTATIONS = 32
SCRATCH_SHAPE = (_ROLE + 1, 64)


@inlined
def _partner(g: Graph, port: int) -> int:
    return g.nodes[port >> 1, WIRE + (~port & 1)]


@inlined
def _third_wire(g: Graph, costs: Costs, centre: int, other: int) -> int:
    """Mostly the centre's last other partner, and otherwise any of its neighbours; or -1."""
    port, first = g.top[centre], costs.edges.first[centre]
    third = costs.edges.neighbours[first + draw(g.random, costs.edges.first[centre + 1] - first)]
    for _ in range(8 if draw(g.random, 8) else 0):
        if g.nodes[port >> 1, KIND] == FENCE:
            break
        if _partner(g, port) >= 0 and _partner(g, port) != other:
            third = _partner(g, port)
            break
        port = g.earlier[port]
    top = g.top[third]
    # Nothing may follow the end, and a wire between two fences may have been measured, or be
    # waiting for a reset.
    if third == other or g.later[top] < 0:
        return -1
    return -1 if g.nodes[top >> 1, KIND] == g.nodes[g.later[top] >> 1, KIND] == FENCE else third


@inlined
def _gather(g: Graph, t: Lookup, count: int, width: int, most: int, commute: bool) -> int:
    """Add nodes that can move to the front to the old operations, last first, and count those."""
    s = g.scratch
    for i in range(width):
        s[_CURSOR, i], s[_NEED, i], s[_UNDER, i] = g.top[s[_WIRES, i]], 0, -1
    with_rotations = draw(g.random, 2) == 0
    skipped = idle = i = 0
    while idle < width and count < _MOST_GATHERED and most and skipped < _MOST_SKIPPED:
        i = i + 1 if i + 1 < width else 0
        idle += 1
        if s[_NEED, i] == _BLOCKED:
            continue
        port = s[_CURSOR, i]
        kind, axis, j = g.nodes[port >> 1, KIND], g.nodes[port >> 1, AXIS + (port & 1)] & 3, -1
        for k in range(width if kind == ENTANGLER else 0):
            j = k if s[_WIRES, k] == _partner(g, port) and s[_NEED, k] != _BLOCKED else j
        if j >= 0 and s[_CURSOR, j] != port ^ 1:
            continue
        idle = 0
        far = g.nodes[port >> 1, AXIS + (~port & 1)]
        takes = (j >= 0 or (kind == ROTATION and with_rotations)) and (
            s[_NEED, i] == 0 or s[_NEED, i] == axis
        )
        if takes and (j < 0 or s[_NEED, j] == 0 or s[_NEED, j] == far):
            s[_PORTS, count], s[_OLD, count] = port, _ROTATIONS + count
            if j >= 0:
                slot = 2 if i + j == 2 else (i + j) >> 1
                s[_OLD, count] = 9 * slot + (3 * axis + far if i < j else 3 * far + axis) - 4
                most -= 1
            else:
                s[_AXES, count] = axis << 2 * i | (g.nodes[port >> 1, AXIS] >> 2) << 6 | i << 8
            count += 1
        else:
            skipped += 1
            for side in range(2 if j >= 0 else 1):
                k, code = (j, far) if side else (i, axis)
                passable = commute and kind != FENCE and (s[_NEED, k] == 0 or s[_NEED, k] == code)
                s[_NEED, k] = code if passable else _BLOCKED
                s[_UNDER, k] = port ^ side if s[_UNDER, k] < 0 else s[_UNDER, k]
        s[_CURSOR, i] = g.earlier[port]
        if j >= 0:
            s[_CURSOR, j] = g.earlier[port ^ 1]
    for i in range(width):
        s[_UNDER, i] = s[_CURSOR, i] if s[_UNDER, i] < 0 else s[_UNDER, i]
    return count


@inlined
def _add_swap(s: np.ndarray, count: int, slot: int) -> int:
    """Add a SWAP to the old operations, as three CX gates that are no nodes."""
    for k in range(3):
        s[_PORTS, count + k], s[_OLD, count + k] = -1, 9 * slot + (1 if k == 1 else 3)
    return count + 3


@inlined
def _exchange_stops(g: Graph, costs: Costs, a: int, b: int) -> float:
    """Exchange the last fences of two wires that are done up to them; returns the cost of that."""
    first, second = g.later[g.top[a]] >> 1, g.later[g.top[b]] >> 1
    g.frame[a], g.frame[b] = g.frame[b], g.frame[a]
    for column in (AXIS, BEFORE, TAG):
        g.nodes[first, column], g.nodes[second, column] = (
            g.nodes[second, column],
            g.nodes[first, column],
        )
    on_a, on_b = -1 - len(g.top) - g.nodes[first, TAG], -1 - len(g.top) - g.nodes[second, TAG]
    return (costs.readout[a] - costs.readout[b]) * (costs.measured[on_a] - costs.measured[on_b])


@inlined
def _conjugated(t: Lookup, pauli: int, operation: int) -> int:
    """A Pauli after an operation. Bit 6 is its sign, and higher bits are left alone."""
    if operation >= _ROTATIONS:
        return pauli
    return (pauli & ~63 | t.conjugate[operation, pauli & 63]) ^ t.negated[
        operation, pauli & 63
    ] << 6


@inlined
def _new_operations(g: Graph, t: Lookup, count: int, shape: int) -> int:
    """Draw a short path to the window's class and fit the rotations in.

    Returns its length, or -1.
    """
    s, length, waiting, state = g.scratch, 0, 0, 0
    for k in range(count):
        state = t.steps[state, s[_OLD, k]] if s[_OLD, k] < _ROTATIONS else state
    distance = t.routes[shape, state, 0]
    if distance >= _MOST_PATH:
        return -1
    for k in range(count):
        if s[_OLD, k] >= _ROTATIONS:
            waiting |= 1 << k
            for earlier in range(k + 1, count):
                s[_AXES, k] = _conjugated(t, s[_AXES, k], s[_OLD, earlier])
    # How many steps toward the goal come before one that goes sideways or away; often all do.
    detour = draw(g.random, 2 * distance + 1)
    while True:
        # A rotation goes where its Pauli is on its own wire alone, after all that it must follow.
        for k in range(count - 1, -1, -1):
            if waiting >> k & 1:
                pauli, wire = s[_AXES, k] & 63, s[_AXES, k] >> 8
                fits = pauli & ~(3 << 2 * wire) == 0
                for earlier in range(k + 1, count):
                    swapped = (s[_AXES, earlier] & 21) << 1 | (s[_AXES, earlier] & 42) >> 1
                    clash = s[_AXES, earlier] >> 8 == wire or popcount(pauli & swapped) & 1 == 1
                    fits = fits and not (waiting >> earlier & 1 and clash)
                if fits:
                    s[_NEW, length], waiting, length = _ROTATIONS + k, waiting ^ 1 << k, length + 1
        if state == 0:
            return -1 if waiting else length
        choices = t.routes[shape, state, 1]
        if detour == 0:
            longer = t.routes[shape, state, 2] | t.routes[shape, state, 3] * draw(g.random, 2)
            choices = longer or choices
            detour = draw(g.random, 2 * distance + 1) if length + distance < _MOST_DETOURING else 0
        generator = draw_bit(g.random, choices)
        state, detour = t.steps[state, generator], detour - 1
        s[_NEW, length], length = generator, length + 1
        for k in range(count if waiting else 0):
            if waiting >> k & 1:
                s[_AXES, k] = _conjugated(t, s[_AXES, k], generator)


@inlined
def _slot_places(slot: int) -> tuple[int, int]:
    """The two places in the window that a slot joins, as in ``tables.SLOTS``."""
    return slot & 1, 1 + (slot > 0)


@inlined
def _ends(s: np.ndarray, generator: int) -> tuple[int, int, int, int]:
    """The places in the window and the axes of a generator, the lower wire first."""
    slot, p, q = generator // 9, generator % 9 // 3 + 1, generator % 3 + 1
    i, j = _slot_places(slot)
    return (i, j, p, q) if s[_WIRES, i] < s[_WIRES, j] else (j, i, q, p)


@inlined
def _price(g: Graph, t: Lookup, costs: Costs, row: int, length: int, width: int) -> float:
    """The cost of the old or the new operations, with the links to the nodes around them.

    The old ones are priced first and backward, which leaves the spare rows at the window's start.
    """
    s, spare, cost = g.scratch, len(g.top), 0.0
    is_old = row == _OLD
    for i in range(width):
        wire = s[_WIRES, i]
        over = g.later[g.top[wire]]
        frame = t.product[g.frame[wire], 0 if is_old else s[_RESIDUE, i]]
        frame = t.product[g.nodes[over >> 1, BEFORE + (over & 1)], frame]
        s[_LAST, 3 + i] = t.image[t.inverse[frame], axis_of(g, t, over)]
        s[_ROLE, 3 + i] = g.role[over]
        s[_LAST, i], s[_ROLE, i] = axis_of(g, t, s[_UNDER, i]), g.role[s[_UNDER, i]]
        for code in range(1, 4 if is_old and costs.state_aware else 0):
            g.rows[spare + i, code] = g.rows[wire, code]
    near = 3 if is_old else 0
    for k in range(length):
        operation = s[row, k]
        if is_old and s[_PORTS, k] < 0:
            continue
        if operation >= _ROTATIONS:
            port = s[_PORTS, operation - _ROTATIONS]
            i = s[_AXES, operation - _ROTATIONS] >> 8
            p = axis_of(g, t, port) if is_old else s[_AXES, operation - _ROTATIONS] >> 2 * i & 3
            cost += costs.link[
                s[_WIRES, i], s[_ROLE, near + i], g.role[port], np.int64(s[_LAST, near + i] == p)
            ]
            s[_LAST, near + i], s[_ROLE, near + i] = p, g.role[port]
            continue
        i, j, p, q = _ends(s, operation)
        edge, subgroup = edge_between(costs.edges, s[_WIRES, i], s[_WIRES, j]), 0
        if costs.state_aware:
            if is_old:
                subgroup = harmless_group(g, t, spare + i, spare + j)
            entangle_rows(g.rows, spare + i, spare + j, p, q)
            if not is_old:
                subgroup = harmless_group(g, t, spare + i, spare + j)
        cost += costs.entangler[edge, 3 * p + q - 4, subgroup]
        for side in range(2):
            place, code, role = (j if side else i), (q if side else p), costs.roles[edge, side]
            same = np.int64(s[_LAST, near + place] == code)
            cost += costs.link[s[_WIRES, place], s[_ROLE, near + place], role, same]
            s[_LAST, near + place], s[_ROLE, near + place] = code, role
    for i in range(width):
        cost += costs.link[
            s[_WIRES, i], s[_ROLE, i], s[_ROLE, 3 + i], np.int64(s[_LAST, i] == s[_LAST, 3 + i])
        ]
    return cost


@inlined
def _find_residues(g: Graph, t: Lookup, costs: Costs, count: int, length: int, width: int) -> bool:
    """The one-qubit gates L with old = L·new, and whether the wires can make them."""
    s = g.scratch
    for i in range(width):
        x, z = 1 << 2 * i, 2 << 2 * i
        for k in range(length - 1, -1, -1):
            x, z = _conjugated(t, x, s[_NEW, k]), _conjugated(t, z, s[_NEW, k])
        for k in range(count - 1, -1, -1):
            x, z = _conjugated(t, x, s[_OLD, k]), _conjugated(t, z, s[_OLD, k])
        s[_RESIDUE, i] = t.with_images[
            ((x & 63) >> 2 * i) + 4 * (x >> 6), ((z & 63) >> 2 * i) + 4 * (z >> 6)
        ]
        if not costs.available[s[_WIRES, i], s[_RESIDUE, i]]:
            return False
    return True


@inlined
def propose(
    g: Graph, t: Lookup, costs: Costs, node: int, temperature: float, commute: bool
) -> None:
    """Try one move around the entangler that was just pulled."""
    s, side = g.scratch, draw(g.random, 2)
    s[_WIRES, 0], s[_WIRES, 1] = g.nodes[node, WIRE + side], g.nodes[node, WIRE + 1 - side]
    s[_WIRES, 2] = _third_wire(g, costs, s[_WIRES, 1], s[_WIRES, 0])
    width = 2 if s[_WIRES, 2] < 0 else 3
    shape = 0 if width == 2 else 1 + (edge_between(costs.edges, s[_WIRES, 0], s[_WIRES, 2]) >= 0)
    slot = draw(g.random, 2 * width - 3) if costs.loose else 0
    i, j = _slot_places(slot)
    a, b = s[_WIRES, i], s[_WIRES, j]
    # Only the last fence of a wire has nothing after it, and only the first nothing before it.
    at_stop = costs.loose and g.later[g.later[g.top[a]]] < 0 and g.later[g.later[g.top[b]]] < 0
    at_stop = at_stop and draw(g.random, 2) == 0
    count = _add_swap(s, 0, slot) if at_stop else 0
    count = _gather(g, t, count, width, 2 + draw(g.random, 8), commute)
    at_start = costs.loose and g.earlier[s[_UNDER, i]] < 0 and g.earlier[s[_UNDER, j]] < 0
    at_start = at_start and draw(g.random, 2) == 0
    count = _add_swap(s, count, slot) if at_start else count
    if count < 2:
        return
    length = _new_operations(g, t, count, shape)
    if not 0 <= length < g.free[0] or not _find_residues(g, t, costs, count, length, width):
        return
    change = -_price(g, t, costs, _OLD, count, width)
    change += _exchange_stops(g, costs, a, b) if at_stop else 0.0
    change += _price(g, t, costs, _NEW, length, width)
    if change > 0 and change >= -temperature * math.log((draw(g.random, 2**30) + 1) / 2**30):
        if at_stop:
            _exchange_stops(g, costs, a, b)
        return
    if at_start:
        g.nodes[a, TAG], g.nodes[b, TAG] = g.nodes[b, TAG], g.nodes[a, TAG]
    _replace(g, t, costs, count, length, width)


@inlined
def _replace(g: Graph, t: Lookup, costs: Costs, count: int, length: int, width: int) -> None:
    s = g.scratch
    for k in range(count):
        node = s[_PORTS, k] >> 1
        if node < 0:
            continue
        for port in range(2 * node, 2 * node + (2 if s[_OLD, k] < _ROTATIONS else 1)):
            g.later[g.earlier[port]], g.earlier[g.later[port]] = g.later[port], g.earlier[port]
        if s[_OLD, k] < _ROTATIONS:
            g.free[0] += 1
            g.free[g.free[0]] = node
    for i in range(width):
        wire = s[_WIRES, i]
        g.top[wire], g.frame[wire] = s[_UNDER, i], t.product[g.frame[wire], s[_RESIDUE, i]]
        for code in range(1, 4 if costs.state_aware else 0):
            g.rows[wire, code] = g.rows[len(g.top) + i, code]
    for k in range(length):
        if s[_NEW, k] >= _ROTATIONS:
            port, pauli = s[_PORTS, s[_NEW, k] - _ROTATIONS], s[_AXES, s[_NEW, k] - _ROTATIONS]
            g.nodes[port >> 1, AXIS] = ((pauli & 63) >> 2 * (pauli >> 8)) + 4 * (pauli >> 6 & 1)
            link_after_top(g, costs, port, s[_WIRES, pauli >> 8])
            continue
        i, j, p, q = _ends(s, s[_NEW, k])
        node = g.free[g.free[0]]
        g.free[0] -= 1
        g.nodes[node, KIND], g.nodes[node, AXIS], g.nodes[node, AXIS + 1] = ENTANGLER, p, q
        g.nodes[node, WIRE], g.nodes[node, WIRE + 1] = s[_WIRES, i], s[_WIRES, j]
        link_after_top(g, costs, 2 * node, s[_WIRES, i])
        link_after_top(g, costs, 2 * node + 1, s[_WIRES, j])
