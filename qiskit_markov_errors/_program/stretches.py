"""Giving stretches their lengths, by linear programming.

As in OpenQASM 3, the circuit is as short as it can be, and its stretches then fill as much of it as
they can.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from scipy.sparse import dok_array

from .._exceptions import InvalidArgumentError
from .timeline import TICKS_PER_SECOND, Slot, Timeline

# The solver's tolerances suit numbers of about 1, so it counts microseconds.
_UNIT = TICKS_PER_SECOND // 10**6
_END = "end"

# A multiple of each variable, and under None a constant.
_Sum = dict[Hashable, float]


def resolve_stretches(whole: Timeline) -> None:
    """Add to each slot's length what its stretches come to."""
    from scipy.optimize import linprog

    stretchy = [slot for slot in whole.every_slot() if slot.stretches]
    if not stretchy:
        return
    rows = _constraints(whole, {}, {_END: 1.0}) + [_less({}, _length(slot)) for slot in stretchy]
    names = dict.fromkeys(name for row in rows for name in row if name is not None)
    columns = {name: place for place, name in enumerate(names)}
    matrix = dok_array((len(rows), len(columns)))
    for place, row in enumerate(rows):
        for name, size in row.items():
            if name is not None:
                matrix[place, columns[name]] = size
    limits = [-row.get(None, 0.0) for row in rows]
    costs, bounds = np.zeros(len(columns)), np.tile([0.0, np.inf], (len(columns), 1))
    costs[columns[_END]] = 1
    found = linprog(costs, matrix, limits, bounds=bounds)
    if found.success:
        costs[columns[_END]], bounds[columns[_END]] = 0, found.fun
        for slot in stretchy:
            for name, size in (slot.stretches or {}).items():
                costs[columns[name]] -= size
        found = linprog(costs, matrix, limits, bounds=bounds)
    if not found.success:
        raise InvalidArgumentError(
            "No lengths of the stretches fit the circuit's delays and boxes. Check that each box "
            "is long enough for its contents."
        )
    for slot in stretchy:
        added = sum(size * found.x[columns[name]] for name, size in (slot.stretches or {}).items())
        slot.length = max(slot.length + round(added * _UNIT), 0)


def _constraints(block: Timeline, start: _Sum, stop: _Sum) -> list[_Sum]:
    """Sums that must be at most 0. Each slot is the variable for its own start."""
    rows = []
    for slot, earlier in zip(block.slots, block.predecessors()):
        for ready in [_stop(block.slots[place]) for place in earlier] or [start]:
            rows.append(_less(ready, {slot: 1.0}))
        rows.append(_less(_stop(slot), stop))
        for inner in slot.blocks:
            rows += _constraints(inner, {slot: 1.0}, _stop(slot))
    return rows


def _length(slot: Slot) -> _Sum:
    if slot.blocks and not slot.is_timed:
        return {(slot, "length"): 1.0}
    return {None: slot.length / _UNIT, **(slot.stretches or {})}


def _stop(slot: Slot) -> _Sum:
    return {slot: 1.0, **_length(slot)}


def _less(small: _Sum, large: _Sum) -> _Sum:
    difference: _Sum = defaultdict(float, small)
    for name, size in large.items():
        difference[name] -= size
    return difference
