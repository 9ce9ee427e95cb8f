"""Shots from a network, a few bits at a time.

Each bit is drawn from its chance given the bits before it, which is exact: Ferris and Vidal,
*Perfect sampling with unitary tensor networks*. Here that follows the tree of one plan. A branch
is sampled against its environment, in which the bits drawn so far are fixed and the others are
summed over. So a shot costs a few contractions of one outcome, however many bits it has, and shots
that agree so far share that work: they are one *row*.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..work import WORK_PER_SECOND
from .contractor import Contractor
from .execution import in_order, joined, sliced
from .network import ROW, RUN, Network, Tensor, split
from .plan import Plan, planned

# A branch is sampled whole while its table, with its bits left open, is this small.
_MOST_BITS = 6
_MOST_ENTRIES = 2**14
_MOST_SHOTS = 2**14
# Larger arrays leave the cache.
_BATCH_BYTES = 2**27
# The number of shots that the plan is made for.
_PLANNED_SHOTS = 1024


def listing_plan(contractor: Contractor, runs: int) -> Plan:
    """The plan for the chances of all outcomes, in each of some runs."""
    outputs = contractor.program.outputs.values()
    wiring = contractor.wiring(formulas=outputs)
    indices = [wiring.open_bit(formula) for formula in outputs]
    wiring.add(np.ones(runs), RUN)
    return contractor.plan(wiring, [RUN, *indices[::-1]])


class ShotPlan(NamedTuple):
    """A plan whose tensors for the outputs have the open indices ``bits``, in their order."""

    plan: Plan
    bits: list[int]
    seconds_per_shot: float
    batch: int
    """How many shots fit in the memory at once."""

    def of_run(self, run: int) -> ShotPlan:
        """The plan for one set of parameter values."""
        tensors = []
        for tensor in self.plan.network.tensors:
            data, indices, _, _ = sliced(tensor, {RUN: slice(run, run + 1)})
            if RUN in indices:
                data, indices = (
                    data.squeeze(indices.index(RUN)),
                    tuple(i for i in indices if i != RUN),
                )
            tensors.append(Tensor(data, indices))
        return self._replace(plan=self.plan._replace(network=Network(tensors, tuple(self.bits))))


def shot_plan(contractor: Contractor, shots: int) -> ShotPlan:
    """The plan. If not even one shot fits in the memory, its batch is 0."""
    outputs = contractor.program.outputs.values()
    wiring = contractor.wiring(formulas=outputs)
    bits = [wiring.open_bit(formula) for formula in outputs]
    network = contractor.network(wiring, [*bits, RUN])
    rows, is_bit = min(shots, _PLANNED_SHOTS), set(bits)
    # The planner sees each output as fixed, but different in each row.
    given, tensors = {}, []
    for tensor in network.tensors:
        if tensor.indices[0] in is_bit:
            stand_in = np.broadcast_to(0.0, (rows, *tensor.data.shape[1:]))
            given[id(stand_in)] = tensor
            tensor = Tensor(stand_in, (ROW, *tensor.indices[1:]))
        tensors.append(tensor)
    batched = Network(tensors, (ROW,))
    plan = planned(batched, lambda: split(batched, wiring.qubit_of), contractor.max_work, math.inf)
    runs, sizes = plan.network.sizes.get(RUN, 1), plan.network.sizes
    entries = [math.prod(float(sizes[i]) for i in join.kept - {ROW, RUN}) for join in plan.joins]
    # Each tensor is kept without rows, and so is its environment. With rows, those that wait on
    # the way down are a few for each halving of the bits.
    room = contractor.options.max_memory - 16 * sum(entries)
    largest = max((n for n, join in zip(entries, plan.joins) if ROW in join.kept), default=1.0)
    per_shot = 8 * (largest + 2**_MOST_BITS) * (5 + 2 * math.log2(len(bits)))
    batch = int(min(max(room, 0) // per_shot, max(_BATCH_BYTES // per_shot, 64), _MOST_SHOTS))
    real = Network([given.get(id(each.data), each) for each in plan.network.tensors], tuple(bits))
    seconds = 2 * plan.work / runs / rows / WORK_PER_SECOND
    return ShotPlan(plan._replace(network=real), bits, seconds, batch)


class _Rows(NamedTuple):
    """A tensor, and if it has rows, which row each shot is in."""

    tensor: Tensor
    row_of_shot: np.ndarray | None = None


def draw(shot_plan: ShotPlan, shots: int, seed: np.random.SeedSequence) -> np.ndarray:
    """A row of bits for each of some independent shots."""
    return _Descent(shot_plan, shots, np.random.default_rng(seed)).run()


class _Descent:
    def __init__(self, shot_plan: ShotPlan, shots: int, rng: np.random.Generator) -> None:
        self._joins, self._rng = shot_plan.plan.joins, rng
        self._column = {index: column for column, index in enumerate(shot_plan.bits)}
        self._shots = np.zeros((shots, len(shot_plan.bits)), dtype=np.uint8)
        # The row of each shot, and one shot of each row.
        self._row_of_shot, self._examples = np.zeros(shots, dtype=np.intp), np.zeros(1, np.intp)
        # For each tensor of the plan: its number of bits, its sum over them, and any small table.
        self._num_bits: list[int] = []
        self._summed: list[Tensor] = []
        self._tables: list[Tensor | None] = []
        for tensor in shot_plan.plan.network.tensors:
            self._note(tensor, tensor)
        self._first = len(self._tables)
        for left, right, kept, _ in self._joins:
            self._join(left, right, kept)

    def _note(self, summed: Tensor, table: Tensor | None, num_bits: int | None = None) -> None:
        if num_bits is None:
            axes = tuple(axis for axis, index in enumerate(summed.indices) if index in self._column)
            others = tuple(index for index in summed.indices if index not in self._column)
            summed, num_bits = Tensor(summed.data.sum(axes), others) if axes else summed, len(axes)
        self._num_bits.append(num_bits)
        self._summed.append(summed)
        self._tables.append(table)

    def _join(self, left: int, right: int, kept: frozenset[int]) -> None:
        summed = joined(self._summed[left], self._summed[right], kept)
        count, a, b = (
            self._num_bits[left] + self._num_bits[right],
            self._tables[left],
            self._tables[right],
        )
        table = None if count else summed
        if a and b and 0 < count <= _MOST_BITS and summed.data.size << count <= _MOST_ENTRIES:
            table = joined(a, b, kept)
        self._note(summed, table, count)

    def run(self) -> np.ndarray:
        """Go down the tree and up again. A stack stands in for recursion, since it is deep."""
        stack = [self._fixed(len(self._tables) - 1, _Rows(Tensor(np.ones(()), ())))]
        result = None
        while stack:
            try:
                stack.append(self._fixed(*stack[-1].send(result)))  # type: ignore[arg-type]
                result = None
            except StopIteration as done:
                stack.pop()
                result = done.value
        return self._shots

    def _fixed(self, number: int, environment: _Rows) -> Generator[tuple[int, _Rows], _Rows, _Rows]:
        """Draw the bits of one branch, and return its tensor with those bits fixed."""
        if (table := self._tables[number]) is not None:
            return self._drawn(table, environment)
        left, right, kept, _ = self._joins[number - self._first]
        # Until the first draw no environment has rows, so the larger branch goes first.
        first, second = sorted((left, right), key=lambda each: -self._num_bits[each])
        other = _Rows(self._summed[second])
        fixed = yield first, self._joined(environment, other, self._summed[first].indices)
        if self._num_bits[second]:
            other = yield second, self._joined(environment, fixed, self._summed[second].indices)
        return self._joined(fixed, other, tuple(kept))

    def _joined(self, a: _Rows, b: _Rows, kept: tuple[int, ...]) -> _Rows:
        tensor = joined(self._current(a), self._current(b), frozenset((*kept, ROW)))
        return _Rows(tensor, self._row_of_shot if ROW in tensor.indices else None)

    def _current(self, rows: _Rows) -> Tensor:
        """The tensor with a row for each beginning that there is now."""
        tensor, row_of_shot = rows
        if row_of_shot is None or row_of_shot is self._row_of_shot:
            return tensor
        data = tensor.data.take(row_of_shot[self._examples], tensor.indices.index(ROW))
        return Tensor(data, tensor.indices)

    def _drawn(self, table: Tensor, environment: _Rows) -> _Rows:
        bits = tuple(index for index in table.indices if index in self._column)
        others = tuple(index for index in table.indices if index not in self._column)
        found = joined(self._current(environment), table, frozenset((*bits, ROW)))
        order = (ROW, *bits) if ROW in found.indices else bits
        chances = np.real(in_order(found, order)).reshape(-1, 2 ** len(bits))
        # The network's overall factor, and so its sign, was left out.
        chances = np.maximum(chances / chances.sum(axis=1, keepdims=True), 0.0)
        chances = np.broadcast_to(chances, (len(self._examples), 2 ** len(bits)))
        totals = np.cumsum(chances, axis=1)[self._row_of_shot]
        values = (totals < (1 - self._rng.random((len(totals), 1))) * totals[:, -1:]).sum(axis=1)
        for place, index in enumerate(reversed(bits)):
            self._shots[:, self._column[index]] = values >> place & 1
        keys, self._examples, self._row_of_shot = np.unique(
            self._row_of_shot << len(bits) | values, return_index=True, return_inverse=True
        )
        entries = in_order(table, bits + others)
        entries = entries.reshape(-1, *entries.shape[len(bits) :])[keys % 2 ** len(bits)]
        # Dividing by the chance of the draw keeps the numbers in range, for any number of bits.
        scale = chances[keys >> len(bits), keys % 2 ** len(bits)].reshape(-1, *[1] * len(others))
        return _Rows(Tensor(entries / scale, (ROW, *others)), self._row_of_shot)
