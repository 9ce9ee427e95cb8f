"""Choosing a native gate for every node, and the one-qubit gates between them, at the least cost.

A *frame* is the element that takes a wire of the circuit without one-qubit Cliffords to the same
wire on the device. The gates between two nodes, a *segment*, make up the difference between their
frames. We descend on the exact total, in turn over single entanglers and, by dynamic programming,
over whole wires.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._algebra.compiled import inlined, lean_kernel
from .costs import ALL_HARMLESS, FORBIDDEN, GateCosts
from .nodes import ENTANGLER, FENCE, ROTATION
from .one_qubit import OneQubit, one_qubit

_ROUNDS = 3
_NONE = -1


class Need(NamedTuple):
    """What a node needs on one wire. The two needs of an entangler follow each other."""

    kind: int
    wire: int
    harmless: int
    """The harmless Pauli in the segment before it."""
    axis: int = 0
    frame: int = 0
    """The one that a fence must have."""
    negative: int = 0
    """1 if a rotation is about minus its axis."""
    is_eighth: int = 0
    side: int = 0
    edge: int = 0
    group: int = 0
    """The harmless Paulis after an entangler."""


_CHOSEN = ("option", "segment_harmless", "segment_element")
_SLOT = np.dtype([(name, np.int32) for name in (*Need._fields, "earlier", "later", *_CHOSEN)])


def choose_frames(needs: list[Need], gates: GateCosts) -> tuple[np.ndarray, float]:
    """A record for each need, and the total cost.

    The record has the ``frame``, the ``option`` of an entangler, and the ``segment_harmless`` and
    ``segment_element`` by which ``GateCosts.segment`` knows the segment before it.
    """
    slots = np.zeros(len(needs), dtype=_SLOT)
    for name, column in zip(Need._fields, zip(*needs)):
        slots[name] = column
    order = np.argsort(slots["wire"], kind="stable")
    follows = np.diff(slots["wire"][order]) == 0
    slots["earlier"] = slots["later"] = _NONE
    slots["earlier"][order[1:][follows]] = order[:-1][follows]
    slots["later"][order[:-1][follows]] = order[1:][follows]
    scores, choices = np.zeros((len(slots), 24)), np.zeros((len(slots), 24), dtype=np.int8)
    return slots, _descend(slots, one_qubit(), gates, scores, choices)


@inlined
def _rotation_cost(slot: np.record, one: OneQubit, gates: GateCosts, frame: int) -> float:
    negative = one.negative[frame, slot.axis] ^ slot.negative
    return gates.rotation[slot.wire, slot.is_eighth, one.image[frame, slot.axis], negative]


@inlined
def _fits(slot: np.record, one: OneQubit, gates: GateCosts, frame: int) -> bool:
    if slot.kind == ENTANGLER:
        return one.image[frame, slot.axis] == gates.axes[slot.option, slot.side]
    if slot.kind == ROTATION:
        return _rotation_cost(slot, one, gates, frame) < FORBIDDEN
    return frame == slot.frame


@inlined
def _partner(slots: np.ndarray, place: int) -> int:
    return place + 1 - 2 * slots[place].side


@inlined
def _frame_after(slots: np.ndarray, one: OneQubit, gates: GateCosts, place: int) -> int:
    slot = slots[place]
    if slot.kind != ENTANGLER:
        return slot.frame
    other, frame = slots[_partner(slots, place)], np.int64(slot.frame)
    if one.negative[other.frame, other.axis]:
        # C(P, −Q) is P·C(P, Q).
        frame = one.product[frame, one.of_pauli[slot.axis]]
    return one.product[gates.after[slot.option, slot.side], frame]


@inlined
def _segment_cost(slots: np.ndarray, one: OneQubit, gates: GateCosts, place: int) -> float:
    """Note the segment before a slot in it, and return its cost."""
    slot = slots[place]
    start = _frame_after(slots, one, gates, slot.earlier)
    slot.segment_harmless = ALL_HARMLESS
    if slot.harmless != ALL_HARMLESS:
        slot.segment_harmless = one.image[start, slot.harmless]
    slot.segment_element = one.product[slot.frame, one.inverse[start]]
    return gates.segment[slot.wire, slot.segment_harmless, slot.segment_element]


@inlined
def _gate_cost(slots: np.ndarray, one: OneQubit, gates: GateCosts, place: int) -> float:
    slot = slots[place]
    if slot.kind == FENCE:
        return 0.0
    if slot.kind == ROTATION:
        return _rotation_cost(slot, one, gates, slot.frame)
    first = _frame_after(slots, one, gates, place - slot.side) // 4
    second = _frame_after(slots, one, gates, place - slot.side + 1) // 4
    return gates.entangler[gates.tariffs[slot.option], first, second, slot.group]


@inlined
def _settle_entangler(
    slots: np.ndarray, one: OneQubit, gates: GateCosts, place: int, look_ahead: bool
) -> None:
    first, second = slots[place], slots[place + 1]
    least, best = np.inf, (0, 0, 0)
    for option in range(gates.starts[first.edge], gates.starts[first.edge + 1]):
        first.option = second.option = option
        for first_frame in range(24):
            if not _fits(first, one, gates, first_frame):
                continue
            for second_frame in range(24):
                if not _fits(second, one, gates, second_frame):
                    continue
                first.frame, second.frame = first_frame, second_frame
                cost = _gate_cost(slots, one, gates, place)
                for own in range(place, place + 2):
                    cost += _segment_cost(slots, one, gates, own)
                    if look_ahead:
                        cost += _segment_cost(slots, one, gates, slots[own].later)
                if cost < least:
                    least, best = cost, (option, first_frame, second_frame)
    first.option, first.frame, second.frame = best
    second.option = first.option


@inlined
def _settle_wire(
    slots: np.ndarray,
    one: OneQubit,
    gates: GateCosts,
    start: int,
    scores: np.ndarray,
    choices: np.ndarray,
) -> None:
    """``scores[place, frame]`` is the least cost up to there, after the frame in ``choices``."""
    place = start
    for frame in range(24):
        scores[place, frame] = np.inf
    scores[place, slots[place].frame] = 0.0
    while slots[place].later != _NONE:
        under, place = place, slots[place].later
        for frame in range(24):
            scores[place, frame] = np.inf
            if not _fits(slots[place], one, gates, frame):
                continue
            slots[place].frame = frame
            own = _gate_cost(slots, one, gates, place)
            if slots[place].kind == ENTANGLER:
                own += _segment_cost(slots, one, gates, slots[_partner(slots, place)].later)
            for previous in range(24):
                if scores[under, previous] < np.inf:
                    slots[under].frame = previous
                    score = scores[under, previous] + own + _segment_cost(slots, one, gates, place)
                    if score < scores[place, frame]:
                        scores[place, frame], choices[place, frame] = score, previous
    while place != start:
        slots[slots[place].earlier].frame = choices[place, slots[place].frame]
        place = slots[place].earlier


@lean_kernel
def _descend(
    slots: np.ndarray, one: OneQubit, gates: GateCosts, scores: np.ndarray, choices: np.ndarray
) -> float:
    for place in range(len(slots)):
        if slots[place].kind == ROTATION:
            least = FORBIDDEN
            for frame in range(24):
                cost = _rotation_cost(slots[place], one, gates, frame)
                if cost < least:
                    least, slots[place].frame = cost, frame
            if least == FORBIDDEN:
                return FORBIDDEN
    for done in range(_ROUNDS):
        for place in range(len(slots)):
            if slots[place].kind == ENTANGLER and slots[place].side == 0:
                _settle_entangler(slots, one, gates, place, done > 0)
        for place in range(len(slots)):
            if slots[place].earlier == _NONE:
                _settle_wire(slots, one, gates, place, scores, choices)
    total = 0.0
    for place in range(len(slots)):
        if slots[place].earlier != _NONE:
            total += _segment_cost(slots, one, gates, place)
        if slots[place].side == 0:
            total += _gate_cost(slots, one, gates, place)
    return total
