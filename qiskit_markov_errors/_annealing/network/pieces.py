"""Clifford gates on one or two qubits, as entanglers followed by one-qubit Cliffords."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, Operation
from qiskit.quantum_info import Clifford

from ..._algebra import actions, matrices
from ..._algebra.actions import Action
from .one_qubit import AXES, element_pulling_back, one_qubit
from .steps import CliffordStep, Entangler, Local

_MOST_ENTANGLERS = 3


class Pieces(NamedTuple):
    """A gate is exp(i·phase) times ``after`` times the entanglers, the first applied first."""

    entanglers: tuple[tuple[int, int], ...]
    """The axes of each."""
    after: tuple[int, ...]
    """An element for each qubit."""
    phase: float

    def on(self, wires: Sequence[int]) -> list[CliffordStep]:
        """The steps of the gate on some wires."""
        steps: list[CliffordStep] = [
            Entangler(wires[0], wires[1], *axes) for axes in self.entanglers
        ]
        return steps + [Local(wire, element) for wire, element in zip(wires, self.after) if element]


@cache
def entangler_action(first_axis: int, second_axis: int) -> Action:
    """The action of C(P, Q), with P on qubit 0."""
    basis = matrices.pauli_basis(2)
    first, second = basis[first_axis], basis[4 * second_axis]
    return Action((basis[0] + first + second - first @ second) / 2)


def conjugated(first: int, second: int, first_axis: int, second_axis: int) -> tuple[int, int]:
    """The codes of a Pauli on two qubits after an entangler, without its sign."""
    new_first, new_second = first, second
    if second not in (0, second_axis):
        new_first ^= first_axis
    if first not in (0, first_axis):
        new_second ^= second_axis
    return new_first, new_second


def _fewest_entanglers(pullback: np.ndarray) -> tuple[tuple[int, int], ...]:
    """A shortest sequence after which the first qubit's X and Z are on that qubit alone."""
    for length in range(_MOST_ENTANGLERS + 1):
        for path in product(product(AXES, AXES), repeat=length):
            paulis = pullback[:2, :2].tolist()
            for first_axis, second_axis in path:
                paulis = [conjugated(a, b, first_axis, second_axis) for a, b in paulis]
            if not any(second for _, second in paulis):
                return path
    raise AssertionError("Three entanglers make any Clifford on two qubits.")


@lru_cache(maxsize=2**14)
def pieces_of(action: Action) -> Pieces:
    """The pieces of a Clifford action, with as few entanglers as it needs."""
    assert action.pullback is not None
    width = len(action.pullback) // 2
    entanglers = _fewest_entanglers(action.pullback) if width == 2 else ()
    rest = action.matrix
    for axes in entanglers:
        rest = rest @ entangler_action(*axes).matrix
    table, local, after = Action(rest).pullback, np.ones((1, 1)), []
    assert table is not None
    for qubit in range(width):
        images = table[2 * qubit : 2 * qubit + 2, [qubit, -1]]
        after.append(element_pulling_back(*images.ravel().tolist()))
        local = matrices.kron(one_qubit().unitaries[after[-1]], local)
    return Pieces(entanglers, tuple(after), float(np.angle(np.vdot(local, rest))))


def narrow_action(operation: Operation) -> Action | None:
    """The action of a gate on one or two qubits, with the phase that ``Operator`` gives it."""
    if not isinstance(operation, Gate | Clifford) or not 1 <= operation.num_qubits <= 2:
        return None
    if isinstance(operation, Clifford):
        return Action(operation.to_matrix())
    return actions.of_operation(operation)


def usable_pieces(operation: Operation) -> Pieces | None:
    """The pieces of a one-qubit Clifford, or of a two-qubit one with exactly one entangler."""
    action = narrow_action(operation)
    if action is None or action.pullback is None:
        return None
    pieces = pieces_of(action)
    if len(pieces.entanglers) != operation.num_qubits - 1:
        return None
    return pieces


@cache
def clifford_variants(name: str) -> list[tuple[Gate, Pieces]]:
    """A standard gate at each choice of angles that makes it another usable Clifford."""
    gate = actions.standard_gates().get(name)
    if not isinstance(gate, Gate):
        return []
    variants: dict[object, tuple[Gate, Pieces]] = {}
    for angles in product([0, math.pi / 2, math.pi, -math.pi / 2], repeat=len(gate.params)):
        variant = gate.base_class(*angles) if angles else gate
        if pieces := usable_pieces(variant):
            variants.setdefault((pieces.entanglers, pieces.after), (variant, pieces))
    return list(variants.values())
