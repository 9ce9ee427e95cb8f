"""Clifford gates on one or two qubits, as controlled Paulis followed by one-qubit Cliffords."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._circuits.actions import Action
from ..._engines import matrices
from ..._engines.rewriting import tables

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


@cache
def element_action(element: int) -> Action:
    """The action of a one-qubit element."""
    return Action(tables.one_qubit().unitaries[element])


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
    rest = action.given
    for axes in entanglers:
        rest = rest @ tables.controlled_pauli(*axes)
    table, local, after = Action(rest).pullback, np.ones((1, 1)), []
    assert table is not None
    for qubit in range(width):
        after.append(element_of(table[2 * qubit : 2 * qubit + 2, [qubit, -1]].tolist()))
        local = matrices.kron(tables.one_qubit().unitaries[after[-1]], local)
    return Pieces(entanglers, tuple(after), float(np.angle(np.vdot(local, rest))))
