"""The exact cost of each native gate and of each run of one-qubit gates, as tables.

A cost is a fault weight, as in ``cost``. Where syndromes are known it leaves out harmless errors.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from .natives import ROTATION_GATES, GateErrors, NativeGate, NativeGates
from .one_qubit import one_qubit

# What an impossible gate costs.
FORBIDDEN = 1e9
# The harmless errors on a wire are one Pauli, which is given by its axis, or none, or all.
NONE_HARMLESS, ALL_HARMLESS = 0, 4
# Of two equally good circuits the one with fewer gates wins; these are shares of a typical cost.
_ONE_QUBIT_TIE = 1e-5
_TWO_QUBIT_TIE = 1e-3
# An untrusted entangler costs this many typical ones, so the search removes it but never adds it.
_UNTRUSTED = 200.0


class GateCosts(NamedTuple):
    """Each of ``NativeGates.entanglers`` is C(``axes``), and then the Cliffords ``after``.

    Side 0 of an edge is its lower wire. The *class* of a one-qubit Clifford ignores Paulis.
    """

    starts: np.ndarray  # [edge]: its first gate; those of the next edge follow its last
    axes: np.ndarray  # [gate, side]
    after: np.ndarray  # [gate, side]
    rows: np.ndarray  # [gate]: its row in ``entangler``, which gates with equal errors share
    entangler: np.ndarray  # [row, class of each side's basis after it, group of harmless errors]
    run: np.ndarray  # [wire, harmless errors before, Clifford]: the cheapest gates that make it
    last_in_run: np.ndarray  # [the same]: the last of them, by its place in ``NativeGates.singles``
    rotation: np.ndarray  # [wire, 1 for ±π/4, axis on the device, 1 if the angle is negative]
    rotation_gate: np.ndarray  # [the same]: that gate, by its place in ``ROTATION_GATES``
    typical: float  # the cost of a typical entangler


def weight_of(probability: np.ndarray | float) -> np.ndarray:
    """The fault weight of an error's probability. It stays finite."""
    return -np.log1p(-np.minimum(probability, 0.99))


def one_qubit_cost(errors: GateErrors, typical: float) -> float:
    """The cost of a one-qubit gate, if every error does harm."""
    return float(weight_of(errors.total)) + _surcharge(errors, typical)


def _surcharge(errors: GateErrors, typical: float) -> float:
    return _ONE_QUBIT_TIE * typical if errors.is_trusted else typical


@cache
def pauli_groups() -> tuple[np.ndarray, np.ndarray]:
    """The 67 groups that the harmless errors on two qubits can form. Group 0 is the trivial one.

    The first table tells by [group, Pauli index] who is a member. The second gives the group from
    a mask of its members.
    """
    groups = [frozenset([0])]
    for group in groups:
        for extra in range(16):
            larger = group | {member ^ extra for member in group}
            if larger not in groups:
                groups.append(larger)
    members = np.array([[index in group for index in range(16)] for group in groups])
    numbers = np.zeros(2**16, dtype=np.int8)
    numbers[members @ (1 << np.arange(16))] = np.arange(len(groups))
    return members, numbers


def gate_costs_of(natives: NativeGates, has_syndromes: bool) -> GateCosts:
    """The tables. Without syndromes every error does harm, so there is one group only."""
    typical = _typical_cost(natives)
    runs = [_cheapest_runs(gates, typical) for gates in natives.singles]
    run, last_in_run = (np.array(table) for table in zip(*runs))
    starts = np.cumsum([0, *map(len, natives.pairs.values())])
    entanglers = _entangler_tables(natives.entanglers, typical, has_syndromes)
    rotation, rotation_gate = _rotation_tables(natives, typical)
    return GateCosts(starts, *entanglers, run, last_in_run, rotation, rotation_gate, typical)


