"""Simulated annealing of a network: each restart races a few starts, and cools the one that leads.

The method is that of Kirkpatrick, Gelatt and Vecchi, "Optimization by Simulated Annealing".
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._parallel import run_tasks, show_progress, tracked
from ..settings import Settings
from .estimates import Estimates
from .fresh.regions import fresh_starts
from .legs import LinkedNetwork, linked
from .moves.proposal import Conditions
from .moves.sweep import new_tools, sweep, total_cost
from .network import PauliNetwork, count_entanglers

_MOVES_PER_GATE = 700
# A small circuit gets as many moves as one with this many entanglers, unless it is tiny.
_LEAST_GATES = 100
# The moves are counted by the shortest start's entanglers, times this.
_MARGIN = 1.3
_STAGES = 64
_MOVES_PER_TASK = 400_000
# At some shares of the run: the temperature, and the most that a layer of depth may cost, since
# more would freeze the moves. Both are in typical entanglers.
_PROGRESS = (0.0, 0.85, 1.0)
_TEMPERATURES = (0.6, 0.3, 0.04)
_MOST_LAYER = (0.1, 0.25, 1.0)
# From this share of the run on, the costs that depend on syndromes are kept exact.
_EXACT_FROM = 0.92
# From each share of the run on, only so many starts stay in the race.
_SURVIVORS = ((0.1, 2), (0.3, 1))
# A start that costs this many times as much as another does not catch up.
_HOPELESS = 2.2
_LEAST_FRESH_EFFORT = 0.2
# With this many moves or more, this share of them goes into a short run that may end the search.
_LONG_SEARCH, _PILOT_SHARE = 300_000, 0.06


class CoolingRun(NamedTuple):
    """One start as it is annealed."""

    now: LinkedNetwork
    best: LinkedNetwork
    history: list[float]
    """Its cost at first, and after each stage."""


def cool(network: PauliNetwork, estimates: Estimates, settings: Settings) -> list[CoolingRun]:
    """The winning run of each restart. There may be none if no move is worth making."""
    length = count_entanglers(network.nodes)
    if not length or settings.iterations == 0:
        return []
    gates, effort = max(length, min(length**2, _LEAST_GATES)), settings.effort
    moves = settings.iterations or math.ceil(effort * _MOVES_PER_GATE * gates)
    if settings.iterations:
        # Who asks for few moves does not want long beam searches either.
        effort = min(effort, max(moves / (_MOVES_PER_GATE * gates), _LEAST_FRESH_EFFORT))
    tasks = [(network, estimates, seed, effort) for seed in settings.seeds]
    races = list(run_tasks(_entrants, tasks, settings.executor, "Rebuilding"))
    if settings.iterations is None and length > _LEAST_GATES:
        # A start that is far shorter than the input needs fewer moves.
        shortest = min(run.now.num_entanglers for race in races for run in race)
        moves = math.ceil(moves * min(max(_MARGIN * shortest, _LEAST_GATES) / length, 1.0))
    is_default = settings.iterations is None and settings.schedule is None
    if is_default and moves >= _LONG_SEARCH and all(len(race) == 1 for race in races):
        pilot, stages = races[0][0], _stages(int(_PILOT_SHARE * moves), length, estimates, settings)
        for stage in tracked(stages, "Trying"):
            pilot = _advanced(pilot, estimates, [stage])
        if min(pilot.history) > (1 - settings.least_gain) * pilot.history[0]:
            # A fresh start may be a gain as it stands.
            return [run for (run,) in races if run.now.num_entanglers < length]
        moves = int((1 - _PILOT_SHARE) * moves)
    stages = _stages(moves, length, estimates, settings)
    for first, last in tracked(_batches(stages), "Annealing"):
        for share, count in _SURVIVORS:
            if first >= share * len(stages):
                races = [sorted(race, key=_recent_cost)[:count] for race in races]
        work = [(run, estimates, stages[first:last]) for race in races for run in race]
        with show_progress(False):
            advanced = iter(list(run_tasks(_advanced, work, settings.executor, "")))
        races = [[next(advanced) for _ in race] for race in races]
    return [min(race, key=lambda run: min(run.history)) for race in races]


def _recent_cost(run: CoolingRun) -> float:
    """This is a steadier guide to where a run will end than its least cost."""
    return float(np.mean(run.history[-3:]))


def _begun(network: PauliNetwork, estimates: Estimates, seed: int) -> CoolingRun:
    net = linked(network, estimates, seed)
    gates = sweep(net, estimates, new_tools(estimates), Conditions(0, 0.0, 0.0, True), 0)
    return CoolingRun(net, net, [total_cost(gates, net, estimates, estimates.layer)])


def _entrants(
    network: PauliNetwork, estimates: Estimates, seed: int, effort: float
) -> list[CoolingRun]:
    starts = [network]
    if effort >= _LEAST_FRESH_EFFORT:
        starts += fresh_starts(network, estimates, seed, effort)
    runs = [_begun(start, estimates, seed) for start in starts]
    least = min(run.history[0] for run in runs)
    return [run for run in runs if run.history[0] <= _HOPELESS * least]


def _stages(moves: int, gates: int, estimates: Estimates, settings: Settings) -> list[Conditions]:
    count = max(_STAGES, math.ceil(moves / _MOVES_PER_TASK))
    if settings.schedule is None:
        # A stage takes two sweeps at least.
        count = min(count, max(moves // (2 * gates), 2))
    count, typical, stages = min(count, moves), estimates.typical, []
    for stage in range(count):
        progress = stage / max(count - 1, 1)
        if settings.schedule is None:
            temperature = math.exp(np.interp(progress, _PROGRESS, np.log(_TEMPERATURES))) * typical
        else:
            temperature = float(settings.temperature(1 + stage * moves // count))
        layer = min(estimates.layer, float(np.interp(progress, _PROGRESS, _MOST_LAYER)) * typical)
        may_commute = not estimates.has_syndromes or progress < _EXACT_FROM
        stages.append(Conditions(math.ceil(moves / count), temperature, layer, may_commute))
    return stages


def _batches(stages: Sequence[Conditions]) -> list[tuple[int, int]]:
    """Ranges of stages that are short enough for one task, and end where starts drop out."""
    cuts = {*range(0, len(stages), max(_MOVES_PER_TASK // stages[0].moves, 1)), len(stages)}
    cuts |= {math.ceil(share * len(stages)) for share, _ in _SURVIVORS}
    return list(pairwise(sorted(cuts)))


def _advanced(run: CoolingRun, estimates: Estimates, stages: Sequence[Conditions]) -> CoolingRun:
    net, best, history, tools = run.now.copy(), run.best, list(run.history), new_tools(estimates)
    for stage in stages:
        status = net.status[0]
        # A circuit of few entanglers among many other nodes must not take long over its moves.
        per_sweep = max(net.num_entanglers, status["num_nodes"] // 8, 1)
        count = 2 * max(round(stage.moves / per_sweep / 2), 1)
        cost = total_cost(sweep(net, estimates, tools, stage, count), net, estimates, stage.layer)
        # Networks are compared with the depth in full, whatever the moves took it to cost.
        cost += (estimates.layer - stage.layer) * status["depth"]
        if cost <= min(history):
            best = net.copy()
        history.append(cost)
    return CoolingRun(net, best, history)
