"""Cutting a network into regions between fences, and putting rebuilt ones together."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from ...._algebra import graphs
from ..costs import Costs
from ..nodes import FENCE, Network, Node, follow
from ..one_qubit import X
from .builder import Region
from .rebuilding import rebuilt

# What the beams may do, in the unit of ``work_per_step``. A small circuit gets as much as one of
# _LEAST_GATES entanglers.
_WORK_PER_GATE = 110_000
_LEAST_GATES = 1000


def fresh_starts(network: Network, costs: Costs, seed: int, effort: float) -> list[Network]:
    """Networks in which regions are built anew, the most promising first. There may be none."""
    if costs.is_restricted:
        return []
    random = np.random.default_rng(seed)
    work_per_gate = _WORK_PER_GATE * max(_LEAST_GATES / network.num_entanglers, 1)
    parts = _parts(network, costs.loose)
    versions: dict[int, list[Region]] = {}
    for place, part in enumerate(parts):
        if isinstance(part, Node):
            continue
        if found := rebuilt(part, costs, random, effort, work_per_gate):
            versions[place] = found
    starts = []
    for rank in range(max(map(len, versions.values()), default=0)):
        chosen = {place: found[min(rank, len(found) - 1)] for place, found in versions.items()}
        starts.append(_joined(network, parts, chosen))
    return starts


def _stages(nodes: list[Node], num_wires: int) -> list[int]:
    """Even stages hold fences and odd ones the rest, each as early as it can be."""
    reached, stages = [0] * num_wires, []
    for node in nodes:
        stage = max(reached[wire] for wire in node.wires)
        if (stage % 2 == 0) != (node.kind == FENCE):
            stage += 1
        for wire in node.wires:
            reached[wire] = stage
        stages.append(stage)
    return stages


def _parts(network: Network, loose: bool) -> list[Node | Region]:
    """The fences between the starts and the ends, and the connected regions, in order."""
    count = network.num_wires
    inner = network.nodes[count:-count]
    staged = sorted(zip(_stages(inner, count), inner), key=lambda entry: entry[0])
    last_stage = {wire: stage for stage, node in staged for wire in node.wires}
    labels: list[list[int]] = [[] for _ in range(count)]
    for node in network.nodes[:count]:
        follow(node, labels, network.posts)
    begun: set[int] = set()
    parts: list[Node | Region] = []
    for stage, entries in groupby(staged, key=lambda entry: entry[0]):
        nodes = [node for _, node in entries]
        for group in _connected(nodes) if stage % 2 else [nodes]:
            wires = sorted({wire for node in group for wire in node.wires})
            before = [labels[wire][:] for wire in wires]
            for node in group:
                follow(node, labels, network.posts)
            if stage % 2:
                after = [labels[wire][:] for wire in wires]
                may_start_anywhere = loose and begun.isdisjoint(wires)
                may_stop_anywhere = loose and all(last_stage[wire] == stage for wire in wires)
                parts.append(
                    Region(group, wires, before, after, may_start_anywhere, may_stop_anywhere)
                )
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


def _joined(network: Network, parts: list[Node | Region], chosen: dict[int, Region]) -> Network:
    """The network with the regions at some places replaced, and the ends where those put them."""
    count = network.num_wires
    starts, stops = list(range(count)), list(range(count))
    inner: list[Node] = []
    for place, part in enumerate(parts):
        if isinstance(part, Node):
            inner.append(part)
            continue
        new = chosen.get(place, part)
        inner += new.nodes
        if new.may_start_anywhere:
            _note_moves(starts, part.wires, part.before, new.before)
        if new.may_stop_anywhere:
            _note_moves(stops, part.wires, part.after, new.after)
    first = [node._replace(wires=(starts[node.wires[0]],)) for node in network.nodes[:count]]
    last = [node._replace(wires=(stops[node.wires[0]],)) for node in network.nodes[-count:]]
    return network._replace(nodes=first + inner + last)


def _note_moves(
    moves: list[int], wires: list[int], old: list[list[int]], new: list[list[int]]
) -> None:
    """Enter the wire that now has the labels of each of these."""
    holder = {label: wire for wire, labels in zip(wires, new) for label in labels}
    for wire, labels in zip(wires, old):
        moves[wire] = holder[labels[X]]
