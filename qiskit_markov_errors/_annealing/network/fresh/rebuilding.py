"""Building one region anew, in several styles and from either end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from ...._algebra import gf2
from ..costs import Costs, weight_matrix
from ..nodes import ENTANGLER, ROTATION, Node, entangle
from ..one_qubit import AXES, X, Z
from ..steps import Entangler
from .beam import TARGET, Style, Task, beam_search
from .elimination import conjugate_all, eliminate
from .steiner import MOST_WIRES, trees_of

_STYLES = (
    Style(power=0.5, discount=0.85, ending=0.02, reward=2),
    Style(power=1.0, discount=0.5, ending=0.2, reward=8),
    Style(power=1.0, discount=0.85, ending=0.02, reward=8),
    Style(power=0.5, discount=0.5, ending=0.2, reward=2),
)
_BEAM_WIDTH = 16
_BEAMS = 8
_MOST_BEAM_NODES = 4000
_MOST_ELIMINATED_WIRES = 160
_TRIES, _TRIES_AFTER_BEAM = 600, 60
_VERSIONS = 3
# Annealing shortens a routed circuit by more than a fresh one, which must not cost much more.
_PROMISING = 1.1
# An edge that costs this many typical ones is left out, unless the graph needs it.
_BAD_EDGE = 4.0


class Region(NamedTuple):
    """Entanglers and rotations that hang together, with the labels of their wires around them."""

    nodes: list[Node]
    wires: list[int]
    before: list[list[int]]
    after: list[list[int]]
    may_start_anywhere: bool
    may_stop_anywhere: bool

    def reversed(self) -> Region:
        """The region with time running backward."""
        loose = (self.may_stop_anywhere, self.may_start_anywhere)
        return Region(self.nodes[::-1], self.wires, self.after, self.before, *loose)


class Version(NamedTuple):
    """Nodes that can stand for a region, and the (old, new) wires of the ends that they move."""

    nodes: list[Node]
    starts: Sequence[tuple[int, int]] = ()
    stops: Sequence[tuple[int, int]] = ()

    def reversed(self) -> Version:
        """The version with time running backward."""
        return Version(self.nodes[::-1], self.stops, self.starts)


def rebuilt(
    region: Region, costs: Costs, random: np.random.Generator, effort: float
) -> list[Version]:
    """The few cheapest new versions of a region, if any is promising."""
    width = len(region.wires)
    length = sum(node.kind == ENTANGLER for node in region.nodes)
    if not 3 < width <= _MOST_ELIMINATED_WIRES or length < 1.5 * width:
        return []
    all_weights = weight_matrix(costs.edges, costs.plain / costs.typical)
    weights = all_weights[region.wires][:, region.wires].toarray()
    if connected_components(weights, directed=False)[0] > 1:
        return []
    place = {wire: place for place, wire in enumerate(region.wires)}

    def cost(nodes: list[Node]) -> float:
        pairs = [node.wires for node in nodes if node.kind == ENTANGLER]
        return sum(weights[place[first], place[second]] for first, second in pairs)

    is_needed = minimum_spanning_tree(weights).toarray() > 0
    usable = weights * (is_needed | is_needed.T | (weights < _BAD_EDGE))
    most, versions = _PROMISING * cost(region.nodes), []
    forward = _Builder(region, usable, costs.layer / costs.typical)
    if length == len(region.nodes) and length >= 0.1 * width**2:
        versions.append(forward.finished([], _TRIES, _seed(random)))
    if width <= MOST_WIRES and len(region.nodes) <= _MOST_BEAM_NODES:
        backward = _Builder(region.reversed(), usable, costs.layer / costs.typical)
        for number in range(max(round(effort * _BEAMS), 2)):
            builder, style = (forward, backward)[number % 2], _STYLES[number // 2 % len(_STYLES)]
            start = beam_search(builder.task, style, _BEAM_WIDTH, int(1.3 * length), _seed(random))
            if start is not None:
                version = builder.finished(start, _TRIES_AFTER_BEAM, _seed(random))
                versions.append(version if builder is forward else version.reversed())
            # Where the first few come nowhere near, the others are not worth their time.
            if number == 3 and not any(cost(version.nodes) < 1.2 * most for version in versions):
                break
    versions.sort(key=lambda version: cost(version.nodes))
    return [version for version in versions[:_VERSIONS] if cost(version.nodes) <= most]


def _seed(random: np.random.Generator) -> int:
    return int(random.integers(2**62))


class _Builder:
    """A region in its own terms: wires count from 0, and Paulis are written out as at its start."""

    def __init__(self, region: Region, weights: np.ndarray, layer: float) -> None:
        self._region, self._weights, self._layer = region, weights, layer
        self._width = width = len(region.wires)
        place = {wire: place for place, wire in enumerate(region.wires)}
        labels = [own[:] for own in region.before]
        # A vector has the X bits of a Pauli, and then its Z bits.
        vectors = [[0, 1 << w, 1 << w + width, (1 | 1 << width) << w] for w in range(width)]
        rotations: list[tuple[Node, int]] = []
        for node in region.nodes:
            wires = [place[wire] for wire in node.wires]
            axes = [labels[wire].index(label) for wire, label in zip(wires, node.labels)]
            if node.kind == ROTATION:
                rotations.append((node, vectors[wires[0]][axes[0]]))
            else:
                entangle(labels[wires[0]], labels[wires[1]], axes[0], axes[1])
                entangle(vectors[wires[0]], vectors[wires[1]], axes[0], axes[1])
        self._end_vectors, self._rotations = vectors, rotations
        self._task: Task | None = None
        self._before: list[list[int]] = [[] for _ in rotations]

    @property
    def task(self) -> Task:
        """What the beam must build."""
        if self._task is None:
            self._order_rotations()
            width, count = self._width, len(self._rotations)
            vectors = [vector for _, vector in self._rotations]
            vectors += [own[axis] for own in self._end_vectors for axis in AXES]
            goals = np.zeros(len(vectors), dtype=np.int64)
            if not self._region.may_stop_anywhere:
                goals[count:] = np.repeat(1 << np.arange(width), 3)
            self._task = Task(
                targets=np.array([(v % (1 << width), v >> width) for v in vectors], dtype=TARGET),
                goals=goals,
                first_before=np.cumsum([0, *map(len, self._before)]),
                before=np.array([other for own in self._before for other in own], dtype=np.int64),
                weights=self._weights,
                layer=self._layer,
                trees=trees_of(self._weights),
            )
        return self._task

    def _order_rotations(self) -> None:
        """Sort the rotations by the length of the chain that each waits for, and link them."""
        width = self._width
        # For each bit of a vector, a mask of the rotations so far that have its counterpart.
        crossing = [0] * (2 * width)
        ancestors: list[int] = []
        depths: list[int] = []
        for number, (_, vector) in enumerate(self._rotations):
            clashing = covered = 0
            for bit in gf2.set_bits(vector):
                clashing ^= crossing[bit]
            for bit in gf2.set_bits(vector):
                crossing[(bit + width) % (2 * width)] |= 1 << number
            while clashing:
                other = clashing.bit_length() - 1
                self._before[number].append(other)
                covered |= ancestors[other] | 1 << other
                clashing &= ~covered
            ancestors.append(covered)
            depths.append(max((depths[other] + 1 for other in self._before[number]), default=0))
        order = sorted(range(len(depths)), key=depths.__getitem__)
        rank = {old: new for new, old in enumerate(order)}
        self._rotations = [self._rotations[old] for old in order]
        self._before = [[rank[other] for other in self._before[old]] for old in order]

    def finished(self, start: list[Entangler], tries: int, seed: int) -> Version:
        """The version that begins with entanglers which visit all rotations."""
        width, region = self._width, self._region
        ends = np.array(
            [
                [
                    [(own[axis] >> w & 1) + 2 * (own[axis] >> w + width & 1) for w in range(width)]
                    for axis in (X, Z)
                ]
                for own in self._end_vectors
            ]
        )
        conjugate_all(ends, start)
        entanglers = start + eliminate(ends, self._weights, tries, seed, region.may_stop_anywhere)
        walk = _Walk(region, [node for node, _ in self._rotations], self._before)
        for entangler in entanglers:
            walk.add(entangler)
        wire_of = {label: wire for wire, own in zip(region.wires, walk.labels) for label in own}
        stops = [(wire, wire_of[own[X]]) for wire, own in zip(region.wires, region.after)]
        assert len(walk.nodes) == len(entanglers) + len(self._rotations)
        return Version(walk.nodes, stops=[(old, new) for old, new in stops if old != new])


class _Walk:
    """Turns entanglers into nodes, and puts each rotation in as soon as it can be."""

    def __init__(self, region: Region, rotations: list[Node], before: list[list[int]]) -> None:
        self.nodes: list[Node] = []
        self.labels = [own[:] for own in region.before]
        self._wires, self._rotations = region.wires, rotations
        self._missing = [len(own) for own in before]
        self._after: list[list[int]] = [[] for _ in rotations]
        for number, own in enumerate(before):
            for other in own:
                self._after[other].append(number)
        self._holder = {own[axis]: wire for wire, own in enumerate(self.labels) for axis in AXES}
        # The rotations that only wait for some wire to have their label.
        self._ready: dict[int, list[int]] = {}
        self._visit([number for number, count in enumerate(self._missing) if not count])

    def _visit(self, free: list[int]) -> None:
        for number in free:
            rotation = self._rotations[number]
            (label,) = rotation.labels
            if label not in self._holder:
                self._ready.setdefault(label, []).append(number)
                continue
            self.nodes.append(rotation._replace(wires=(self._wires[self._holder[label]],)))
            for other in self._after[number]:
                self._missing[other] -= 1
                if not self._missing[other]:
                    free.append(other)

    def add(self, entangler: Entangler) -> None:
        (first, first_axis), (second, second_axis) = sorted([entangler[::2], entangler[1::2]])
        used = (self.labels[first][first_axis], self.labels[second][second_axis])
        self.nodes.append(Node(ENTANGLER, (self._wires[first], self._wires[second]), used))
        for label in self.labels[first][1:] + self.labels[second][1:]:
            del self._holder[label]
        entangle(self.labels[first], self.labels[second], first_axis, second_axis)
        held = {self.labels[wire][axis]: wire for wire in (first, second) for axis in AXES}
        self._holder |= held
        self._visit([number for label in held for number in self._ready.pop(label, ())])
