"""The derivatives of a contraction by the variables of its tensors.

A contraction is linear in each tensor. The rest of the network, as seen from one tensor, is that
tensor's *environment*, and the derivative is the environment contracted with the tensor's own
derivative. Going through the plan backward gives all environments at once: that of an operand is
the environment of the result, joined with the other operand. This is reverse-mode differentiation,
as in Liao, Liu, Wang and Xiang, *Differentiable programming tensor networks*.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from functools import partial
from itertools import accumulate

import numpy as np

from .execution import (
    Slice,
    Tick,
    by_slices,
    in_order,
    joined,
    open_shape,
    sliced,
    undifferentiated,
)
from .network import DERIVATIVE, Tensor
from .plan import Plan

# A plan may use this share of the memory. The rest is for environments and for what is kept.
MEMORY_SHARE = 1 / 3
_ONE = Tensor(np.ones(()), ())


def gradient(
    plan: Plan, weights: np.ndarray, count: int, max_memory: float, executor: Executor | None
) -> np.ndarray:
    """The sum of the network's values times ``weights``, and then its ``count`` derivatives."""
    work = partial(_backward, Tensor(weights, plan.network.open), count, max_memory)
    return sum((part for _, part in by_slices(work, plan, executor)), np.zeros(1 + count))


class Jacobian:
    """All values of a network and their derivatives, by the cheaper of two routes.

    Going backward carries the open indices along, and going forward carries the variables.
    """

    def __init__(self, plan: Plan, count: int, max_memory: float) -> None:
        self._count, self._max_memory = count, max_memory
        self._shape = open_shape(plan.network)
        sizes, outputs = plan.network.sizes, frozenset(plan.network.open)
        below = [set(tensor.variables) for tensor in plan.network.tensors]
        forward = backward = 0.0
        for join in plan.joins:
            below.append(below[join.left] | below[join.right])
            size = math.prod(float(sizes[index]) for index in join.involved)
            forward += size * len(below[-1])
            backward += 2 * size * math.prod(sizes[index] for index in outputs - join.involved)
        fits = math.prod(self._shape) * plan.memory <= MEMORY_SHARE * max_memory
        self._is_backward = math.prod(self._shape) == 1 or (fits and backward <= forward)

    def of(self, plan: Plan) -> np.ndarray:
        """The values, and after them their derivative by each variable, along a first axis."""
        if self._is_backward:
            work = partial(_backward, None, self._count, self._max_memory)
        else:
            work = partial(_forward, self._count, self._max_memory)
        total = np.zeros([1 + self._count, *self._shape])
        for place, part in by_slices(work, plan, None):
            total[:, *place] += part
        return total


def _backward(
    weights: Tensor | None, count: int, max_memory: float, plan: Plan, fixed: Slice, tick: Tick
) -> np.ndarray:
    sweep = _BackwardSweep(plan, fixed, weights, count, tick)
    # The way forward and the environments each take what the plan does, and a checkpoint half.
    sweep.run(max_memory - 2.5 * plan.memory)
    return np.real(plan.network.factor * sweep.result)


