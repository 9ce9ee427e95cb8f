"""What a path through a window costs.

The depth is priced by a soft maximum, over the wires, of the longest chain of entanglers that
crosses the front there. So shortening one of several longest chains already gains something.
"""

from __future__ import annotations

import math

import numpy as np

from ...._algebra.compiled import inlined
from ..entangler import compiled_conjugated, compiled_entangle
from ..estimates import Estimates
from ..legs import LinkedNetwork
from ..network import ENTANGLER, harmless_errors
from .window import Window

# A chain that is this many entanglers shorter than another counts 1/e times as much.
_SOFTNESS = 3.0
_harmless_errors = inlined(harmless_errors)


@inlined
def axis_of(frame: np.ndarray, pauli: int) -> int:
    """The axis at which a frame has a Pauli."""
    return 1 + (frame[2] == pauli) + 2 * (frame[3] == pauli)


@inlined
def harmless_group(
    groups: np.ndarray, is_known: bool, first: np.ndarray, second: np.ndarray
) -> int:
    """The group of the errors that are harmless in two frames, if that ``is_known``."""
    return groups[_harmless_errors(first, second)] if is_known else 0


@inlined
def _depth_term(net: LinkedNetwork, chain: int) -> float:
    return math.exp(min((chain - net.status[0].depth) / _SOFTNESS, 20.0))


@inlined
def update_depth_term(net: LinkedNetwork, wire: int) -> None:
    """Bring the soft maximum up to date after the front of a wire has changed."""
    own = net.wires[wire]
    front = net.legs[own.front]
    # The leg ahead still has its depth from the last sweep, which came from the other end.
    term = _depth_term(net, front.depth + net.legs[front.later].depth)
    net.status[0].depth_terms += term - own.depth_term
    own.depth_term = term


@inlined
def _go_on(estimates: Estimates, row: np.record, pauli: int, form: int) -> float:
    """Go on to the next leg of a row, and return the cost of the one-qubit gates between."""
    cost = estimates.between[row.wire, row.form, form, int(row.pauli == pauli)]
    row.pauli, row.form = pauli, form
    return cost


@inlined
def rewind(window: Window) -> None:
    """Set the window's frames to those at its start."""
    header, frames = window.header[0], window.frames
    for row in range(header.width):
        for axis in range(4):
            frames[row, axis] = window.end_frames[row, axis]
    for place in range(header.num_old):
        node = window.old[place]
        if node.kind == ENTANGLER:
            first, second = frames[node.first], frames[node.second]
            compiled_entangle(first, second, node.first_pauli, node.second_pauli)


@inlined
def price_path(
    net: LinkedNetwork,
    estimates: Estimates,
    groups: np.ndarray,
    window: Window,
    layer: float,
    is_new: bool,
) -> float:
    """The cost of the old or the new nodes, which carry the window's frames to its end.

    It includes the one-qubit gates up to the nodes around, and the depth at ``layer`` for each.
    """
    header, rows = window.header[0], window.rows
    for place in range(header.width):
        row, before = rows[place], net.legs[rows[place].before]
        row.pauli, row.form, row.depth = before.pauli, before.form, before.depth
    cost, count = 0.0, header.num_new if is_new else header.num_old
    for place in range(count):
        node = window.new[place] if is_new else window.old[count - 1 - place]
        first, first_frame = rows[node.first], window.frames[node.first]
        node.first_axis = axis_of(first_frame, node.first_pauli)
        if node.kind == ENTANGLER:
            second, second_frame = rows[node.second], window.frames[node.second]
            node.second_axis = axis_of(second_frame, node.second_pauli)
            compiled_entangle(first_frame, second_frame, node.first_pauli, node.second_pauli)
            group = harmless_group(groups, estimates.has_syndromes, first_frame, second_frame)
            cost += estimates.entangler[node.edge, node.first_axis, node.second_axis, group]
            cost += _go_on(estimates, first, node.first_pauli, estimates.forms[node.edge, 0])
            cost += _go_on(estimates, second, node.second_pauli, estimates.forms[node.edge, 1])
            first.depth = second.depth = max(first.depth, second.depth) + 1
        else:
            cost += estimates.rotation[first.wire, net.legs[node.leg].is_t, node.first_axis]
            cost += _go_on(estimates, first, node.first_pauli, estimates.rotation_forms[first.wire])
        node.depth = first.depth
    elsewhere, within = net.status[0].depth_terms, 0.0
    for place in range(header.width):
        row, wire = rows[place], net.wires[rows[place].wire]
        ahead = net.legs[net.legs[wire.front].later]
        cost += _go_on(estimates, row, ahead.pauli, ahead.form)
        if not is_new:
            # The old nodes are where they are, which may be before some that were skipped.
            row.depth = net.legs[wire.front].depth
        if layer:
            elsewhere -= wire.depth_term
            within += _depth_term(net, row.depth + ahead.depth)
    if layer:
        cost += layer * _SOFTNESS * math.log(max(elsewhere, 1e-9) + within)
    return cost


@inlined
def can_make_up_difference(available: np.ndarray, with_images: np.ndarray, window: Window) -> bool:
    """Whether the wires have the one-qubit Cliffords L with old = L·new. Both must be priced."""
    header = window.header[0]
    for row in range(header.width):
        x_axis = x_negative = axis = negative = 0
        # Find the images under L of the row's X, and then of its Z.
        for start in range(1, 3):
            x_axis, x_negative = axis, negative
            index, negative = start << 2 * row, 0
            # Back through the new nodes, and forward through the old ones.
            for place in range(header.num_new - 1, -header.num_old - 1, -1):
                node = window.new[place] if place >= 0 else window.old[header.num_old + place]
                if node.kind == ENTANGLER:
                    index, is_negated = compiled_conjugated(
                        index, node.first, node.second, node.first_axis, node.second_axis
                    )
                    negative ^= is_negated
            axis = index >> 2 * row
        clifford = with_images[x_axis, x_negative, axis, negative]
        if not available[window.rows[row].wire, clifford]:
            return False
    return True
