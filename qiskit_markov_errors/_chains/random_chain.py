"""``RandomChain``: how errors accumulate when each gate is drawn at random."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from qiskit.quantum_info import Operator, Statevector
from scipy import sparse

from .._algebra import powers
from .._arguments import Steps, Times, probability
from .._exceptions import ApproximationWarning, InvalidArgumentError, warn
from .._methods.distances import Distance, checked_delta, exceeds
from .._methods.pairs import orbits
from .._methods.pairs.pairs import Pairs, reachable_part
from .._methods.states.enumeration import MAX_STATES
from .._noise.rules import Rules
from .._noise.spec import as_rules
from .._program.gate_sets import GateSet
from .analysis import twirl_note
from .results import TransitionMatrix, affordable_steps, forgiving, merged_distribution


def reachable_states(gates: Any, initial_state: Any = None) -> list[Statevector]:
    """The states, up to phase, that products of the gates make from the initial state.

    >>> from qiskit_markov_errors import clifford_group, reachable_states
    >>> len(reachable_states(clifford_group(1)))
    6
    """
    gate_set = GateSet(gates, Rules(), initial_state)
    most = min(MAX_STATES, 2**24 >> gate_set.num_qubits)
    found = orbits.orbit(gate_set.unitaries(), gate_set.program.start_vectors()[0], most)
    return [Statevector(state) for state in found]


class RandomChain:
    """The distance D_t between the ideal and the faulty state after t random gates.

    Every answer is exact, and t may be as large as you like.

    Args:
        gates: Gates, ``Clifford`` objects or circuits, all of one width. A circuit gets the noise
            of the gates inside it if the noise names one of them, and is otherwise one gate.
        noise: As for :class:`CircuitChain`. It cannot depend on the step, so a noise function
            sees ``step.index`` as ``None``.
        weights: The relative frequency of each gate, or a function from the ideal ``Statevector``
            to those. Uniform by default.
        initial_state: A label or anything that ``Statevector`` accepts; all zeros by default.
        faulty_state: Where the faulty circuit starts; ``initial_state`` by default.
        distance: As for :class:`CircuitChain`.

    >>> from qiskit_markov_errors import NoiseSpec, RandomChain, clifford_group
    >>> noise = NoiseSpec().add({"X": 1e-6, "Y": 1e-6, "Z": 1e-6})
    >>> chain = RandomChain(clifford_group(1), noise)
    >>> round(chain.expected_hitting_time(0.1)), chain.max_gates(0.1, 0.5)
    (500000, 346573)
    """

    def __init__(
        self,
        gates: Any,
        noise: Any,
        *,
        weights: Any = None,
        initial_state: Any = None,
        faulty_state: Any = None,
        distance: Any = "trace",
    ) -> None:
        self._distance = Distance(distance)
        self._gates = GateSet(gates, as_rules(noise), initial_state, faulty_state)
        self._weights = _weight_function(weights, len(self._gates.gates))
        self._pairs = Pairs(self._gates, self._weights, reduce=True)
        places = self._gates.program.non_unitary_places() + self._pairs.twirled
        self._approximations = (twirl_note(places),) if places else ()
        if places:
            warn(f"{twirl_note(places)} See chain.approximations.", ApproximationWarning)
        self._distances = self._distance.between(self._pairs.ideal, self._pairs.faulty)

    @property
    def num_states(self) -> int:
        """The number of pairs of an ideal and a faulty state that can occur."""
        return len(self._distances)

    @property
    def approximations(self) -> tuple[str, ...]:
        """What has been approximated. If empty, nothing has."""
        return self._approximations

    def __repr__(self) -> str:
        return (
            f"RandomChain({len(self._gates.gates)} gates on {self._gates.num_qubits} qubits, "
            f"{self.num_states} pairs of states, distance={self._distance.given!r})"
        )

    def _rows(self, matrix: sparse.csr_array, times: np.ndarray) -> Iterator[np.ndarray]:
        return powers.distributions(matrix, np.eye(1, matrix.shape[0])[0], times)

    def _mean(self, scores: np.ndarray, t: Steps) -> Any:
        times = Times(t)
        rows = self._rows(self._pairs.matrix, times.distinct)
        return times.answer(np.minimum([row @ scores for row in rows], scores.max()))

    def _absorbed(self, delta: float) -> sparse.csr_array:
        """The chain with the bad pairs merged into one last state, which it never leaves."""
        bad = exceeds(self._distances, checked_delta(delta, self._distance))
        if bad[0]:
            return sparse.csr_array(np.ones((1, 1)))
        good = np.flatnonzero(~bad)
        rows = self._pairs.matrix[good]
        staying, kept = reachable_part(rows[:, good])
        leaving = sparse.csr_array((rows @ bad.astype(float))[kept, None])
        return sparse.block_array([[staying, leaving], [None, sparse.eye_array(1)]], format="csr")

    def expected_distance(self, t: Steps) -> Any:
        """E[D_t]."""
        return self._mean(self._distances, t)

    def error_probability(self, delta: float, t: Steps) -> Any:
        """P[D_t > δ]."""
        return self._mean(exceeds(self._distances, checked_delta(delta, self._distance)) * 1.0, t)

    def distance_distribution(self, t: Steps) -> Any:
        """The values of D_t and their probabilities; a list of these for a sequence of steps."""
        times = Times(t)
        rows = self._rows(self._pairs.matrix, times.distinct)
        return times.pick([merged_distribution(self._distances, row) for row in rows])

    def max_error_probability(self, delta: float, t: Steps) -> Any:
        """P[D_s > δ for some s ≤ t]."""
        times = Times(t)
        rows = self._rows(self._absorbed(delta), times.distinct)
        return times.answer(np.minimum([row[-1] for row in rows], 1.0))

    def hitting_time_probability(self, delta: float, t: Steps) -> Any:
        """P[D first exceeds δ at step t]."""
        times, matrix = Times(t), self._absorbed(delta)
        leaving = matrix[:-1, [matrix.shape[0] - 1]].toarray().ravel()
        later = times.distinct[times.distinct > 0]
        at_once = [float(matrix.shape[0] == 1)] * (len(times.distinct) - len(later))
        return times.answer(
            np.array(at_once + [row[:-1] @ leaving for row in self._rows(matrix, later - 1)])
        )

    def expected_hitting_time(self, delta: float) -> float:
        """The mean of the first t with D_t > δ; infinite if that may never come."""
        matrix = self._absorbed(delta)
        return powers.mean_absorption_time(matrix, 0) if matrix.shape[0] > 1 else 0.0

    def max_error_lower_bound(self, delta: float, t: Steps) -> Any:
        """The paper's Lemma 2: P[max D > δ] ≥ 1 − E[T]/(t + 1)."""
        times = Times(t)
        return times.answer(
            np.maximum(0.0, 1 - self.expected_hitting_time(delta) / (times.distinct + 1))
        )

    def max_gates(self, delta: float, gamma: float) -> float:
        """The largest t with P[max D > δ] ≤ γ, as an ``int``; ``math.inf`` if every t will do."""
        gamma, matrix = probability(gamma, "gamma"), self._absorbed(delta)
        start = np.eye(1, matrix.shape[0])[0]
        affordable_steps(start[-1:], gamma)
        return math.inf if gamma == 1 else powers.last_time_below(matrix, start, forgiving(gamma))

    def max_gates_upper_bound(self, delta: float, gamma: float) -> float:
        """E[T]/(1 − γ) − 1, which ``max_gates`` never exceeds."""
        gamma = probability(gamma, "gamma")
        return math.inf if gamma == 1 else self.expected_hitting_time(delta) / (1 - gamma) - 1

    def transition_matrix(self, *, reduce: bool = True) -> TransitionMatrix:
        """The paper's P, on the (ideal, faulty) pairs that can occur, the start first.

        The members of a pair are states up to phase. With ``reduce=False`` they are the products
        of the gates as ``Operator`` objects, in the order of ``gates`` for a group.
        """
        pairs = self._pairs if reduce else Pairs(self._gates, self._weights, reduce=False)
        size = 2**self._gates.num_qubits
        states = [
            tuple(
                Statevector(m) if reduce else Operator(m.reshape(size, size) * size**0.5)
                for m in pair
            )
            for pair in zip(*pairs.members)
        ]
        distances = self._distance.between(pairs.ideal, pairs.faulty)
        return TransitionMatrix(
            pairs.matrix.copy(), states, states, distances, np.eye(1, len(states))[0]
        )


def _weight_function(weights: Any, count: int) -> Callable[[np.ndarray], np.ndarray]:
    def checked(values: Any) -> np.ndarray:
        try:
            numbers = np.array(values, dtype=float)
        except (TypeError, ValueError):
            numbers = np.zeros(0)
        if numbers.shape != (count,) or not (numbers >= 0).all() or not 0 < numbers.sum() < np.inf:
            raise InvalidArgumentError(
                f"weights must be {count} numbers, one for each gate, none negative and not all 0."
            )
        return numbers / numbers.sum()

    if callable(weights):
        return lambda state: checked(weights(Statevector(state.copy())))
    fixed = checked(np.ones(count) if weights is None else weights)
    return lambda _: fixed
