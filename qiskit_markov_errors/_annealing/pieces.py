"""Clifford gates on one or two qubits, as controlled Paulis followed by one-qubit Cliffords."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford

from .._algebra import matrices
from .._algebra.actions import Action, of_operation
from .rewriting import tables

# C(P, Q) on the wires a and b, or for b = -1 the one-qubit element P on a.
Primitive = tuple[int, int, int, int]


class Pieces(NamedTuple):
    """A gate is exp(i·phase) times ``after`` times the entanglers, the first applied first."""

    entanglers: tuple[tuple[int, int], ...]
    after: tuple[int, ...]
    phase: float

    def on(self, wires: Sequence[int]) -> list[Primitive]:
        """The gate on some wires."""
        gates = [(wires[0], wires[1], p, q) for p, q in self.entanglers]
        return gates + [
            (wire, -1, element, 0) for wire, element in zip(wires, self.after) if element
        ]


@cache
def entangler_action(first: int, second: int) -> Action:
    """The action of C(P, Q)."""
    return Action(tables.controlled_pauli(first, second))


def element_of(images: Sequence[tuple[int, int]]) -> int:
    """The element whose pull-backs of X and Z are these (code, sign) pairs."""
    one = tables.one_qubit()
    return int(one.inverse[one.with_images[tuple(code + 4 * sign for code, sign in images)]])


@lru_cache(maxsize=2**14)
def pieces_of(action: Action) -> Pieces:
    """The pieces of a Clifford action, with as few entanglers as it needs."""
    assert action.pullback is not None
    width, conjugate = len(action.pullback) // 2, tables.generator_tables()[0].tolist()
    pulled = (action.pullback[:, :-1] @ 4 ** np.arange(width)).tolist()
    for path in (path for length in range(4) for path in product(range(9), repeat=length)):
        rows = pulled
        for generator in path:
            rows = [conjugate[generator][row] for row in rows]
        if max(rows[:2]) < 4:
            break
    entanglers = tuple((generator // 3 + 1, generator % 3 + 1) for generator in path)
    rest = action.matrix
    for axes in entanglers:
        rest = rest @ tables.controlled_pauli(*axes)
    table, local, after = Action(rest).pullback, np.ones((1, 1)), []
    assert table is not None
    for qubit in range(width):
        after.append(element_of(table[2 * qubit : 2 * qubit + 2, [qubit, -1]].tolist()))
        local = matrices.kron(tables.one_qubit().unitaries[after[-1]], local)
    return Pieces(entanglers, tuple(after), float(np.angle(np.vdot(local, rest))))


def narrow_action(operation: Any) -> Action | None:
    """The action of a gate on one or two qubits, with the phase that ``Operator`` gives it."""
    if not isinstance(operation, Gate | Clifford) or not 1 <= operation.num_qubits <= 2:
        return None
    return (
        Action(operation.to_matrix())
        if isinstance(operation, Clifford)
        else of_operation(operation)
    )


def usable_pieces(operation: Any) -> Pieces | None:
    """The pieces of a one-qubit Clifford, or of a two-qubit one with exactly one entangler."""
    action = narrow_action(operation)
    if action is None or action.pullback is None:
        return None
    pieces = pieces_of(action)
    return pieces if len(pieces.entanglers) == operation.num_qubits - 1 else None


@cache
def clifford_variants(name: str) -> list[tuple[Gate, Pieces]]:
    """A standard gate at each choice of angles that makes it another usable Clifford."""
    gate = get_standard_gate_name_mapping().get(name)
    variants: dict[Any, tuple[Gate, Pieces]] = {}
    if isinstance(gate, Gate):
        for angles in product([0, math.pi / 2, math.pi, -math.pi / 2], repeat=len(gate.params)):
            variant = gate.base_class(*angles) if angles else gate
            if pieces := usable_pieces(variant):
                variants.setdefault(pieces[:2], (variant, pieces))
    return list(variants.values())
