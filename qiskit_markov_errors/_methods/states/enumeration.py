"""The paper's chain for a fixed circuit: follow every reachable faulty state."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from scipy import sparse

from ..._algebra import matrices
from ..._noise.channels import ErrorChannel, outcomes
from ..._parallel import tracked
from ..._program.program import Op, Program
from ..answers import OutOfReachError, Partial, Passage
from ..distances import Distance, exceeds
from ..transitions import TransitionMatrix
from ..work import spend
from .ensembles import Ensemble, branch, reset

MAX_QUBITS = 20
MAX_STATES = 2**18
_MAX_AMPLITUDES = 2**24
# Once states must be dropped the answer is an interval anyway, so only about this many more
# nanoseconds go into it.
_PRUNED_WORK = 2e9
# Wider states are costly, so their number is also limited by the length of the circuit.
NARROW_QUBITS = 6
_WIDE_WORK = 3e10


def fits(program: Program) -> bool:
    """Whether the program's states and gates can be written out."""
    return program.num_qubits <= MAX_QUBITS and program.has_matrices


class Enumeration:
    """The ideal state and the distribution of the faulty one, a step at a time.

    Raises ``OutOfReachError`` as soon as more than ``may_lose`` of the probability is dropped.
    """

    def __init__(self, program: Program, may_lose: float, most_states: int = MAX_STATES) -> None:
        self._program = program
        self._may_lose = may_lose
        self._most = min(most_states, _MAX_AMPLITUDES >> program.num_qubits)
        self.ideal, faulty = program.start_vectors()
        self.ensemble = Ensemble(faulty[None], np.ones(1))
        self.matrix: sparse.csr_array | None = None

    def run(self, last: int, matrix_at: int | None = None) -> Iterator[int]:
        """Yield each time from 0 to ``last`` on reaching it. Callers may change ``ensemble``."""
        ops = [op for op in self._program.ops if op.time <= last]
        by_time = {time: list(group) for time, group in groupby(ops, key=lambda op: op.time)}
        work = _work(ops, self._program.num_qubits)
        if self._program.num_qubits > NARROW_QUBITS:
            self._most = min(self._most, max(1, int(_WIDE_WORK / max(work, 1))))
        for time in tracked(range(last + 1), "Faulty states"):
            if time == matrix_at:
                self.matrix = sparse.eye_array(len(self.ensemble.states), format="csr")
            for op in by_time.get(time, ()):
                nanoseconds = len(self.ensemble.states) * _work([op], self._program.num_qubits)
                spend(nanoseconds * 1e-9, "Listing the faulty states")
                self._apply(op)
                if self.ensemble.lost > self._may_lose:
                    raise OutOfReachError
                if self.ensemble.lost:
                    self._most = min(self._most, max(1, int(_PRUNED_WORK / max(work, 1))))
            yield time

    def _apply(self, op: Op) -> None:
        states, probabilities, lost = self.ensemble
        chosen = op.choose and [op.choose(self._program.user_state(state)) for state in states]
        if op.action is not None:
            self.ideal = matrices.apply(op.action.matrix, self.ideal, op.qubits)
            states = matrices.apply(op.action.matrix, states, op.qubits)
        self.ensemble = Ensemble(states, probabilities, lost)
        matrix = None
        if op.is_reset:
            self.ensemble, matrix = reset(self.ensemble, op.qubits[0])
            self.ensemble = self.ensemble.likeliest(self._most)
        if chosen:
            self.ensemble, matrix = self._by_state(chosen, op.qubits)
        self.ensemble, more = self._with_error(self.ensemble, op.error, op.qubits)
        for factor in (matrix, more):
            if self.matrix is not None and factor is not None:
                self.matrix = self.matrix @ factor

    def _with_error(
        self, ensemble: Ensemble, error: ErrorChannel | None, qubits: tuple[int, ...]
    ) -> tuple[Ensemble, sparse.csr_array | None]:
        wanted = self.matrix is not None
        total = sparse.eye_array(len(ensemble.states), format="csr") if wanted else None
        for channel, positions in error.mixtures if error else ():
            on = tuple(qubits[position] for position in positions)
            ensemble, matrix = branch(ensemble, *outcomes(channel), on, self._most, wanted)
            total = None if total is None or matrix is None else total @ matrix
        return ensemble, total

    def _by_state(
        self, errors: list[ErrorChannel | None], qubits: tuple[int, ...]
    ) -> tuple[Ensemble, sparse.csr_array | None]:
        states, probabilities, lost = self.ensemble
        members: dict[ErrorChannel | None, list[int]] = {}
        for row, error in enumerate(errors):
            members.setdefault(error, []).append(row)
        parts = [
            self._with_error(Ensemble(states[rows], probabilities[rows]), error, qubits)
            for error, rows in members.items()
        ]
        ensemble, labels = Ensemble(
            np.concatenate([part.states for part, _ in parts]),
            np.concatenate([part.probabilities for part, _ in parts]),
            lost + sum(part.lost for part, _ in parts),
        ).merged()
        if self.matrix is None or ensemble.lost or len(ensemble.states) > self._most:
            return ensemble.likeliest(self._most), None
        blocks = sparse.block_diag([matrix for _, matrix in parts], format="coo")
        rows = np.concatenate(list(members.values()))[blocks.row]
        shape = (len(states), len(ensemble.states))
        return ensemble, sparse.csr_array((blocks.data, (rows, labels[blocks.col])), shape=shape)

    def distances(self, distance: Distance) -> np.ndarray:
        """The distance of each faulty state from the ideal one."""
        return distance.between(self.ideal, self.ensemble.states, self._program.user_state)


