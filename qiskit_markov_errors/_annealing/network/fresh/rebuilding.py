"""Trying several ways to build a region anew, and keeping the best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ...._algebra import graphs
from ..costs import Costs, weight_matrix
from ..nodes import ENTANGLER, depth_of
from .beam import Style, beam_search, work_per_step
from .builder import Builder, Region
from .steiner import MOST_WIRES, trees_of

# Each is tried from both ends. Later beams are wider, and vary the style that has done best.
_STYLES = (
    Style(power=0.5, discount=0.5, ending=0.2, reward=1.0, thrift=0.2),
    Style(power=1.0, discount=0.3, ending=0.1, reward=8.0, thrift=0.5),
    Style(power=0.5, discount=0.3, ending=0.05, reward=2.0, thrift=0.3),
)
_BEAMS = 14
_LEAST_WIDTH, _FIRST_WIDTH, _LATER_WIDTH = 4, 12, 32
_VARIATION = 0.4
_MOST_BEAM_NODES = 4000
_MOST_ELIMINATED_WIRES = 160
_TRIES, _TRIES_AFTER_BEAM = 600, 60
_VERSIONS = 3
# Annealing shortens a routed circuit by more than a fresh one, which must not cost much more.
_PROMISING = 1.0
# An edge that costs this many typical ones is left out, unless the graph needs it.
_BAD_EDGE = 4.0


def rebuilt(
    region: Region, costs: Costs, random: np.random.Generator, effort: float, work_per_gate: float
) -> list[Region]:
    """The few cheapest new versions of a region, if any is promising.

    At full effort the beams may do ``work_per_gate`` for each entangler; see ``work_per_step``.
    """
    width, length = len(region.wires), _length(region)
    if not 3 < width <= _MOST_ELIMINATED_WIRES or length < 1.5 * width:
        return []
    all_weights = weight_matrix(costs.edges, costs.plain / costs.typical)
    weights = all_weights[region.wires][:, region.wires].toarray()
    if graphs.components(width, *weights.nonzero()).any():
        return []
    workshop = _Workshop(region, weights, costs.layer / costs.typical, random)
    if length == len(region.nodes) and length >= 0.1 * width**2:
        workshop.eliminate()
    if width <= MOST_WIRES and len(region.nodes) <= _MOST_BEAM_NODES:
        workshop.search(max(round(effort * _BEAMS), 2), effort * work_per_gate * length)
    return workshop.promising()[:_VERSIONS]


def _length(region: Region) -> int:
    return sum(node.kind == ENTANGLER for node in region.nodes)


class _Version(NamedTuple):
    cost: float
    region: Region
    style: Style


class _Workshop:
    """Collects versions of one region, the cheapest first."""

    def __init__(
        self, region: Region, weights: np.ndarray, layer: float, random: np.random.Generator
    ) -> None:
        self._region, self._weights, self._layer, self._random = region, weights, layer, random
        is_needed = minimum_spanning_tree(weights).toarray() > 0
        self._usable = weights * (is_needed | is_needed.T | (weights < _BAD_EDGE))
        self._place = {wire: place for place, wire in enumerate(region.wires)}
        self._most = _PROMISING * self._cost(region)
        self._versions: list[_Version] = []

    def promising(self) -> list[Region]:
        return [version.region for version in self._versions if version.cost <= self._most]

    def eliminate(self) -> None:
        """Build a region without rotations by elimination alone."""
        builder = Builder(self._region, self._usable)
        self._add(builder.finished([], _TRIES, self._seed()), _STYLES[0])

    def search(self, count: int, work: float) -> None:
        """Run beam searches, forward and backward in turn, while the work lasts."""
        length = _length(self._region)
        trees, most_steps = trees_of(self._usable), int(1.2 * length)
        states_left = work / work_per_step(len(self._weights), len(self._region.nodes) - length)
        affordable = max(int(states_left / (count * length)), _LEAST_WIDTH)
        for number in range(count):
            if number < 2 * len(_STYLES):
                region, style, width = self._region, _STYLES[number // 2], _FIRST_WIDTH
            elif self.promising():
                # Where ends are loose, going on from the best version's also improves the layout.
                _, region, style = self._versions[0]
                style, width = self._varied(style), _LATER_WIDTH
            else:
                return
            width = min(width, affordable)
            if states_left < width * length:
                return
            if number % 2:
                region = region.reversed()
            builder = Builder(region, self._usable)
            task = builder.task(trees, self._layer)
            start = beam_search(task, style, width, most_steps, self._seed())
            states_left -= width * (most_steps if start is None else len(start))
            if start is not None:
                region = builder.finished(start, _TRIES_AFTER_BEAM, self._seed())
                self._add(region.reversed() if number % 2 else region, style)

    def _varied(self, style: Style) -> Style:
        varied = Style(*np.array(style) * self._random.lognormal(0, _VARIATION, len(style)))
        return varied._replace(power=min(varied.power, 1.0), discount=min(varied.discount, 0.8))

    def _seed(self) -> int:
        return int(self._random.integers(2**62))

    def _cost(self, region: Region) -> float:
        pairs = [node.wires for node in region.nodes if node.kind == ENTANGLER]
        gates = sum(self._weights[self._place[low], self._place[high]] for low, high in pairs)
        return gates + self._layer * depth_of(region.nodes)

    def _add(self, region: Region, style: Style) -> None:
        self._versions.append(_Version(self._cost(region), region, style))
        self._versions.sort(key=lambda version: version.cost)