def _typical_cost(natives: NativeGates) -> float:
    """The median over the input's entanglers, or else over whatever gates have an error."""
    used = [gate for gate in natives.entanglers if natives.input_counts[gate.name_and_edge]]
    gates = [gate for gate in used or natives.entanglers if gate.errors.is_trusted]
    gates = gates or [gate for singles in natives.singles for gate in singles]
    weights = [float(weight_of(gate.errors.total)) for gate in gates]
    return float(np.median([weight for weight in weights if weight > 0] or [1e-3]))


def _rotation_tables(natives: NativeGates, typical: float) -> tuple[np.ndarray, np.ndarray]:
    costs = np.full((len(natives.rotations), 2, 4, 2), FORBIDDEN)
    places = np.zeros(costs.shape, dtype=np.int64)
    for wire, available in enumerate(natives.rotations):
        for name, errors in available.items():
            gate, offer = ROTATION_GATES[name], np.full((2, 4, 2), FORBIDDEN)
            if gate.t_sign:
                offer[1, gate.axis, int(gate.t_sign < 0)] = one_qubit_cost(errors, typical)
            else:
                offer[:, gate.axis] = one_qubit_cost(errors, typical)
            better = offer < costs[wire]
            costs[wire, better] = offer[better]
            places[wire, better] = list(ROTATION_GATES).index(name)
    return costs, places


def _entangler_tables(
    gates: list[NativeGate], typical: float, has_syndromes: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The ``axes``, ``after``, ``rows`` and ``entangler`` of ``GateCosts``."""
    axes, after = np.zeros((2, len(gates), 2), dtype=np.int64)
    # An untrusted gate keeps a table of ones, which no error has.
    errors = np.ones((len(gates), 4, 4))
    for number, gate in enumerate(gates):
        sides = np.argsort(gate.wires)
        axes[number], after[number] = np.take(gate.axes, sides), np.take(gate.after, sides)
        if gate.errors.is_trusted:
            errors[number] = gate.errors.probabilities.reshape(4, 4).T.transpose(sides)
    errors, rows = np.unique(errors, axis=0, return_inverse=True)
    # In bases of the classes (a, b), the frames' axes (i, j) are (turn[a, i], turn[b, j]).
    turn = one_qubit().image[::4]
    seen = errors[:, turn[:, None, None, :], turn[None, :, :, None]].reshape(len(errors), 6, 6, 16)
    harmful = ~pauli_groups()[0][: None if has_syndromes else 1]
    cost = weight_of(seen @ harmful.T) + _TWO_QUBIT_TIE * typical
    cost[(errors == 1).all(axis=(1, 2))] = _UNTRUSTED * typical
    return axes, after, rows.ravel(), np.ascontiguousarray(cost)


def _cheapest_runs(gates: list[NativeGate], typical: float) -> tuple[np.ndarray, np.ndarray]:
    """One wire's ``run`` and ``last_in_run``, by Bellman–Ford on the group of Cliffords."""
    one = one_qubit()
    least, last = np.full((5, 24), FORBIDDEN), np.full((5, 24), -1)
    least[:, 0] = 0
    if not gates:
        return least, last
    probabilities = np.array([gate.errors.probabilities for gate in gates])
    total = probabilities.sum(axis=1)[:, None, None]
    # These are by [gate, harmless errors before the run, Clifford that the gate reaches].
    harmless = np.concatenate([probabilities[:, one.image.T], total + np.zeros(24)], axis=1)
    surcharges = np.array([_surcharge(gate.errors, typical) for gate in gates])
    costs = weight_of(np.maximum(total - harmless, 0)) + surcharges[:, None, None]
    origins = one.product[one.inverse[[gate.after[0] for gate in gates]]]
    while True:
        reached = least[:, origins].transpose(1, 0, 2) + costs
        better = reached.min(axis=0) < least * (1 - 1e-12)
        if not better.any():
            return least, last
        least[better], last[better] = reached.min(axis=0)[better], reached.argmin(axis=0)[better]
