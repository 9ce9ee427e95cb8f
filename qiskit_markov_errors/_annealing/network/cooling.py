"""Annealing a network: each restart races a few starts, and cools the one that leads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._parallel import run_tasks, show_progress, tracked
from ..settings import Settings
from .costs import Costs
from .fresh.regions import fresh_starts
from .moves.ports import Graph, graph_of, network_of
from .moves.proposal import Conditions
from .moves.sweep import new_tools, sweep
from .nodes import Network

MOVES_PER_GATE = 700
# A small circuit gets as many moves as one of this size, unless it is tiny.
_LEAST_GATES = 100
_LEVELS = 64
_MOVES_PER_TASK = 400_000
# The temperature, as a share of a typical gate's cost, at some shares of the way.
_PROGRESS = (0.0, 0.85, 1.0)
_TEMPERATURES = (0.6, 0.3, 0.04)
# The most that a layer of depth counts there, in the same unit. More would freeze the moves.
_MOST_LAYER = (0.1, 0.25, 1.0)
# From here on, state-aware costs are kept exact.
_STRICT_FROM = 0.92
# From each share of the way on, only so many starts stay in the race.
_SURVIVORS = ((0.1, 2), (0.3, 1))
_LEAST_FRESH_EFFORT = 0.2


class Result(NamedTuple):
    """The best network of a run, and the cost that the run had after each temperature."""

    network: Network
    history: list[float]


class _Run(NamedTuple):
    graph: Graph
    best: Graph
    least: float
    history: list[float]


class _Level(NamedTuple):
    moves: int
    conditions: Conditions
    layer: float
    """The cost of depth that the moves go by."""


def cool(network: Network, eighths: list[bool], costs: Costs, settings: Settings) -> list[Result]:
    """The result of each restart. ``eighths`` tells which rotations are an eighth of a turn."""
    if not network.num_entanglers or settings.iterations == 0:
        return [Result(network, _begun(network, eighths, costs, 0).history)]
    length = network.num_entanglers
    gates = max(length, min(length**2, _LEAST_GATES))
    moves = settings.iterations or math.ceil(settings.effort * MOVES_PER_GATE * gates)
    effort = settings.effort
    if settings.iterations:
        # Who asks for few moves does not want long beam searches either.
        effort = min(effort, max(moves / (MOVES_PER_GATE * gates), _LEAST_FRESH_EFFORT))
    tasks = [(network, eighths, costs, seed, effort) for seed in settings.seeds]
    races = list(run_tasks(_entrants, tasks, settings.executor, "Rebuilding"))
    levels = _levels(moves, length, costs, settings)
    for first, last in tracked(_rounds(levels), "Annealing"):
        for share, count in _SURVIVORS:
            if first >= share * len(levels):
                races = [sorted(race, key=_standing)[:count] for race in races]
        work = [(run, costs, levels[first:last]) for race in races for run in race]
        with show_progress(False):
            advanced = iter(list(run_tasks(_advanced, work, settings.executor, "")))
        races = [[next(advanced) for _ in race] for race in races]
    winners = [min(race, key=lambda run: run.least) for race in races]
    return [Result(network_of(run.best), run.history) for run in winners]


def _standing(run: _Run) -> float:
    """The recent cost, which is a steadier guide to where a run will end than its least."""
    return float(np.mean(run.history[-3:]))


def _begun(network: Network, eighths: list[bool], costs: Costs, seed: int) -> _Run:
    graph = graph_of(network, eighths, costs, seed)
    cost = sweep(graph, costs, new_tools(costs), Conditions(0.0, True), 0)
    return _Run(graph, graph, cost, [cost])


def _entrants(
    network: Network, eighths: list[bool], costs: Costs, seed: int, effort: float
) -> list[_Run]:
    starts = [network]
    if effort >= _LEAST_FRESH_EFFORT:
        starts += fresh_starts(network, costs, seed, effort)
    runs = [_begun(start, eighths, costs, seed) for start in starts]
    # A start that is far behind another does not catch up.
    least = min(run.least for run in runs)
    return [run for run in runs if run.least <= 2.2 * least]


def _levels(moves: int, gates: int, costs: Costs, settings: Settings) -> list[_Level]:
    count = max(_LEVELS, math.ceil(moves / _MOVES_PER_TASK))
    if settings.schedule is None:
        # A level takes two sweeps at least.
        count = min(count, max(moves // (2 * gates), 2))
    count, levels = min(count, moves), []
    for level in range(count):
        progress = level / max(count - 1, 1)
        if settings.schedule is None:
            share = math.exp(np.interp(progress, _PROGRESS, np.log(_TEMPERATURES)))
            temperature = share * costs.typical
        else:
            temperature = float(settings.temperature(1 + level * moves // count))
        may_pass = not costs.state_aware or progress < _STRICT_FROM
        layer = min(costs.layer, float(np.interp(progress, _PROGRESS, _MOST_LAYER)) * costs.typical)
        levels.append(_Level(math.ceil(moves / count), Conditions(temperature, may_pass), layer))
    return levels


def _rounds(levels: Sequence[_Level]) -> list[tuple[int, int]]:
    """Ranges of levels that are short enough for one task, and end where starts drop out."""
    cuts = {*range(0, len(levels), max(_MOVES_PER_TASK // levels[0].moves, 1)), len(levels)}
    cuts |= {math.ceil(share * len(levels)) for share, _ in _SURVIVORS}
    return list(zip(sorted(cuts), sorted(cuts)[1:]))


def _advanced(run: _Run, costs: Costs, levels: Sequence[_Level]) -> _Run:
    graph, tools = run.graph.copy(), new_tools(costs)
    best, least, history = run.best, run.least, list(run.history)
    for moves, conditions, layer in levels:
        # A circuit of few entanglers among many other nodes must not take long over its moves.
        per_sweep = max(graph.num_entanglers, graph.tally[0]["num_ordered"] // 8, 1)
        count = 2 * max(round(moves / per_sweep / 2), 1)
        cost = sweep(graph, costs._replace(layer=layer), tools, conditions, count)
        cost += (costs.layer - layer) * graph.tally[0]["depth"]
        if cost <= least:
            best, least = graph.copy(), cost
        history.append(cost)
    return _Run(graph, best, least, history)
