"""One move: gather a window, find another path, price both, and apply the Metropolis rule.

If qubits may be permuted, a window at the start of two wires may also exchange their first fences.
In a backward sweep those are their ends. If the qubits start in 0, it may instead put before them
an entangler that does nothing to that state. That one is never written: it changes their frames.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._algebra.compiled import draw, inlined
from ..entangler import compiled_entangle
from ..estimates import Estimates
from ..legs import NO_LEG, LinkedNetwork
from ..network import ENTANGLER
from ..one_qubit import Z
from .cosets import Cosets
from .paths import Limits, find_path, write_path
from .pricing import can_make_up_difference, price_path, rewind, update_depth_term
from .window import MOST_ENTANGLERS, NONE, Window, axis_at_start, choose_rows, gather, pauli_at

_RESOLUTION = 2**30
# A window gathers up to a random number of entanglers between these two.
_SMALLEST, _LARGEST = 4, 15
_TRIES = 160
# The shares of the moves, in percent, that may add one gate more, and that must save one.
_LONGER, _SHORTER = 20, 30


class Conditions(NamedTuple):
    """How moves are made during one stage of the cooling."""

    moves: int
    temperature: float
    layer: float
    """What the moves take one more layer of entanglers to cost."""
    may_commute: bool
    """Whether nodes may pass those that they commute with, whose harmless errors then change."""


class Tools(NamedTuple):
    """The tables that moves read, and the memory that they work in."""

    cosets: Cosets
    groups: np.ndarray  # the second table of ``pauli_groups``
    with_images: np.ndarray  # as in ``OneQubit``
    window: Window
    stack: np.ndarray


@inlined
def _pair_at_start(net: LinkedNetwork, generators: np.ndarray, window: Window) -> int:
    """Half of the time, a pair of rows on which nothing comes before the window."""
    pair = draw(net.random, 6)
    if pair >= 2 * window.header[0].width - 3:
        return NONE
    rows = generators[9 * pair]
    for row in (rows.first, rows.second):
        if net.legs[window.rows[row].before].earlier != NO_LEG:
            return NONE
    return pair


@inlined
def _exchange_starts(
    net: LinkedNetwork, estimates: Estimates, window: Window, rows: np.record
) -> float:
    """Exchange the first fences of two rows, and return what that costs in readout errors."""
    frames = window.frames
    first = net.legs[window.rows[rows.first].before]
    second = net.legs[window.rows[rows.second].before]
    first.number, second.number = second.number, first.number
    first.pauli, second.pauli = second.pauli, first.pauli
    for axis in range(1, 4):
        held = frames[rows.first, axis]
        frames[rows.first, axis], frames[rows.second, axis] = frames[rows.second, axis], held
    if not net.status[0].is_backward:
        return 0.0
    ends = len(net.wires)
    gained = estimates.measured[first.number - ends] - estimates.measured[second.number - ends]
    return gained * (estimates.readout[first.wire] - estimates.readout[second.wire])


@inlined
def _idle_entangler(
    net: LinkedNetwork, cosets: Cosets, window: Window, pair: int
) -> tuple[int, int]:
    """Begin the window with a random entangler that one of two qubits in 0 controls.

    Returns its two Paulis.
    """
    header, rows = window.header[0], cosets.generators[9 * pair]
    first_axis, second_axis = 1 + draw(net.random, 3), 1 + draw(net.random, 3)
    row = rows.first if draw(net.random, 2) else rows.second
    axis = axis_at_start(window, cosets, row, net.legs[window.rows[row].before].pauli)
    first_axis, second_axis = (axis, second_axis) if row == rows.first else (first_axis, axis)
    first = pauli_at(window, cosets.frames[header.start, rows.first, first_axis])
    second = pauli_at(window, cosets.frames[header.start, rows.second, second_axis])
    header.start = cosets.after[header.start, 9 * pair + 3 * (first_axis - 1) + second_axis - 1]
    return first, second


@inlined
def _entangle_starts(
    net: LinkedNetwork, window: Window, rows: np.record, paulis: tuple[int, int]
) -> None:
    """Carry the first fences of two rows through an entangler. Doing it twice undoes it."""
    first = net.legs[window.rows[rows.first].before]
    second = net.legs[window.rows[rows.second].before]
    compiled_entangle(window.frames[rows.first], window.frames[rows.second], *paulis)
    frames = net.fence_frames
    for side in range(2):
        compiled_entangle(frames[first.number, side], frames[second.number, side], *paulis)
    first.pauli, second.pauli = frames[first.number, 0, Z], frames[second.number, 0, Z]


@inlined
def _change_starts(
    net: LinkedNetwork, estimates: Estimates, window: Window, rows: np.record, idle: tuple[int, int]
) -> float:
    if not idle[0]:
        return _exchange_starts(net, estimates, window, rows)
    _entangle_starts(net, window, rows, idle)
    return 0.0


@inlined
def _limits(net: LinkedNetwork, estimates: Estimates, window: Window, slack: float) -> Limits:
    header, cost = window.header[0], 0.0
    for place in range(header.num_old):
        if window.old[place].kind == ENTANGLER:
            cost += estimates.plain[window.old[place].edge]
    mean = cost / header.num_entanglers
    extra, chance = int(min(slack / mean, 2.0)), draw(net.random, 100)
    if chance < _LONGER:
        # More gates may be cheaper, if they keep off a bad edge.
        extra += 1
    elif chance < _LONGER + _SHORTER:
        # A random path tends to use all the length that it may have.
        extra = -1
    length = min(header.num_entanglers + extra, MOST_ENTANGLERS)
    # The margin leaves room for a gain in one-qubit gates to pay for a dearer edge.
    return Limits(length, cost + slack + 0.5 * mean, _TRIES)


@inlined
def _append(
    net: LinkedNetwork, leg: int, row: np.record, pauli: int, form: int, depth: int
) -> None:
    """Put a leg at the front of a row."""
    wire, new = net.wires[row.wire], net.legs[leg]
    new.wire, new.pauli, new.form, new.depth = row.wire, pauli, form, depth
    new.earlier, new.later = wire.front, net.legs[wire.front].later
    net.legs[new.earlier].later = net.legs[new.later].earlier = wire.front = leg


@inlined
def _replace(net: LinkedNetwork, estimates: Estimates, window: Window) -> None:
    """Put the new nodes in the place of the old ones."""
    header, rows, legs, status = window.header[0], window.rows, net.legs, net.status[0]
    for place in range(header.num_old):
        first = window.old[place].leg
        for leg in range(first, first + legs[first].size):
            legs[legs[leg].earlier].later = legs[leg].later
            legs[legs[leg].later].earlier = legs[leg].earlier
        if legs[first].kind == ENTANGLER:
            net.free[status.num_free] = first
            status.num_free += 1
    for place in range(header.width):
        net.wires[rows[place].wire].front = rows[place].before
        for axis in range(1, 4):
            net.frames[rows[place].wire, axis] = window.frames[place, axis]
    for place in range(header.num_new):
        node = window.new[place]
        row, pauli = rows[node.first], node.first_pauli
        if node.kind != ENTANGLER:
            _append(net, node.leg, row, pauli, estimates.rotation_forms[row.wire], node.depth)
            continue
        status.num_free -= 1
        first = net.free[status.num_free]
        for side in range(2):
            new = legs[first + side]
            new.kind, new.first, new.size, new.edge = ENTANGLER, first, 2, node.edge
            _append(net, first + side, row, pauli, estimates.forms[node.edge, side], node.depth)
            row, pauli = rows[node.second], node.second_pauli


@inlined
def propose(
    net: LinkedNetwork, estimates: Estimates, tools: Tools, conditions: Conditions, leg: int
) -> None:
    """Try one move around the entangler that the sweep has just passed."""
    cosets, window, header = tools.cosets, tools.window, tools.window.header[0]
    choose_rows(net, estimates.edges, window, leg)
    most = _SMALLEST + draw(net.random, _LARGEST - _SMALLEST + 1)
    gather(net, cosets, window, most, conditions.may_commute)
    is_free = estimates.is_from_zeros and not (estimates.is_restricted or net.status[0].is_backward)
    pair, idle = NONE, (0, 0)
    if is_free or estimates.may_permute:
        pair = _pair_at_start(net, cosets.generators, window)
    if pair != NONE and is_free:
        idle = _idle_entangler(net, cosets, window, pair)
    elif pair != NONE:
        header.start = cosets.exchanged[header.start, pair]
    elif header.num_entanglers < 2:
        return
    # A move that costs Δ more is accepted with probability exp(−Δ/T). Drawing the largest such Δ
    # first lets the search leave out the paths that would be turned down.
    slack = -conditions.temperature * math.log((draw(net.random, _RESOLUTION) + 1) / _RESOLUTION)
    limits = _limits(net, estimates, window, slack)
    length = find_path(cosets, window, estimates.plain, limits, tools.stack, net.random)
    if length == NONE or length > net.status[0].num_free:
        return
    write_path(cosets, window, tools.stack, length)
    change = 0.0
    for is_new in range(2):
        rewind(window)
        if is_new and pair != NONE:
            change += _change_starts(net, estimates, window, cosets.generators[9 * pair], idle)
        cost = price_path(net, estimates, tools.groups, window, conditions.layer, is_new == 1)
        change += cost if is_new else -cost
    is_accepted = change <= slack
    if is_accepted and estimates.is_restricted:
        is_accepted = can_make_up_difference(estimates.available, tools.with_images, window)
    if is_accepted:
        _replace(net, estimates, window)
        for place in range(header.width if conditions.layer else 0):
            update_depth_term(net, window.rows[place].wire)
    elif pair != NONE:
        _change_starts(net, estimates, window, cosets.generators[9 * pair], idle)