def seconds(program: Program) -> float:
    """An estimate of the time. Narrow circuits mostly have far fewer states than they could."""
    if program.num_qubits <= NARROW_QUBITS:
        return 0.0
    paths = math.prod(float(_terms(op) or 1) for op in program.ops[:1000])
    return min(_work(program.ops, program.num_qubits) * paths, _WIDE_WORK) * 1e-9


def is_futile(program: Program, tolerance: float) -> bool:
    """Whether there is time for one state only, which tells no more than P[any fault] does."""
    if program.num_qubits <= NARROW_QUBITS or program.is_state_dependent:
        return False
    if _WIDE_WORK / max(_work(program.ops, program.num_qubits), 1) >= 2:
        return False
    return tolerance < program.fault_weights()[-1] < math.inf


def _work(ops: list[Op], num_qubits: int) -> int:
    """The nanoseconds that one state takes."""
    size = 2**num_qubits
    return sum(30 * size + (100 + 2 * size) * _terms(op) for op in ops if op.action or op.error)


def _terms(op: Op) -> int:
    return sum(len(c.probabilities) + 1 for c, _ in op.error.mixtures) if op.error else 0


def partials(chain: Enumeration, times: np.ndarray, distance: Distance) -> Iterator[Partial]:
    """The distribution of D at each time."""
    wanted = set(times.tolist())
    for time in chain.run(max(wanted, default=0)):
        if time in wanted:
            yield Partial(chain.distances(distance), *chain.ensemble[1:])


def passage(chain: Enumeration, last: int, distance: Distance, delta: float) -> Passage:
    """First passage, by taking out the states beyond δ after each step."""
    hits, unknown = np.zeros((2, last + 1))
    for time in chain.run(last):
        states, probabilities, unknown[time] = chain.ensemble
        bad = exceeds(chain.distances(distance), delta)
        hits[time] = probabilities[bad].sum()
        chain.ensemble = Ensemble(states[~bad], probabilities[~bad], unknown[time])
    return Passage(hits, unknown)


def transition_matrix(program: Program, time: int, distance: Distance) -> TransitionMatrix:
    """Q(t) between the states that can occur before and after a step."""
    chain = Enumeration(program, 0.0)
    for reached in chain.run(time, matrix_at=time):
        if reached == time - 1:
            before = chain.ensemble
    rows, columns = (list(map(program.user_state, e.states)) for e in (before, chain.ensemble))
    return TransitionMatrix(
        chain.matrix, rows, columns, chain.distances(distance), before.probabilities
    )


def final_ensemble(program: Program, may_lose: float) -> Ensemble:
    """The faulty states at the end."""
    chain = Enumeration(program, may_lose)
    for _ in chain.run(program.num_steps):
        pass
    return chain.ensemble
