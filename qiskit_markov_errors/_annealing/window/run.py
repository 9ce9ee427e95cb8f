"""Annealing with window moves: set up the search, cool it, and turn the results into circuits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..._parallel import run_tasks, show_progress, tracked
from ..._program.gate_noise import GateNoise
from ..objectives import Objective
from ..pieces import pieces_of
from ..rewriting.ends import readout_cost
from ..rewriting.framing import frame_nodes
from ..rewriting.network import ENTANGLER, FORBIDDEN, KIND, Costs
from ..rewriting.search import Search, advance
from ..settings import Candidate, Settings
from .fresh_start import with_fresh_regions
from .harm import fence_rows
from .items import Items, read_items
from .nodes import qubit_ends, to_circuit, to_nodes
from .palette import Palette
from .pricing import Prices, price

MOVES_PER_GATE = 1500
_LEAST_GATES = 100
_LEVELS = 64
_MOVES_PER_TASK = 2_000_000
# Temperatures as shares of a typical gate's cost.
_HOT, _COLD, _FROZEN = 0.9, 0.18, 0.01
_QUENCH = 0.15


def window_candidates(
    circuit: QuantumCircuit,
    objective: Objective,
    settings: Settings,
    loose_measured: set[int] | None = None,
) -> Iterator[Candidate]:
    """Circuits with the same operator that are likely to be better.

    Given the qubits that will be measured at the end, in ``loose_measured``, the operator is the
    same up to the candidate's ``ends``. That is for the fault weight alone.
    """
    found, noise = read_items(circuit, objective.has_rounded), GateNoise(objective.rules)
    if not any(item.cliffords is not None for item in found.items):
        return
    palette = Palette(
        found, noise, settings.gate_set, settings.is_routed or circuit.layout is not None
    )
    endings = None
    if loose_measured is not None:
        assert objective.program is None
        endings = [
            (objective.rules.readout_of(qubit).mean, qubit in loose_measured)
            for qubit in found.qubits
        ]
    variants = [_pinned(found, palette, noise, bargains) for bargains in (True, False)]
    for items in variants[: 1 + (variants[0].items != variants[1].items)]:
        rows = None
        if objective.program is not None and not any(
            i.cliffords is None and i.axis for i in items.items
        ):
            rows = fence_rows(items, objective.program, objective.name == "failure")
        prices, skeleton = price(palette, rows, endings), to_nodes(items, circuit)
        results = []
        for best, history in _searches(skeleton.nodes, prices, settings):
            framing = frame_nodes(best.nodes, prices.costs.edges, prices.natives)
            results += [(framing, best.nodes, history)] if framing.cost < FORBIDDEN else []
        results.sort(key=lambda result: result[0].cost + readout_cost(result[1], prices.costs))
        circuits = (
            (to_circuit(nodes, framing, circuit, items, skeleton, palette, prices), nodes, history)
            for framing, nodes, history in results
        )
        valid = (
            Candidate(c, -np.expm1(-np.array(history)), qubit_ends(nodes, items, circuit))
            for c, nodes, history in circuits
            if c is not None
        )
        # The search's own cost ranks the results well, unless the objective is something else.
        yield from islice(valid, settings.finalists if objective.is_builtin else None)


def _pinned(found: Items, palette: Palette, noise: GateNoise, bargains: bool) -> Items:
    """Keep the gates that cannot be rebuilt and, with ``bargains``, those rebuilt at a loss."""
    verdicts: dict[tuple[object, ...], bool] = {}
    items = list(found.items)
    for place, (instruction, _, cliffords) in enumerate(items):
        name = None if place in found.recovered else instruction.name
        for action, on in cliffords or ():
            if len(on) == 2 and (action, on, name) not in verdicts:
                natives = palette.pairs.get(tuple(sorted(on)))
                needed = len(pieces_of(action).entanglers)
                keep = needed > 0 and not natives
                if bargains and natives and needed > 1 and place not in found.recovered:
                    error = noise.of_operation(
                        instruction.operation, tuple(found.qubits[wire] for wire in on)
                    )
                    own = -error.log_no_fault if error else 0.0
                    keep = own < needed * min(native.errors.sum() for native in natives)
                verdicts[action, on, name] = keep
            if len(on) == 2 and verdicts[action, on, name]:
                if place in found.recovered:
                    return _pinned(found.without_recovery(), palette, noise, bargains)
                items[place] = items[place]._replace(cliffords=None)
    return found._replace(items=items)


def _cooled(
    search: Search, best: Search, costs: Costs, stages: list[tuple[int, float, bool]]
) -> tuple[Search, Search, list[float]]:
    history = []
    for stage in stages:
        search = advance(search, costs, *stage)
        best = search if search.cost <= best.cost else best
        history.append(search.cost)
    return search, best, history


def _searches(
    nodes: np.ndarray, prices: Prices, settings: Settings
) -> list[tuple[Search, list[float]]]:
    """The best table of each run with its history, and then the input itself."""
    costs = prices.costs
    start = advance(Search(nodes, 0), costs)
    gates = int((start.nodes[:, KIND] == ENTANGLER).sum())
    if not gates or settings.iterations == 0:
        return [(start, [start.cost])]
    runs = []
    for seed in settings.seeds:
        fresh = with_fresh_regions(start.nodes, costs, seed)
        starts = [start._replace(random=seed)] + (
            [] if fresh is None else [advance(Search(fresh, seed), costs)]
        )
        # A fresh start that is far ahead makes annealing the input pointless.
        runs += [
            (s, s, [start.cost])
            for s in starts
            if s.cost < 2.2 * starts[-1].cost or s is starts[-1]
        ]
    gates = max((search.nodes[:, KIND] == ENTANGLER).sum() for search, _, _ in runs[:2])
    moves = settings.iterations or int(settings.effort * MOVES_PER_GATE * max(gates, _LEAST_GATES))
    levels = min(moves, max(_LEVELS, math.ceil(4 * moves / _MOVES_PER_TASK)))
    stages = [
        (math.ceil(moves / levels), *_conditions(level / levels, moves, prices, settings))
        for level in range(levels)
    ]
    per_round = max(1, _MOVES_PER_TASK * levels // moves)
    for first in tracked(range(0, levels, per_round), "Annealing"):
        tasks = [
            (search, best, costs, stages[first : first + per_round]) for search, best, _ in runs
        ]
        with show_progress(False):
            results = list(run_tasks(_cooled, tasks, settings.executor, ""))
        runs = [(search, best, old[2] + more) for old, (search, best, more) in zip(runs, results)]
    return [(best, history) for _, best, history in runs] + [(start, [start.cost])]


def _conditions(
    progress: float, moves: int, prices: Prices, settings: Settings
) -> tuple[float, bool]:
    """The temperature, and whether nodes may pass each other, which blurs state-aware costs."""
    commute = not prices.costs.state_aware or progress < 1 - _QUENCH / 2
    if settings.schedule is not None:
        return settings.temperature(1 + int(progress * moves)), commute
    shares = np.interp(progress, [0, 1 - _QUENCH, 1], np.log([_HOT, _COLD, _FROZEN]))
    return math.exp(shares) * prices.typical, commute
