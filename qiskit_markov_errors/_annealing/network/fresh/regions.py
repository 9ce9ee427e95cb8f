"""Cutting a network into regions between fences, and putting rebuilt ones together."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from ...._algebra import graphs
from ..costs import Costs
from ..nodes import FENCE, Network, Node, follow
from .rebuilding import Region, Version, rebuilt


def fresh_starts(network: Network, costs: Costs, seed: int, effort: float) -> list[Network]:
    """Networks in which regions are built anew, the most promising first. There may be none."""
    if costs.is_restricted:
        return []
    random = np.random.default_rng(seed)
    choices: list[list[Version]] = []
    has_fresh = False
    for part in _parts(network, costs.loose):
        if isinstance(part, Node):
            choices.append([Version([part])])
        elif versions := rebuilt(part, costs, random, effort):
            choices.append(versions)
            has_fresh = True
        else:
            choices.append([Version(part.nodes)])
    if not has_fresh:
        return []
    return [
        _joined(network, [versions[min(rank, len(versions) - 1)] for versions in choices])
        for rank in range(max(map(len, choices)))
    ]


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


def _joined(network: Network, versions: list[Version]) -> Network:
    count = network.num_wires
    starts = {old: new for version in versions for old, new in version.starts}
    stops = {old: new for version in versions for old, new in version.stops}

    def moved(ends: list[Node], places: dict[int, int]) -> list[Node]:
        return [end._replace(wires=(places.get(end.wires[0], end.wires[0]),)) for end in ends]

    inner = [node for version in versions for node in version.nodes]
    nodes = moved(network.nodes[:count], starts) + inner + moved(network.nodes[-count:], stops)
    return network._replace(nodes=nodes)
