"""Trying several ways to build a region anew, and keeping the best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ...._algebra import graphs
from ..estimates import Estimates
from ..network import ENTANGLER, Node, count_entanglers
from .beam import Style, beam_search, work_per_step
from .builder import Region, RegionBuilder
from .steiner import MOST_WIRES, trees_of
from .twine import line_through, twine

# Each is tried from both ends. Later beams are wider, and vary the style that has done best.
_STYLES = (
    Style(power=0.5, discount=0.5, ending=0.2, waiting=1.0, gates=0.2),
    Style(power=1.0, discount=0.3, ending=0.1, waiting=8.0, gates=0.5),
    Style(power=0.5, discount=0.3, ending=0.05, waiting=2.0, gates=0.3),
)
# The number of beam searches at full effort, and how many states each keeps.
_BEAMS = 14
_LEAST_WIDTH, _FIRST_WIDTH, _LATER_WIDTH = 4, 12, 32
# The standard deviation of the logarithm of the factor by which a style's weight varies.
_VARIATION = 0.4
_MOST_BEAM_NODES = 4000
_MOST_ELIMINATED_WIRES = 160
# The random tries of the elimination for each wire.
_TRIES, _TRIES_AFTER_BEAM = 600, 60
_KEPT = 3
# Annealing shortens a routed circuit by more than a fresh one, which may cost this share of it.
_PROMISING = 1.0
# An edge that costs this many typical ones is left out, unless the graph needs it.
_BAD_EDGE = 4.0


def rebuilt(
    region: Region,
    estimates: Estimates,
    random: np.random.Generator,
    effort: float,
    work_per_gate: float,
) -> list[Region]:
    """The few cheapest new versions of a region, if any is promising.

    At full effort the beams may do ``work_per_gate`` for each entangler; see ``work_per_step``.
    """
    width, length = len(region.wires), count_entanglers(region.nodes)
    # A single move can cover three wires, and a sparse region has nothing to gain.
    if not 3 < width <= _MOST_ELIMINATED_WIRES or length < 1.5 * width:
        return []
    all_weights = estimates.edges.matrix(estimates.plain / estimates.typical)
    weights = all_weights[region.wires][:, region.wires].toarray()
    if graphs.components(width, *weights.nonzero()).any():
        return []
    rebuilder = _Rebuilder(region, weights, estimates.layer / estimates.typical, random)
    # Elimination takes a number of gates that grows with width², however short the region is.
    if length == len(region.nodes) and length >= 0.1 * width**2:
        rebuilder.eliminate()
    if region.may_start_anywhere and region.may_stop_anywhere and length >= width**2 / 2:
        rebuilder.twine()
    if width <= MOST_WIRES and len(region.nodes) <= _MOST_BEAM_NODES:
        rebuilder.search(max(round(effort * _BEAMS), 2), effort * work_per_gate * length)
    return rebuilder.promising()[:_KEPT]


def _depth(nodes: list[Node]) -> int:
    """The number of entanglers in the longest chain."""
    depths: dict[int, int] = {}
    for wires in (node.wires for node in nodes if node.kind == ENTANGLER):
        depths |= dict.fromkeys(wires, max(depths.get(wire, 0) for wire in wires) + 1)
    return max(depths.values(), default=0)


class _Attempt(NamedTuple):
    cost: float
    region: Region
    style: Style


class _Rebuilder:
    """Collects versions of one region, the cheapest first."""

    def __init__(
        self, region: Region, weights: np.ndarray, layer: float, random: np.random.Generator
    ) -> None:
        self._region, self._weights, self._layer, self._random = region, weights, layer, random
        is_needed = minimum_spanning_tree(weights).toarray() > 0
        self._usable = weights * (is_needed | is_needed.T | (weights < _BAD_EDGE))
        self._place = {wire: place for place, wire in enumerate(region.wires)}
        self._most = _PROMISING * self._cost(region)
        self._attempts: list[_Attempt] = []

    def promising(self) -> list[Region]:
        return [attempt.region for attempt in self._attempts if attempt.cost <= self._most]

    def eliminate(self) -> None:
        """Build a region without rotations by elimination alone."""
        is_backward = self._region.starts_in_zeros
        builder = RegionBuilder(
            self._region.reversed() if is_backward else self._region, self._usable
        )
        built = builder.finished([], _TRIES, self._seed())
        self._add(built and built.reversed() if is_backward else built, _STYLES[0])

    def twine(self) -> None:
        """Build the region along a line, if it rotates most pairs of its qubits."""
        if line := line_through(self._weights):
            builder = RegionBuilder(self._region, self._usable)
            if found := twine(builder.vectors, line):
                wires, start = found
                self._add(
                    builder.finished(start, _TRIES_AFTER_BEAM, self._seed(), wires), _STYLES[0]
                )

    def search(self, count: int, work: float) -> None:
        """Run beam searches, forward and backward in turn, while the work lasts."""
        length = count_entanglers(self._region.nodes)
        trees, most_steps = trees_of(self._usable), int(1.2 * length)
        states_left = work / work_per_step(len(self._weights), len(self._region.nodes) - length)
        affordable = max(int(states_left / (count * length)), _LEAST_WIDTH)
        for number in range(count):
            if number < 2 * len(_STYLES):
                region, style, width = self._region, _STYLES[number // 2], _FIRST_WIDTH
            elif self.promising():
                # If qubits may be permuted, going on from the best attempt improves the layout too.
                _, region, style = self._attempts[0]
                style, width = self._varied(style), _LATER_WIDTH
            else:
                return
            width = min(width, affordable)
            if states_left < width * length:
                return
            if number % 2:
                region = region.reversed()
            builder = RegionBuilder(region, self._usable)
            task = builder.task(trees, self._layer)
            start = beam_search(task, style, width, most_steps, self._seed())
            states_left -= width * (most_steps if start is None else len(start))
            if start is not None and (
                built := builder.finished(start, _TRIES_AFTER_BEAM, self._seed())
            ):
                self._add(built.reversed() if number % 2 else built, style)

    def _varied(self, style: Style) -> Style:
        varied = Style(*np.array(style) * self._random.lognormal(0, _VARIATION, len(style)))
        return varied._replace(power=min(varied.power, 1.0), discount=min(varied.discount, 0.8))

    def _seed(self) -> int:
        return int(self._random.integers(2**62))

    def _cost(self, region: Region) -> float:
        pairs = [node.wires for node in region.nodes if node.kind == ENTANGLER]
        gates = sum(self._weights[self._place[low], self._place[high]] for low, high in pairs)
        return gates + self._layer * _depth(region.nodes)

    def _add(self, region: Region | None, style: Style) -> None:
        if region is not None:
            self._attempts.append(_Attempt(self._cost(region), region, style))
            self._attempts.sort(key=lambda attempt: attempt.cost)
