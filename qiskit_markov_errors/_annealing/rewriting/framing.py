"""Choosing a native gate and one-qubit frames for every node, at the least cost.

Before a node, the device's state on a wire is the common frame's turned by one of the 24
Cliffords. The gates between two nodes make up the difference between their frames. We descend on
the exact total, in turn over single entanglers and, by dynamic programming, over whole wires.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._algebra.compiled import inlined, lean_kernel
from . import tables
from .edges import Edges, edge_between
from .network import AXIS, ENTANGLER, KIND, QUIET, ROTATION, SUBGROUP, WIRE, Natives
from .tables import OneQubit

_ROUNDS = 3


class _Plan(NamedTuple):
    nodes: np.ndarray
    edges: Edges
    earlier: np.ndarray  # [port]
    later: np.ndarray
    frames: np.ndarray  # [port]
    options: np.ndarray  # [node]


class Framing(NamedTuple):
    """The option of each entangler, the segment before each port, and the total cost."""

    options: np.ndarray
    segments: np.ndarray  # [node, side]: the harmless Pauli at its start, and its element
    cost: float


def frame_nodes(nodes: np.ndarray, edges: Edges, natives: Natives) -> Framing:
    """Choose the frames of the nodes that a search wrote out."""
    wires = nodes[:, WIRE : WIRE + 2].ravel()
    ports = np.flatnonzero((wires >= 0) & (wires < len(natives.segment)))
    ports = ports[np.argsort(wires[ports], kind="stable")]
    follows = np.diff(wires[ports]) == 0
    earlier, later = np.full((2, len(wires)), -1)
    earlier[ports[1:][follows]] = ports[:-1][follows]
    later[ports[:-1][follows]] = ports[1:][follows]
    plan = _Plan(nodes, edges, earlier, later, np.zeros(len(wires), int), np.zeros(len(nodes), int))
    segments, one = np.zeros((len(wires), 2), int), tables.one_qubit()
    scores, choices = np.zeros((len(wires), 24)), np.zeros((len(wires), 24), dtype=np.int8)
    cost = _descend(plan, one, natives, scores, choices, segments)
    return Framing(plan.options, segments.reshape(-1, 2, 2), cost)


@inlined
def _fits(plan: _Plan, one: OneQubit, natives: Natives, port: int, frame: int) -> bool:
    node, value = port >> 1, plan.nodes[port >> 1, AXIS + (port & 1)]
    if plan.nodes[node, KIND] == ENTANGLER:
        return one.image[frame, value] == natives.axes[plan.options[node], port & 1]
    if plan.nodes[node, KIND] == ROTATION:
        turned = one.image[frame, value & 3] == plan.nodes[node, AXIS + 1]
        return turned and one.negative[frame, value & 3] == value >> 2
    return frame == value


@inlined
def _after(plan: _Plan, one: OneQubit, natives: Natives, port: int) -> int:
    """The frame just after a port."""
    node, side = port >> 1, port & 1
    if plan.nodes[node, KIND] != ENTANGLER:
        return plan.frames[port]
    # A minus sign on the other axis leaves this side's Pauli behind.
    left = (
        plan.nodes[node, AXIS + side]
        * one.negative[plan.frames[port ^ 1], plan.nodes[node, AXIS + 1 - side]]
    )
    return one.product[
        natives.after[plan.options[node], side], one.product[plan.frames[port], left]
    ]


@inlined
def _segment(plan: _Plan, one: OneQubit, natives: Natives, port: int) -> tuple[int, int]:
    start = _after(plan, one, natives, plan.earlier[port])
    quiet = plan.nodes[port >> 1, QUIET + (port & 1)]
    return (4 if quiet == 4 else one.image[start, quiet]), one.product[
        plan.frames[port], one.inverse[start]
    ]


@inlined
def _segment_cost(plan: _Plan, one: OneQubit, natives: Natives, port: int) -> float:
    quiet, element = _segment(plan, one, natives, port)
    return natives.segment[plan.nodes[port >> 1, WIRE + (port & 1)], quiet, element]


@inlined
def _gate_cost(plan: _Plan, one: OneQubit, natives: Natives, node: int) -> float:
    low = _after(plan, one, natives, 2 * node) >> 2
    high = _after(plan, one, natives, 2 * node + 1) >> 2
    return natives.cost[natives.tariffs[plan.options[node]], low, high, plan.nodes[node, SUBGROUP]]


@inlined
def _settle_entangler(
    plan: _Plan, one: OneQubit, natives: Natives, node: int, look_ahead: bool
) -> None:
    edge = edge_between(plan.edges, plan.nodes[node, WIRE], plan.nodes[node, WIRE + 1])
    least, best = np.inf, (0, 0, 0)
    for option in range(natives.starts[edge], natives.starts[edge + 1]):
        plan.options[node] = option
        for low in range(24):
            for high in range(24 if _fits(plan, one, natives, 2 * node, low) else 0):
                if _fits(plan, one, natives, 2 * node + 1, high):
                    plan.frames[2 * node], plan.frames[2 * node + 1] = low, high
                    cost = _gate_cost(plan, one, natives, node)
                    for port in range(2 * node, 2 * node + 2):
                        cost += _segment_cost(plan, one, natives, port)
                        cost += (
                            _segment_cost(plan, one, natives, plan.later[port])
                            if look_ahead
                            else 0.0
                        )
                    if cost < least:
                        least, best = cost, (option, low, high)
    plan.options[node], plan.frames[2 * node], plan.frames[2 * node + 1] = best


@inlined
def _settle_wire(
    plan: _Plan, one: OneQubit, natives: Natives, wire: int, scores: np.ndarray, choices: np.ndarray
) -> None:
    port = 2 * wire
    for frame in range(24):
        scores[port, frame] = 0.0 if frame == plan.frames[port] else np.inf
    while plan.later[port] >= 0:
        under, port = port, plan.later[port]
        for frame in range(24):
            scores[port, frame] = np.inf
            if not _fits(plan, one, natives, port, frame):
                continue
            plan.frames[port], own = frame, 0.0
            if plan.nodes[port >> 1, KIND] == ENTANGLER:
                own = _gate_cost(plan, one, natives, port >> 1) + _segment_cost(
                    plan, one, natives, plan.later[port ^ 1]
                )
            for previous in range(24):
                if scores[under, previous] < np.inf:
                    plan.frames[under] = previous
                    score = scores[under, previous] + own + _segment_cost(plan, one, natives, port)
                    if score < scores[port, frame]:
                        scores[port, frame], choices[port, frame] = score, previous
    while plan.earlier[port] >= 0:
        plan.frames[plan.earlier[port]] = choices[port, plan.frames[port]]
        port = plan.earlier[port]


@lean_kernel
def _descend(
    plan: _Plan,
    one: OneQubit,
    natives: Natives,
    scores: np.ndarray,
    choices: np.ndarray,
    segments: np.ndarray,
) -> float:
    for node in range(len(plan.nodes)):
        for frame in range(0 if plan.nodes[node, KIND] == ENTANGLER else 24):
            if _fits(plan, one, natives, 2 * node, frame):
                plan.frames[2 * node] = frame
    for done in range(_ROUNDS):
        for node in range(len(plan.nodes)):
            if plan.nodes[node, KIND] == ENTANGLER:
                _settle_entangler(plan, one, natives, node, done > 0)
        for wire in range(len(natives.segment)):
            _settle_wire(plan, one, natives, wire, scores, choices)
    total = 0.0
    for port in range(len(plan.frames)):
        if plan.earlier[port] >= 0:
            segments[port, 0], segments[port, 1] = _segment(plan, one, natives, port)
            total += _segment_cost(plan, one, natives, port)
            total += _gate_cost(plan, one, natives, port >> 1) if port & 1 else 0.0
    return total
