"""The paper's coupled chain on pairs of an ideal and a faulty state, for random circuits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit.quantum_info import Statevector
from scipy import sparse

from ..._algebra import matrices
from ..._algebra.actions import EXACT
from ..._exceptions import ChainTooLargeError
from ..._noise.channels import ErrorChannel, outcomes
from ..._program.gate_sets import GateSet
from ..._program.program import Op
from . import orbits

MAX_PAIRS = 2**20
_MAX_STATES = 2**14
_MAX_WORK = 5e9


class Pairs:
    """The pairs that can be reached, and the matrix P between them. Pair 0 is the start.

    With ``reduce`` a member of a pair is a state up to phase. Without, it is the whole product of
    the gates, which is how the paper writes P.
    """

    def __init__(
        self, gates: GateSet, weights: Callable[[np.ndarray], np.ndarray], reduce: bool
    ) -> None:
        self._gates = gates
        self.twirled: set[str] = set()
        """The gates whose state-dependent noise needed a twirl."""
        self.deviation = 2 * max(map(_rounded_to_cliffords, gates.steps))
        """How far one step may move a pair from the listed one that stands for it."""
        self._starts = gates.program.start_vectors()
        size = 2**gates.num_qubits
        seeds = (
            self._starts if reduce else (np.eye(size, dtype=complex).ravel() / np.sqrt(size),) * 2
        )
        unitaries = gates.unitaries()
        ideal = orbits.orbit(unitaries, seeds[0], _MAX_STATES)
        faulty, noisy = self._faulty_side(seeds[1], min(_MAX_STATES, MAX_PAIRS // len(ideal)))
        if len(ideal) * noisy.nnz > _MAX_WORK:
            raise ChainTooLargeError(
                f"{len(unitaries):,} gates on {len(ideal) * len(faulty):,} pairs of states are too "
                "many transitions. Use fewer gates, or a stabilizer start."
            )
        chances = np.array([weights(state) for state in self._vectors(ideal, 0)])
        moves, deviation = orbits.permutations(unitaries, ideal)
        self.deviation += deviation
        moves = moves.T + len(ideal) * np.arange(len(ideal))[:, None]
        cells = (moves.ravel(), np.tile(np.arange(len(unitaries)), len(ideal)))
        choice = sparse.csr_array((chances.ravel(), cells), shape=(len(ideal) ** 2, len(unitaries)))
        joint = sparse.coo_array(choice @ noisy)
        (a, next_a) = np.divmod(joint.row, len(ideal))
        (b, next_b) = np.divmod(joint.col, len(faulty))
        cells = (a * len(faulty) + b, next_a * len(faulty) + next_b)
        self.matrix, kept = reachable_part(
            sparse.csr_array((joint.data, cells), shape=(len(ideal) * len(faulty),) * 2)
        )
        self.members = ideal[kept // len(faulty)], faulty[kept % len(faulty)]
        self.ideal, self.faulty = (self._vectors(self.members[side], side) for side in (0, 1))

    def _vectors(self, members: np.ndarray, side: int) -> np.ndarray:
        start = self._starts[side]
        if members.shape[1] == len(start):
            return members
        return members.reshape(len(members), len(start), -1) @ start * np.sqrt(len(start))

    def _faulty_side(self, seed: np.ndarray, most: int) -> tuple[np.ndarray, sparse.csr_array]:
        """The faulty states, and for each gate its matrix between them, flattened to a row."""
        ops = self._gates.program.ops
        table = _UnitaryTable(self._gates)
        for op in ops:
            table.add(op, op.error)
        chosen: dict[int, list[ErrorChannel | None]] = {}
        count = -1
        while count < len(table.unitaries):
            count = len(table.unitaries)
            states = orbits.orbit(np.array(table.unitaries), seed, most)
            for op in (op for op in ops if op.choose):
                chosen[id(op)] = [op.choose(Statevector(v)) for v in self._vectors(states, 1)]  # type: ignore[misc]
                for error in chosen[id(op)]:
                    table.add(op, error)
                    if error and not error.is_unitary:
                        self.twirled.add(op.name)
        table.act_on(states)
        longest = max(map(len, self._gates.steps))
        self.deviation += longest * table.deviation_of_one_operation
        rows = []
        for step in self._gates.steps:
            matrix = None
            for op in reversed(step):
                own, places = table.error_matrix(op.error, op.qubits), table.places(op)
                if op.choose:
                    errors = zip(chosen[id(op)], places)
                    picked = [table.error_matrix(e, op.qubits)[[place]] for e, place in errors]
                    own = sparse.vstack(picked, "csr") @ own
                else:
                    own = own[places]
                matrix = own if matrix is None else own @ matrix
            matrix = table.error_matrix(None, ()) if matrix is None else matrix
            sources = np.repeat(np.arange(len(states)), np.diff(matrix.indptr))
            rows.append((matrix.data, sources * len(states) + matrix.indices))
        data, columns = (np.concatenate(part) for part in zip(*rows))
        starts = np.cumsum([0, *(len(row[0]) for row in rows)])
        return states, sparse.csr_array(
            (data, columns, starts), shape=(len(rows), len(states) ** 2)
        )


def _rounded_to_cliffords(step: list[Op]) -> float:
    """How far the gates of a step are from the Cliffords that they were read as."""
    actions = [op.action for op in step if op.action]
    return sum(action.deviation for action in actions if action.deviation <= EXACT)


class _UnitaryTable:
    """The distinct gates and error terms, and then their effect on a set of states."""

    def __init__(self, gates: GateSet) -> None:
        self._gates = gates
        self.unitaries = [np.eye(2**gates.num_qubits, dtype=complex)]
        self._numbers = {matrices.phase_free_key(self.unitaries[0]): 0}
        self._actions: dict[Any, int] = {}
        self._errors: dict[Any, list[tuple[list[int], np.ndarray]]] = {}
        self._matrices: dict[Any, sparse.csr_array] = {}
        self._permutations = np.zeros((0, 0), dtype=np.int64)
        self._merged_by = self._missed_by = 0.0

    def _number(self, unitary: np.ndarray) -> int:
        number = self._numbers.setdefault(matrices.phase_free_key(unitary), len(self.unitaries))
        if number == len(self.unitaries):
            self.unitaries.append(unitary)
        else:
            # The Frobenius norm bounds what the two can differ by on any state.
            apart = orbits.distance_apart(self.unitaries[number].ravel(), unitary.ravel())
            self._merged_by = max(self._merged_by, apart)
        return number

    def add(self, op: Op, error: ErrorChannel | None) -> None:
        if op.action is not None and (op.action, op.qubits) not in self._actions:
            self._actions[op.action, op.qubits] = self._number(self._gates.matrix(op))
        if error is not None and (error, op.qubits) not in self._errors:
            self._errors[error, op.qubits] = factors = []
            for channel, positions in error.mixtures:
                on, (terms, weights) = [op.qubits[p] for p in positions], outcomes(channel)
                embedded = (matrices.embed(term, on, self._gates.num_qubits) for term in terms)
                factors.append(([self._number(unitary) for unitary in embedded], weights))

    def act_on(self, states: np.ndarray) -> None:
        self._permutations, self._missed_by = orbits.permutations(np.array(self.unitaries), states)

    @property
    def deviation_of_one_operation(self) -> float:
        """A bound for a gate, its error and one that the state chose, each factor counted."""
        most_factors = max(map(len, self._errors.values()), default=0)
        return (1 + 2 * most_factors) * (self._merged_by + self._missed_by)

    def places(self, op: Op) -> np.ndarray:
        return self._permutations[self._actions.get((op.action, op.qubits), 0)]

    def error_matrix(self, error: ErrorChannel | None, qubits: tuple[int, ...]) -> sparse.csr_array:
        if (error, qubits) not in self._matrices:
            size, total = self._permutations.shape[1], None
            for numbers, weights in self._errors.get((error, qubits)) or [([0], np.ones(1))]:
                starts = np.arange(size + 1) * len(numbers)
                entries = (np.tile(weights, size), self._permutations[numbers].T.ravel(), starts)
                factor = sparse.csr_array(entries, shape=(size, size))
                factor.sum_duplicates()
                total = factor if total is None else total @ factor
            self._matrices[error, qubits] = total
        return self._matrices[error, qubits]


def reachable_part(matrix: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix on the states that can be reached from state 0, and those states."""
    from scipy.sparse.csgraph import breadth_first_order

    matrix.eliminate_zeros()
    kept = np.sort(breadth_first_order(matrix, 0, return_predecessors=False))
    return (matrix if len(kept) == matrix.shape[0] else matrix[kept][:, kept]), kept
