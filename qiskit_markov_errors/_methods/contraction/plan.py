"""The order of a contraction, and its time and memory, all known before any of the work."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from .network import RUN, Network

# Work is counted in multiplications. Moving a number, and Python's part in a step, count as these.
_MOVE = 8
_STEP = 1e5
WORK_PER_SECOND = 5e9
# What one try of the planner costs for each tensor, and the most that goes into one plan.
_TRY = 2e4
_MOST_PLANNING = 8e9
# More planning does not bridge more than this factor.
_HOPELESS = 1e4
# Runs go together until their arrays leave the cache.
_BATCH_BYTES = 2**24

Path = Sequence[Sequence[int]]


class Step(NamedTuple):
    """Two tensors, by number, become the next one."""

    left: int
    right: int
    kept: frozenset[int]
    """Its indices."""
    involved: frozenset[int]


class Plan(NamedTuple):
    """A contraction is a sum over slices, in each of which the ``sliced`` indices are fixed."""

    network: Network
    steps: list[Step]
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
    unit = _TRY * len(network.tensors)
    # Planning goes on while it is cheap beside the work that it might save.
    networks, spent, tries = [network], 2 * unit, 4
    if _saving(best, runs) > 20 * spent:
        networks.append(alternative())
        best = min(best, _measured(network, _in_order(len(network.tensors))), key=_work)
    while _saving(best, runs) > 4 * spent and spent < _MOST_PLANNING:
        for each in networks:
            best = min(best, _measured(each, _greedy(each, tries, seed=tries)), key=_work)
            spent += tries * _TRY * len(each.tensors)
        if best.work * runs > _HOPELESS * max_work:
            break
        tries *= 2
    best = _sliced(best, max_work / runs, max_memory)
    batch = int(max(1, min(runs, min(_BATCH_BYTES, max_memory) // best.memory)))
    arithmetic = _saving(best, runs)
    overhead = (best.work - _saving(best, 1)) * math.ceil(runs / batch)
    return best._replace(work=arithmetic + overhead, memory=best.memory * batch, batch=batch)


def _work(plan: Plan) -> float:
    return plan.work


def _saving(plan: Plan, runs: int) -> float:
    """The part of the work that depends on the order."""
    sizes = plan.network.sizes
    slices = math.prod(sizes[index] for index in plan.sliced)
    return (plan.work - _STEP * len(plan.steps) * slices) * runs


def _greedy(network: Network, tries: int, seed: int) -> Path:
    from cotengra import RandomGreedyOptimizer, get_symbol

    if len(network.tensors) < 3:
        return _in_order(len(network.tensors))
    sizes = network.sizes
    symbols = {index: get_symbol(place) for place, index in enumerate(sizes) if index != RUN}

    def named(indices: Iterable[int]) -> list[str]:
        return [symbols[index] for index in indices if index != RUN]

    optimizer = RandomGreedyOptimizer(max_repeats=tries, seed=seed, parallel=False)
    return optimizer.ssa_path(
        [named(tensor.indices) for tensor in network.tensors],
        named(network.open),
        {symbol: sizes[index] for index, symbol in symbols.items()},
    )


def _in_order(count: int) -> Path:
    """One tensor after another, which never costs more than a density matrix."""
    return [range(count)] if count else []


def _measured(network: Network, path: Path) -> Plan:
    """The plan of a path, in which each entry joins some tensors into a further one."""
    indices = [frozenset(tensor.indices) for tensor in network.tensors]
    holders = Counter(index for tensor in network.tensors for index in tensor.indices)
    holders.update(network.open)
    numbers, steps = list(range(len(indices))), []
    for entry in path:
        left = numbers[entry[0]]
        for right in [numbers[other] for other in entry[1:]]:
            shared, involved = indices[left] & indices[right], indices[left] | indices[right]
            for index in shared:
                holders[index] -= 1
            kept = involved.difference([index for index in shared if holders[index] == 1])
            steps.append(Step(left, right, kept, involved))
            left = len(indices)
            indices.append(kept)
        numbers.append(left)
    return _costed(network, steps, ())


def _costed(network: Network, steps: list[Step], sliced: tuple[int, ...]) -> Plan:
    """The work and the memory of one run."""
    sizes = network.sizes
    slices = math.prod(sizes[index] for index in sliced)
    size_of = {index: float(size) for index, size in sizes.items()}
    size_of |= dict.fromkeys((RUN, *sliced), 1.0)

    def size(indices: Iterable[int]) -> float:
        return min(math.prod([size_of[index] for index in indices]), 1e150)

    counts = [size(tensor.indices) for tensor in network.tensors]
    first, work, live, peak = len(counts), 0.0, 0.0, 1.0
    for left, right, kept, involved in steps:
        counts.append(size(kept))
        moved = counts[left] + counts[right] + counts[-1]
        work += size(involved) + _MOVE * moved + _STEP
        # Both operands may be copied into another order.
        peak = max(peak, live + moved)
        live += counts[-1] - sum(counts[number] for number in (left, right) if number >= first)
    itemsize = max((tensor.data.itemsize for tensor in network.tensors), default=8)
    return Plan(network, steps, work * slices * itemsize / 8, peak * itemsize, sliced)


def _sliced(plan: Plan, max_work: float, max_memory: float) -> Plan:
    """Fix indices of the largest tensor, the cheapest first, until the memory suffices."""
    sizes = plan.network.sizes
    while plan.memory > max_memory and plan.work <= max_work:
        free = [step.involved.difference(plan.sliced, [RUN]) for step in plan.steps]
        costs = [math.prod([float(sizes[index]) for index in indices]) for indices in free]
        shares: Counter[int] = Counter()
        for indices, cost in zip(free, costs):
            shares.update(dict.fromkeys(indices, cost))
        largest = max(
            (step.kept.difference(plan.sliced, [RUN]) for step in plan.steps),
            key=lambda indices: math.prod([sizes[index] for index in indices]),
            default=frozenset(),
        )
        candidates = sorted(index for index in largest or shares if sizes[index] > 1)
        if not candidates:
            break
        chosen = max(candidates, key=shares.__getitem__)
        plan = _costed(plan.network, plan.steps, (*plan.sliced, chosen))
    return plan
