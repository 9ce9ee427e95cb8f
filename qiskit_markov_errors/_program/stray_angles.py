"""Finding the Clifford circuit inside a transpiled one.

The transpiler leaves angles that are no multiples of π/2 although the whole is a Clifford. Write
the circuit so far as a Clifford followed by a *leftover*: a unitary on each qubit, or for a while
on a pair. A gate multiplies the leftover, and whenever the leftover of a pair splits into one-qubit
leftovers and a Clifford, that Clifford is taken out.
"""

from __future__ import annotations

import numpy as np

from .._algebra import actions, matrices
from .._algebra.actions import EXACT, FLOATING_POINT, ROUNDED, Action

Qubits = tuple[int, ...]
Gates = list[tuple[Action, Qubits]]

# X, Z and Y on the first qubit of a pair, then on the second.
_AXES = np.array([1, 2, 3, 4, 8, 12])


class StrayAngles:
    """The leftovers of a register. ``deviation`` is all that was rounded away."""

    def __init__(self, allow_rounding: bool) -> None:
        self.tolerance = ROUNDED if allow_rounding else EXACT
        self.deviation = 0.0
        self.blocks: dict[int, tuple[np.ndarray, Qubits]] = {}

    @property
    def resolution(self) -> float:
        """The size of what may be rounding in a leftover."""
        return min(max(self.deviation, 1e-12), self.tolerance)

    def support(self, qubits: Qubits) -> Qubits:
        """These qubits, and any that share a leftover with one of them."""
        partners = [q for qubit in qubits if qubit in self.blocks for q in self.blocks[qubit][1]]
        return tuple(dict.fromkeys([*qubits, *partners]))

    def matrix(self, support: Qubits) -> np.ndarray:
        """The leftover on a support."""
        result = np.eye(2 ** len(support), dtype=complex)
        for qubit in support:
            leftover, on = self.blocks.get(qubit, (result, ()))
            if on[:1] == (qubit,):
                result = _embedded(leftover, on, support) @ result
        return result

    def is_clear(self, qubits: Qubits) -> bool:
        """Whether these qubits have no leftover."""
        return self.blocks.keys().isdisjoint(qubits)

    def absorb(self, action: Action, qubits: Qubits) -> Gates | None:
        """Apply a gate and return the Cliffords taken out; ``None`` if no leftover can hold it."""
        if self.is_clear(qubits) and (clifford := self._as_clifford(action)):
            return [(clifford, qubits)]
        support = self.support(qubits)
        if len(support) > 2:
            return None
        leftover = _embedded(action.matrix, qubits, support) @ self.matrix(support)
        if len(support) == 1:
            return self._settle(leftover, support[0])
        split = self._split(leftover) if len(qubits) == 2 else None
        if split is None:
            self.blocks.update(dict.fromkeys(support, (leftover, support)))
            return []
        clifford, low, high = split
        return [
            (clifford, support),
            *self._settle(low, support[0]),
            *self._settle(high, support[1]),
        ]

    def align(self, qubit: int) -> Gates | None:
        """Take out a Clifford so that the qubit's leftover commutes with Z, if there is one."""
        if qubit not in self.blocks:
            return []
        leftover, on = self.blocks[qubit]
        if len(on) > 1:
            return None
        pulled_back = leftover.conj().T @ actions.generators(1)[1:] @ leftover
        axis = matrices.pauli_coefficients(pulled_back)[0].real
        code = int(np.abs(axis).argmax())
        if not self._accept(np.abs(np.delete(axis, code)).max()):
            return None
        table = actions.pullback_table(
            np.array([code % 3 + 1, code]), np.array([0, axis[code] < 0])
        )
        clifford = actions.of_table(table)
        self.blocks[qubit] = (leftover @ clifford.matrix.conj().T, on)
        return [(clifford, on)]

    def _accept(self, deviation: float) -> bool:
        if FLOATING_POINT < deviation <= self.tolerance:
            self.deviation += deviation
        return deviation <= self.tolerance

    def _as_clifford(self, action: Action) -> Action | None:
        table, deviation = action.nearest_clifford
        if table is None or not self._accept(deviation):
            return None
        return action if deviation <= EXACT else actions.of_table(table)

    def _settle(self, leftover: np.ndarray, qubit: int) -> Gates:
        clifford = self._as_clifford(Action(leftover))
        if clifford is None:
            self.blocks[qubit] = (leftover, (qubit,))
            return []
        self.blocks.pop(qubit, None)
        return [(clifford, (qubit,))]

    def _split(self, leftover: np.ndarray) -> tuple[Action, np.ndarray, np.ndarray] | None:
        """It splits exactly when each qubit's X, Y and Z pull back into three Pauli strings."""
        images = leftover.conj().T @ matrices.pauli_basis(2)[_AXES] @ leftover
        indices, negative, deviation = [], [], 0.0
        for rows in matrices.pauli_coefficients(images).real.reshape(2, 3, 16):
            order = np.argsort((rows**2).sum(axis=0))
            deviation = max(deviation, np.abs(rows[:, order[:-3]]).max())
            spanned = order[-3:].tolist()
            for row in rows[:2]:
                indices.append(spanned.pop(int(np.abs(row[spanned]).argmax())))
                negative.append(row[indices[-1]] < 0)
        if not self._accept(deviation):
            return None
        clifford = actions.of_table(actions.pullback_table(np.array(indices), np.array(negative)))
        product = (leftover @ clifford.matrix.conj().T).reshape(2, 2, 2, 2)
        high, _, low = np.linalg.svd(product.transpose(0, 2, 1, 3).reshape(4, 4))
        return clifford, np.sqrt(2) * low[0].reshape(2, 2), np.sqrt(2) * high[:, 0].reshape(2, 2)


def _embedded(matrix: np.ndarray, qubits: Qubits, support: Qubits) -> np.ndarray:
    if len(qubits) == 1 and len(support) == 2:
        pair = (np.eye(2), matrix) if qubits[0] == support[0] else (matrix, np.eye(2))
        return matrices.kron(*pair)
    return matrices.embed(matrix, [support.index(qubit) for qubit in qubits], len(support))
