"""Building one region anew, forward in time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._algebra import bits, gf2
from ..entangler import entangle
from ..network import ROTATION, Node, entangler_node
from ..one_qubit import AXES, X, Z
from ..primitives import Entangler
from .beam import PAULI, BeamTask
from .elimination import conjugate_all, disentangle, eliminate
from .steiner import SteinerTrees


class Region(NamedTuple):
    """Entanglers and rotations that hang together, with the frames of their wires around them."""

    nodes: list[Node]
    wires: list[int]
    before: list[list[int]]
    after: list[list[int]]
    may_start_anywhere: bool
    """Whether the frames ``before`` may be permuted among the wires."""
    may_stop_anywhere: bool
    starts_in_zeros: bool = False
    """Whether any frames will do ``before`` if each one's Z is a product of the present ones'."""
    stops_in_zeros: bool = False

    def reversed(self) -> Region:
        """The region with time running backward."""
        anywhere = self.may_stop_anywhere, self.may_start_anywhere
        in_zeros = self.stops_in_zeros, self.starts_in_zeros
        return Region(self.nodes[::-1], self.wires, self.after, self.before, *anywhere, *in_zeros)


class RegionBuilder:
    """A region in its own terms: wires count from 0, and Paulis are pulled back to its start.

    A Pauli is written out here as a *vector*: its X bits, and then its Z bits.
    """

    def __init__(self, region: Region, weights: np.ndarray) -> None:
        self._region, self._weights = region, weights
        self._width = width = len(region.wires)
        place = {wire: place for place, wire in enumerate(region.wires)}
        hashes = [frame[:] for frame in region.before]
        vectors = [[0, 1 << w, 1 << w + width, (1 | 1 << width) << w] for w in range(width)]
        self._rotations: list[tuple[Node, int]] = []
        for node in region.nodes:
            wires = [place[wire] for wire in node.wires]
            used = [vectors[w][hashes[w].index(pauli)] for w, pauli in zip(wires, node.paulis)]
            if node.kind == ROTATION:
                self._rotations.append((node, used[0]))
            else:
                entangle(hashes[wires[0]], hashes[wires[1]], *node.paulis)
                entangle(vectors[wires[0]], vectors[wires[1]], *used)
        self._end_vectors = [
            [vectors[wire][hashes[wire].index(pauli)] for pauli in frame]
            for wire, frame in enumerate(region.after)
        ]
        # For each rotation, the last ones before it that it does not commute with.
        self._before: list[list[int]] = [[] for _ in self._rotations]
        self._order_rotations()

    def _order_rotations(self) -> None:
        """Sort the rotations by the length of the chain that each waits for, and link them."""
        width = self._width
        # For each bit of a vector, a mask of the rotations so far that anticommute with that bit.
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

    def task(self, trees: SteinerTrees, layer: float) -> BeamTask:
        """What the beam must build."""
        width, count = self._width, len(self._rotations)
        axes = (Z,) if self._region.stops_in_zeros else AXES
        vectors = self.vectors + [own[axis] for own in self._end_vectors for axis in axes]
        goals = np.zeros(len(vectors), dtype=np.int64)
        if not (self._region.may_stop_anywhere or self._region.stops_in_zeros):
            goals[count:] = np.repeat(1 << np.arange(width), 3)
        return BeamTask(
            paulis=np.array([(v % (1 << width), v >> width) for v in vectors], dtype=PAULI),
            goals=goals,
            first_before=np.cumsum([0, *map(len, self._before)]),
            before=np.array([other for own in self._before for other in own], dtype=np.int64),
            weights=self._weights,
            layer=layer,
            trees=trees,
        )

    @property
    def vectors(self) -> list[int]:
        """Those of the rotations, in an order in which they can be visited."""
        return [vector for _, vector in self._rotations]

    def finished(
        self, start: list[Entangler], tries: int, seed: int, wires: list[int] | None = None
    ) -> Region | None:
        """The region that begins with these entanglers, unless they miss a rotation.

        Each qubit may start on another of the ``wires``.
        """
        width, region = self._width, self._region
        vectors = [own[axis] for own in self._end_vectors for axis in (X, Z)]
        columns = bits.unpack(bits.from_ints(vectors, 2 * width), 2 * width).astype(np.int64)
        ends = (columns[:, :width] + 2 * columns[:, width:]).reshape(width, 2, width)
        if wires is not None:
            holders = np.argsort(wires)
            ends = ends[:, :, holders]
            region = region._replace(before=[region.before[qubit] for qubit in holders])
        conjugate_all(ends, start)
        if region.stops_in_zeros:
            entanglers, fixed = disentangle(ends[:, 1], self._weights, tries, seed)
        else:
            entanglers = eliminate(ends, self._weights, tries, seed, region.may_stop_anywhere)
        entanglers = start + entanglers
        made = _NodeList(region, [node for node, _ in self._rotations], self._before)
        for entangler in entanglers:
            made.add(entangler)
        if len(made.nodes) < len(entanglers) + len(self._rotations):
            return None
        for frame, axis in zip(made.frames, fixed) if region.stops_in_zeros else ():
            frame[Z], frame[axis] = frame[axis], frame[Z]
        return region._replace(nodes=made.nodes, after=made.frames)


class _NodeList:
    """Turns entanglers into nodes, and puts each rotation in as soon as it can be."""

    def __init__(self, region: Region, rotations: list[Node], before: list[list[int]]) -> None:
        self.nodes: list[Node] = []
        self.frames = [own[:] for own in region.before]
        self._wires, self._rotations = region.wires, rotations
        self._missing = [len(own) for own in before]
        self._after: list[list[int]] = [[] for _ in rotations]
        for number, own in enumerate(before):
            for other in own:
                self._after[other].append(number)
        self._holder = {own[axis]: wire for wire, own in enumerate(self.frames) for axis in AXES}
        # The rotations that only wait for some wire to have their Pauli.
        self._ready: dict[int, list[int]] = {}
        self._visit([number for number, count in enumerate(self._missing) if not count])

    def _visit(self, free: list[int]) -> None:
        for number in free:
            rotation = self._rotations[number]
            (pauli,) = rotation.paulis
            if pauli not in self._holder:
                self._ready.setdefault(pauli, []).append(number)
                continue
            self.nodes.append(rotation._replace(wires=(self._wires[self._holder[pauli]],)))
            for other in self._after[number]:
                self._missing[other] -= 1
                if not self._missing[other]:
                    free.append(other)

    def add(self, entangler: Entangler) -> None:
        for wire in entangler[:2]:
            for pauli in self.frames[wire][1:]:
                del self._holder[pauli]
        node = entangler_node(entangler, self.frames)
        self.nodes.append(node._replace(wires=tuple([self._wires[wire] for wire in node.wires])))
        held = {self.frames[wire][axis]: wire for wire in node.wires for axis in AXES}
        self._holder |= held
        self._visit([number for pauli in held for number in self._ready.pop(pauli, ())])
