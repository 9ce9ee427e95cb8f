"""Expectation values of Paulis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .contractor import Contractor
from .execution import open_shape
from .network import RUN
from .plan import Plan

# The most values of Paulis that one contraction leaves open, over all runs.
_MOST_OPEN = 2**25
# What making and planning a network costs for each of its joins.
_BUILDING = 4e6


class Group(NamedTuple):
    """Some Paulis, and a plan that gives every product of the letters that they use."""

    members: np.ndarray
    places: tuple[np.ndarray, ...]
    plan: Plan


def groups(
    contractor: Contractor,
    codes: np.ndarray,
    runs: int,
    effects: np.ndarray | None = None,
    most_together: float = _MOST_OPEN,
) -> list[Group]:
    """Paulis on the same qubits go together, or all of them do, whichever is less work.

    ``effects`` is as in ``Expectations``. Going together gives the values of all products of their
    letters, and there may be ``most_together`` of those.
    """
    supports, inverse = np.unique(codes != 0, axis=0, return_inverse=True)
    members = [np.flatnonzero(inverse == k) for k in np.argsort(-supports.sum(axis=1))]
    members = [part for each in members for part in _small_enough(codes, each, runs)]
    found = [_group(contractor, codes, members[0], runs, effects)]
    contractor.seconds(found[0].plan)
    if len(members) > 1 and _open_size(codes) <= most_together:
        apart = len(members) * (found[0].plan.work + _BUILDING * len(found[0].plan.joins))
        together = _group(contractor, codes, np.arange(len(codes)), runs, effects)
        if together.plan.work < apart and _open_size(codes) * runs <= _MOST_OPEN:
            return [together]
    work = found[0].plan.work
    for each in members[1:]:
        found.append(_group(contractor, codes, each, runs, effects))
        work += found[-1].plan.work
        contractor.seconds(found[-1].plan._replace(work=work))
    return found


def most_runs(codes: np.ndarray) -> int:
    """How many runs to take at once, so that the Paulis can still go together."""
    size = _open_size(codes)
    return 256 if size > _MOST_OPEN else int(min(256, _MOST_OPEN // size))


def values(contractor: Contractor, found: list[Group], runs: int) -> np.ndarray:
    """The value of each Pauli (rows) in each run (columns)."""
    table = np.zeros((sum(len(group.members) for group in found), runs))
    for members, places, plan in found:
        table[members] = contractor.value(plan)[places]
    return table


def weighted(found: list[Group], weights: np.ndarray) -> list[tuple[Plan, np.ndarray]]:
    """A sum of Paulis in one run, as a weight for each value of each plan."""
    sums = []
    for members, places, plan in found:
        own = np.zeros(open_shape(plan.network))
        np.add.at(own, (*places, np.zeros(len(members), dtype=int)), weights[members])
        sums.append((plan, own))
    return sums


def _open_size(codes: np.ndarray) -> float:
    letters = sum((codes == code).any(axis=0) for code in range(4))
    return 2.0 ** min(float(np.log2(letters).sum()), 100.0)


def _small_enough(codes: np.ndarray, members: np.ndarray, runs: int) -> list[np.ndarray]:
    """Wide Paulis with little in common go one by one."""
    size = _open_size(codes[members])
    if size <= max(256, 16 * len(members)) and size * runs <= _MOST_OPEN:
        return [members]
    return list(members[:, None])


def _group(
    contractor: Contractor,
    codes: np.ndarray,
    members: np.ndarray,
    runs: int,
    effects: np.ndarray | None,
) -> Group:
    rows = codes[members]
    qubits = np.flatnonzero(rows.any(axis=0)).tolist()
    wiring, indices, places = contractor.wiring(qubits), [], []
    for qubit in qubits:
        letters, place = np.unique(rows[:, qubit], return_inverse=True)
        operators = (np.eye(4) if effects is None else effects[qubit])[letters]
        if len(letters) == 1:
            wiring.add(operators[0], wiring.end(qubit))
        else:
            indices.append(wiring.new_index())
            places.append(place)
            wiring.add(operators, indices[-1], wiring.end(qubit))
    wiring.add(np.ones(runs), RUN)
    return Group(members, tuple(places), contractor.plan(wiring, [*indices, RUN]))
