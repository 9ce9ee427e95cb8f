"""The order of a contraction, and its time and memory, all known before any of the work."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from . import refinement
from .network import DERIVATIVE, ROW, RUN, Network

# Work is counted in multiplications. Moving a number, and Python's part in a join, count as these.
_MOVE = 60
_JOIN = 3e5
# The work of planning, for each tensor: one greedy search, and one sweep of annealing. Then the
# most that one round of annealing may take in all.
_TRY = 1e5
_SWEEP = 3e3
_MOST_PLANNING = 1.5e10
# Below this work, loading the annealer takes longer than it saves.
_WORTH_ANNEALING = 3e9
# Annealing is not tried on a plan that passes the limit of work by more than this factor.
_HOPELESS = 1e4
# About how many moves are proposed after each index that is sliced.
_PROPOSALS = 500_000
# Runs go together until their arrays leave the cache.
_BATCH_BYTES = 2**24

Path = Sequence[Sequence[int]]


class Join(NamedTuple):
    """Two tensors are multiplied. The network's own are numbered first, and then each result."""

    left: int
    right: int
    kept: frozenset[int]
    """The indices of the result."""
    involved: frozenset[int]
    """The indices of either operand."""


class Plan(NamedTuple):
    """A contraction is a sum over slices, in each of which the ``sliced`` indices are fixed."""

    network: Network
    joins: list[Join]
    work: float
    memory: float
    """The most bytes in use at once."""
    sliced: tuple[int, ...] = ()
    batch: int = 1
    """The number of runs that go together."""


