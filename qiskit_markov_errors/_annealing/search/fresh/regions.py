"""Cutting a network into regions between fences, and putting rebuilt ones together."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from ...._algebra import graphs
from ..estimates import Estimates
from ..network import FENCE, Node, PauliNetwork, count_entanglers, follow
from ..one_qubit import X
from .builder import Region
from .rebuilding import rebuilt

# What the beams may do, in the unit of ``work_per_step``. A small circuit gets as much as one of
# _LEAST_GATES entanglers.
_WORK_PER_GATE = 110_000
_LEAST_GATES = 1000


def fresh_starts(
    network: PauliNetwork, estimates: Estimates, seed: int, effort: float
) -> list[PauliNetwork]:
    """Networks in which regions are built anew, the most promising first. There may be none."""
    if estimates.is_restricted:
        return []
    random = np.random.default_rng(seed)
    work_per_gate = _WORK_PER_GATE * max(_LEAST_GATES / count_entanglers(network.nodes), 1)
    parts = _parts(network, estimates)
    versions: dict[int, list[Region]] = {}
    for place, part in enumerate(parts):
        if isinstance(part, Node):
            continue
        if found := rebuilt(part, estimates, random, effort, work_per_gate):
            versions[place] = found
    starts = []
    for rank in range(max(map(len, versions.values()), default=0)):
        chosen = {place: found[min(rank, len(found) - 1)] for place, found in versions.items()}
        starts.append(_joined(network, parts, chosen))
    return starts


def _bands(nodes: list[Node], num_wires: int) -> list[int]:
    """Cut time into bands, and put each node in the first it can: an even one if it is a fence."""
    reached, bands = [0] * num_wires, []
    for node in nodes:
        band = max(reached[wire] for wire in node.wires)
        if (band % 2 == 0) != (node.kind == FENCE):
            band += 1
        for wire in node.wires:
            reached[wire] = band
        bands.append(band)
    return bands


def _parts(network: PauliNetwork, estimates: Estimates) -> list[Node | Region]:
    """The fences between the starts and the ends, and the connected regions, in order."""
    count = network.num_wires
    inner = network.nodes[count:-count]
    banded = sorted(zip(_bands(inner, count), inner), key=lambda entry: entry[0])
    last_band = {wire: band for band, node in banded for wire in node.wires}
    frames: list[list[int]] = [[] for _ in range(count)]
    for node in network.nodes[:count]:
        follow(node, frames, network.fence_frames)
    begun: set[int] = set()
    parts: list[Node | Region] = []
    for band, entries in groupby(banded, key=lambda entry: entry[0]):
        nodes = [node for _, node in entries]
        for group in _connected(nodes) if band % 2 else [nodes]:
            wires = sorted({wire for node in group for wire in node.wires})
            before = [frames[wire][:] for wire in wires]
            for node in group:
                follow(node, frames, network.fence_frames)
            if band % 2:
                after = [frames[wire][:] for wire in wires]
                is_first = begun.isdisjoint(wires)
                is_last = all(last_band[wire] == band for wire in wires)
                anywhere = estimates.may_permute and is_first, estimates.may_permute and is_last
                in_zeros = estimates.is_from_zeros and is_first
                parts.append(Region(group, wires, before, after, *anywhere, in_zeros))
            else:
                parts += group
            begun.update(wires)
    return parts


def _connected(nodes: list[Node]) -> list[list[Node]]:
    if len(nodes) < 6:
        # These are too few to be rebuilt, however they hang together.
        return [nodes]
    count = max(node.wires[-1] for node in nodes) + 1
    component = graphs.joined_by(count, {node.wires for node in nodes}).tolist()
    groups: dict[int, list[Node]] = {}
    for node in nodes:
        groups.setdefault(component[node.wires[0]], []).append(node)
    return list(groups.values())


def _joined(
    network: PauliNetwork, parts: list[Node | Region], chosen: dict[int, Region]
) -> PauliNetwork:
    """The network with the regions at some places replaced, and the ends where those put them."""
    count = network.num_wires
    starts, stops = list(range(count)), list(range(count))
    inner: list[Node] = []
    fence_frames = network.fence_frames.copy()
    for place, part in enumerate(parts):
        if isinstance(part, Node):
            inner.append(part)
            continue
        new = chosen.get(place, part)
        inner += new.nodes
        if part.starts_in_zeros:
            fence_frames[part.wires] = np.array(new.before)[:, None]
        elif new.may_start_anywhere:
            _note_moves(starts, part.wires, part.before, new.before)
        if new.may_stop_anywhere:
            _note_moves(stops, part.wires, part.after, new.after)
    first = [node._replace(wires=(starts[node.wires[0]],)) for node in network.nodes[:count]]
    last = [node._replace(wires=(stops[node.wires[0]],)) for node in network.nodes[-count:]]
    return network._replace(nodes=first + inner + last, fence_frames=fence_frames)


def _note_moves(
    moves: list[int], wires: list[int], old: list[list[int]], new: list[list[int]]
) -> None:
    """Enter the wire that now has the frame of each of these."""
    holder = {pauli: wire for wire, frame in zip(wires, new) for pauli in frame}
    for wire, frame in zip(wires, old):
        moves[wire] = holder[frame[X]]