class _BackwardSweep:
    """One slice. With ``weights`` the open indices are summed, and else they are carried along."""

    def __init__(
        self, plan: Plan, fixed: Slice, weights: Tensor | None, count: int, tick: Tick
    ) -> None:
        self._joins, self._tick = plan.joins, tick
        self._given = [sliced(tensor, fixed) for tensor in plan.network.tensors]
        self._first = len(self._given)
        self._carried = plan.network.open if weights is None else ()
        self._weights = _ONE if weights is None else sliced(weights, fixed)
        self._varies = [bool(tensor.variables) for tensor in self._given]
        for join in self._joins:
            self._varies.append(self._varies[join.left] or self._varies[join.right])
        self._environments: dict[int, Tensor] = {}
        self._sizes = {i: n for each in self._given for i, n in zip(each.indices, each.data.shape)}
        kind = np.result_type(float, *{tensor.data.dtype for tensor in self._given})
        self.result = np.zeros([1 + count, *(self._sizes[i] for i in self._carried)], kind)
        self._bytes_until: list[float] = []

    def run(self, room: float) -> None:
        """Fill ``result``, and keep at most ``room`` bytes for the way back."""
        live = dict(enumerate(map(undifferentiated, self._given)))
        if not self._joins:
            self._turn(0, live.get(0, _ONE))
            return
        made = (math.prod([self._sizes[i] for i in join.kept]) for join in self._joins)
        self._bytes_until = [0, *accumulate(size * self.result.itemsize for size in made)]
        self._go_back(live, 0, len(self._joins), room)

    def _go_back(self, live: dict[int, Tensor], start: int, stop: int, room: float) -> None:
        """Undo some joins, given the tensors that exist before the first of them.

        If their results do not all fit, the later half goes first, from a checkpoint, and the
        earlier half is then worked out again: Griewank's logarithmic checkpointing.
        """
        while stop - start > 1 and self._bytes_until[stop] - self._bytes_until[start] > room:
            middle = (start + stop) // 2 if room > 0 else stop - 1
            later = dict(live)
            for place in range(start, middle):
                left, right, kept, _ = self._joins[place]
                later[self._first + place] = joined(later.pop(left), later.pop(right), kept)
            held = sum(each.data.nbytes for n, each in later.items() if n >= self._first + start)
            self._go_back(later, middle, stop, room - held)
            stop = middle
        tensors = dict(live)
        for place in range(start, stop):
            left, right, kept, _ = self._joins[place]
            tensors[self._first + place] = joined(tensors[left], tensors[right], kept)
        if stop == len(self._joins):
            self._turn(self._first + stop - 1, tensors[self._first + stop - 1])
        for place in reversed(range(start, stop)):
            del tensors[self._first + place]
            self._undo(place, tensors)
            self._tick()

    def _turn(self, last: int, value: Tensor) -> None:
        """Record the value, and start back from it."""
        total = joined(value, self._weights, frozenset(self._carried))
        self.result[0] = in_order(total, self._carried)
        if self._given and self._varies[last]:
            self._receive(last, self._weights)

    def _undo(self, place: int, tensors: dict[int, Tensor]) -> None:
        environment = self._environments.pop(self._first + place, None)
        if environment is None:
            return
        left, right, _, _ = self._joins[place]
        for own, other in (left, right), (right, left):
            if self._varies[own]:
                kept = frozenset(tensors[own].indices + self._carried)
                self._receive(own, joined(environment, tensors[other], kept))

    def _receive(self, number: int, environment: Tensor) -> None:
        if number >= self._first:
            self._environments[number] = environment
            return
        data, indices, variables, _ = self._given[number]
        order = (DERIVATIVE, *self._carried)
        found = joined(environment, Tensor(data[1:], indices), frozenset(order))
        np.add.at(self.result[1:], list(variables), in_order(found, order))


def _forward(count: int, max_memory: float, plan: Plan, fixed: Slice, tick: Tick) -> np.ndarray:
    """One slice, by the product rule, for as many variables at a time as the memory holds."""
    given = [sliced(tensor, fixed) for tensor in plan.network.tensors]
    present = sorted({variable for tensor in given for variable in tensor.variables})
    most = max(1, int(MEMORY_SHARE * max_memory / plan.memory))
    layers: dict[int, np.ndarray] = {}
    for first in range(0, max(len(present), 1), most):
        wanted = set(present[first : first + most])
        values = dict(enumerate(map(undifferentiated, given)))
        changes = {number: _own_changes(tensor, wanted) for number, tensor in enumerate(given)}
        for number, (left, right, kept, _) in enumerate(plan.joins, len(given)):
            a, b = values.pop(left), values.pop(right)
            values[number] = joined(a, b, kept)
            terms = [
                joined(change, other, kept | {DERIVATIVE})._replace(variables=change.variables)
                for change, other in ((changes.pop(left), b), (changes.pop(right), a))
                if change is not None
            ]
            changes[number] = _added(terms)
            tick()
        (value,), (change,) = values.values(), changes.values()
        layers[-1] = in_order(value, plan.network.open)
        if change is not None:
            layers.update(zip(change.variables, in_order(change, (DERIVATIVE, *plan.network.open))))
    result = np.zeros((1 + count, *layers[-1].shape))
    for variable, layer in layers.items():
        result[1 + variable] = np.real(plan.network.factor * layer)
    return result


def _own_changes(tensor: Tensor, wanted: set[int]) -> Tensor | None:
    """The derivatives of a given tensor by the wanted variables, each variable once."""
    variables = sorted(wanted.intersection(tensor.variables))
    if not variables:
        return None
    owners = np.equal.outer(variables, tensor.variables).astype(float)
    return Tensor(np.tensordot(owners, tensor.data[1:], 1), tensor.indices, tuple(variables))


def _added(terms: list[Tensor]) -> Tensor | None:
    """The sum of up to two stacks of derivatives."""
    if len(terms) < 2:
        return terms[0] if terms else None
    variables = sorted({*terms[0].variables, *terms[1].variables})
    indices = (DERIVATIVE, *(index for index in terms[0].indices if index != DERIVATIVE))
    stacks = [in_order(term, indices) for term in terms]
    total = np.zeros((len(variables), *stacks[0].shape[1:]), np.result_type(*stacks))
    for term, stack in zip(terms, stacks):
        total[np.searchsorted(variables, term.variables)] += stack
    return Tensor(total, indices, tuple(variables))