def planned(
    network: Network, alternative: Callable[[], Network], max_work: float, max_memory: float
) -> Plan:
    """The best plan found for either of two equal networks. It may be past the limits."""
    runs = network.sizes.get(RUN, 1)
    best = _measured(network, _greedy(network, 2, seed=0))
    # Planning goes on only while it is cheap beside the work that it might save.
    worth_planning = 40 * _TRY * len(network.tensors)
    if _saving(best, runs) > worth_planning:
        best = min(best, _measured(network, _in_order(len(network.tensors))), key=_work)
    if _saving(best, runs) > worth_planning:
        whole = min(best, _measured(network, _greedy(network, 6, seed=1)), key=_work)
        other = alternative()
        plans = [whole, _measured(other, _greedy(other, 6, seed=2))]
        best = _annealed(plans, runs, max_work)
    if best.memory > max_memory:
        best = _sliced(best, max_work / runs, max_memory)
        # Slices help little in a deep circuit, whose density matrix may fit as a whole.
        in_order = _measured(network, _in_order(len(network.tensors)))
        if in_order.memory <= max_memory and (
            in_order.work < best.work or best.memory > max_memory
        ):
            best = in_order
    batch = int(max(1, min(runs, min(_BATCH_BYTES, max_memory) // best.memory)))
    arithmetic = _saving(best, runs)
    overhead = (best.work - _saving(best, 1)) * math.ceil(runs / batch)
    return best._replace(work=arithmetic + overhead, memory=best.memory * batch, batch=batch)


def _annealed(plans: list[Plan], runs: int, max_work: float) -> Plan:
    """Anneal for longer and longer, while that pays."""
    tensors, sweeps = sum(len(plan.network.tensors) for plan in plans), 200
    while True:
        best, cost = min(plans, key=_work), _SWEEP * sweeps * tensors
        is_hopeless = best.work * runs > max_work * (_HOPELESS if sweeps == 200 else 30)
        if (
            is_hopeless
            or cost > _MOST_PLANNING
            or _saving(best, runs) < _WORTH_ANNEALING + 3 * cost
        ):
            return best
        plans, sweeps = [_refined(plan, sweeps) for plan in plans], 4 * sweeps


def _given_indices(network: Network) -> list[frozenset[int]]:
    return [frozenset(tensor.indices[bool(tensor.variables) :]) for tensor in network.tensors]


def _work(plan: Plan) -> float:
    return plan.work


def _saving(plan: Plan, runs: int) -> float:
    """The part of the work that depends on the order."""
    sizes = plan.network.sizes
    slices = math.prod(sizes[index] for index in plan.sliced)
    return (plan.work - _JOIN * len(plan.joins) * slices) * runs


def _greedy(network: Network, tries: int, seed: int) -> Path:
    from cotengra import RandomGreedyOptimizer, get_symbol

    if len(network.tensors) < 3:
        return _in_order(len(network.tensors))
    sizes = network.sizes
    # The search slows down on an index that very many tensors share, so it does not see those.
    symbols = {index: get_symbol(place) for place, index in enumerate(sizes) if index > ROW}

    def named(indices: Iterable[int]) -> list[str]:
        return [symbols[index] for index in indices if index > ROW]

    optimizer = RandomGreedyOptimizer(max_repeats=tries, seed=seed, parallel=False)
    return optimizer.ssa_path(
        [named(tensor.indices) for tensor in network.tensors],
        named(network.open),
        {symbol: sizes[index] for index, symbol in symbols.items()},
    )


def _refined(plan: Plan, sweeps: int) -> Plan:
    """The plan after annealing, or the same if that is no better."""
    network, sizes = plan.network, plan.network.sizes
    first = len(network.tensors)
    rows = _given_indices(network) + [join.kept for join in plan.joins]
    if first < 3 or max(map(len, rows)) > refinement.MAX_RANK:
        return plan
    size_of = np.ones(max(RUN, *sizes) + 1)
    sizes.pop(DERIVATIVE, None)
    size_of[list(sizes)] = list(sizes.values())
    size_of[[RUN, *plan.sliced]] = 1
    # The rest of each row is RUN, which counts for nothing.
    indices = np.full((len(rows), refinement.MAX_RANK), RUN, dtype=np.int32)
    for row, own in zip(indices, rows):
        row[: len(own)] = sorted(own)
    children = np.array([(-1, -1)] * first + [(join.left, join.right) for join in plan.joins])
    counts = size_of[indices].prod(axis=1)
    costs = _MOVE * (counts + counts[children].sum(axis=1))
    costs[first:] += [size_of[list(join.involved)].prod() for join in plan.joins]
    tree = refinement.Tree(children, indices, np.array([len(row) for row in rows]), counts, costs)
    # Short calls let Ctrl-C through.
    for seed, powers in enumerate(np.array_split(np.geomspace(2, 30, sweeps), 10)):
        refinement.anneal(tree, size_of, float(_MOVE), powers, seed)
    return min(plan, _measured(network, refinement.path_of(children), plan.sliced), key=_work)


def _in_order(count: int) -> Path:
    """One tensor after another, which never costs more than a density matrix."""
    return [range(count)] if count else []


def _measured(network: Network, path: Path, sliced: tuple[int, ...] = ()) -> Plan:
    """The plan of a path, in which each entry joins some tensors into a further one."""
    indices = _given_indices(network)
    holders = Counter(index for tensor in network.tensors for index in tensor.indices)
    holders.update(network.open)
    numbers, joins = list(range(len(indices))), []
    for entry in path:
        left = numbers[entry[0]]
        for right in [numbers[other] for other in entry[1:]]:
            shared, involved = indices[left] & indices[right], indices[left] | indices[right]
            for index in shared:
                holders[index] -= 1
            kept = involved.difference([index for index in shared if holders[index] == 1])
            joins.append(Join(left, right, kept, involved))
            left = len(indices)
            indices.append(kept)
        numbers.append(left)
    return _costed(network, joins, sliced)


def _costed(network: Network, joins: list[Join], sliced: tuple[int, ...]) -> Plan:
    """The work and the memory of one run."""
    sizes = network.sizes
    slices = math.prod(sizes[index] for index in sliced)
    size_of = {index: float(size) for index, size in sizes.items()}
    size_of |= dict.fromkeys((RUN, DERIVATIVE, *sliced), 1.0)

    def size(indices: Iterable[int]) -> float:
        return min(math.prod([size_of[index] for index in indices]), 1e150)

    counts = [size(tensor.indices) for tensor in network.tensors]
    first, work, live, peak = len(counts), 0.0, 0.0, 1.0
    for left, right, kept, involved in joins:
        counts.append(size(kept))
        moved = counts[left] + counts[right] + counts[-1]
        work += size(involved) + _MOVE * moved + _JOIN
        # Both operands may be copied into another order.
        peak = max(peak, live + moved)
        live += counts[-1] - sum(counts[number] for number in (left, right) if number >= first)
    itemsize = max((tensor.data.itemsize for tensor in network.tensors), default=8)
    return Plan(network, joins, work * slices * itemsize / 8, peak * itemsize, sliced)


def _sliced(plan: Plan, max_work: float, max_memory: float) -> Plan:
    """Fix indices of the largest tensor, the cheapest first, until the memory suffices.

    In benchmarks/planner.py, cotengra's slicing finds plans as good on the whole, and takes several
    times as long, which would also delay every refusal.
    """
    sizes = plan.network.sizes
    while plan.memory > max_memory and plan.work <= max_work:
        free = [join.involved.difference(plan.sliced, [RUN]) for join in plan.joins]
        costs = [math.prod([float(sizes[index]) for index in indices]) for indices in free]
        shares: Counter[int] = Counter()
        for indices, cost in zip(free, costs):
            shares.update(dict.fromkeys(indices, cost))
        made = [join.kept for join in plan.joins]
        given = _given_indices(plan.network)
        largest = max(
            (indices.difference(plan.sliced, [RUN]) for indices in made + given),
            key=lambda indices: math.prod([sizes[index] for index in indices]),
            default=frozenset(),
        )
        candidates = sorted(index for index in largest if sizes[index] > 1)
        if not candidates:
            break
        chosen = max(candidates, key=shares.__getitem__)
        plan = _costed(plan.network, plan.joins, (*plan.sliced, chosen))
        if _saving(plan, 1) > _WORTH_ANNEALING:
            plan = _refined(plan, int(np.clip(_PROPOSALS // len(plan.joins), 200, 1600)))
    return plan
