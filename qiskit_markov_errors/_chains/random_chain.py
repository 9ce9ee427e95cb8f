"""``RandomChain``: how errors accumulate when each gate is drawn at random."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import Operation, QuantumCircuit
from qiskit.quantum_info import Operator, Pauli, Statevector
from scipy import sparse

from .._algebra import powers
from .._arguments import Steps, Times, probability
from .._exceptions import ApproximationWarning, InvalidArgumentError, warn
from .._methods.answers import DistanceDistribution, merged_distribution
from .._methods.distances import Distance, DistanceLike, checked_delta, exceeds
from .._methods.model import rounding_notes, twirl_notes
from .._methods.pairs import orbits
from .._methods.pairs.pairs import Pairs, reachable_part
from .._methods.states.enumeration import MAX_STATES
from .._methods.transitions import TransitionMatrix
from .._noise.rules import Rules
from .._noise.spec import NoiseLike, as_rules
from .._program.gate_sets import GateSet
from .._program.start import StateLike
from .results import affordable_steps, forgiving

GatesLike: TypeAlias = Iterable[Operation | QuantumCircuit | Pauli | Operator | np.ndarray]
WeightsLike: TypeAlias = Sequence[float] | np.ndarray | Callable[[Statevector], ArrayLike]


def reachable_states(gates: GatesLike, initial_state: StateLike | None = None) -> list[Statevector]:
    """The states, up to phase, that products of some gates make from an initial state.

    Args:
        gates: Gates, ``Clifford`` objects, matrices or circuits, all on the same number of qubits.
        initial_state: A label or anything that ``Statevector`` accepts; all zeros by default.

    Returns:
        The states, those that need the fewest gates first.

    Raises:
        ChainTooLargeError: If there are too many to list, or infinitely many.

    >>> from qiskit_markov_errors import clifford_group, reachable_states
    >>> len(reachable_states(clifford_group(1)))
    6
    """
    gate_set = GateSet(gates, Rules(), initial_state)
    most = min(MAX_STATES, 2**24 >> gate_set.num_qubits)
    found = orbits.orbit(gate_set.unitaries(), gate_set.program.start_vectors()[0], most)
    return [Statevector(state) for state in found]


class RandomChain:
    """How errors accumulate when each gate is drawn at random from a set.

    The same random gates act on two states, one without errors and one with. D_t is the distance
    between this ideal and this faulty state after t gates. Nothing is sampled, and t may be as
    large as you like. Two things are approximated, with a warning: relaxation is replaced by its
    Pauli twirl, and a gate or error a hair away from permuting the states is taken to do so.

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

    Raises:
        InvalidArgumentError: If the gates differ in width, or the noise depends on the step.
        ChainTooLargeError: If the gates and errors reach too many states, as H and T do.

    >>> from qiskit_markov_errors import NoiseSpec, RandomChain, clifford_group
    >>> noise = NoiseSpec().add({"X": 1e-6, "Y": 1e-6, "Z": 1e-6})
    >>> chain = RandomChain(clifford_group(1), noise)
    >>> round(chain.expected_hitting_time(0.1)), chain.max_gates(0.1, 0.5)
    (500000, 346573)
    """

    def __init__(
        self,
        gates: GatesLike,
        noise: NoiseLike,
        *,
        weights: WeightsLike | None = None,
        initial_state: StateLike | None = None,
        faulty_state: StateLike | None = None,
        distance: DistanceLike = "trace",
    ) -> None:
        self._distance = Distance(distance)
        self._gates = GateSet(gates, as_rules(noise), initial_state, faulty_state)
        self._weights = _weight_function(weights, len(self._gates.gates))
        self._pairs = Pairs(self._gates, self._weights, reduce=True)
        self._distances = self._distance.between(self._pairs.ideal, self._pairs.faulty)
        twirled = {op.name for op in self._gates.program.non_unitary_ops} | self._pairs.twirled
        self._twirl_notes = twirl_notes(twirled)
        self._rounded_by = 0.0
        _announce(self._twirl_notes)

    @property
    def num_states(self) -> int:
        """The number of pairs of an ideal and a faulty state that can occur."""
        return len(self._distances)

    @property
    def approximations(self) -> tuple[str, ...]:
        """What has been approximated. If empty, nothing has."""
        return self._twirl_notes + rounding_notes(self._rounded_by, threshold=0.0)

    def __repr__(self) -> str:
        return (
            f"RandomChain({len(self._gates.gates)} gates on {self._gates.num_qubits} qubits, "
            f"{self.num_states} pairs of states, distance={self._distance.given!r})"
        )

    def _mind_rounding(self, steps: float, delta: float = 1.0) -> None:
        """Announce, once, that the rounding of this many steps adds up to something."""
        if not self._pairs.deviation:
            return
        # No two states are further apart than a right angle.
        total = min(steps * self._pairs.deviation, math.pi / 2)
        if notes := rounding_notes(total, delta):
            if not self._rounded_by:
                _announce(notes)
            self._rounded_by = max(self._rounded_by, total)

    def _times(self, t: Steps, delta: float = 1.0) -> Times:
        times = Times(t)
        self._mind_rounding(times.distinct.max(initial=0), checked_delta(delta, self._distance))
        return times

    def _rows(self, matrix: sparse.csr_array, times: np.ndarray) -> Iterator[np.ndarray]:
        return powers.distributions(matrix, np.eye(1, matrix.shape[0])[0], times)

    def _mean(self, scores: np.ndarray, times: Times) -> float | np.ndarray:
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

    @overload
    def expected_distance(self, t: int) -> float: ...
    @overload
    def expected_distance(self, t: Iterable[int]) -> np.ndarray: ...
    def expected_distance(self, t: Steps) -> float | np.ndarray:
        """E[D_t]: the mean distance between the ideal and the faulty state after t gates.

        Args:
            t: A number of gates, or a sequence of them.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the chain has over 5,000 pairs of states and the answer lies too
                far ahead.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> chain.expected_distance([0, 1, 2]).round(9).tolist()
        [0.0, 0.1, 0.18]
        """
        return self._mean(self._distances, self._times(t))

    @overload
    def error_probability(self, delta: float, t: int) -> float: ...
    @overload
    def error_probability(self, delta: float, t: Iterable[int]) -> np.ndarray: ...
    def error_probability(self, delta: float, t: Steps) -> float | np.ndarray:
        """P[D_t > δ]: the chance that the faulty state is further than δ off after t gates.

        Args:
            delta: The threshold δ on the distance.
            t: A number of gates, or a sequence of them.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the chain has over 5,000 pairs of states and the answer lies too
                far ahead.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> round(chain.error_probability(0.5, 10**9), 9)
        0.5
        """
        times = self._times(t, delta)
        return self._mean(exceeds(self._distances, delta) * 1.0, times)

    @overload
    def distance_distribution(self, t: int) -> DistanceDistribution: ...
    @overload
    def distance_distribution(self, t: Iterable[int]) -> list[DistanceDistribution]: ...
    def distance_distribution(self, t: Steps) -> DistanceDistribution | list[DistanceDistribution]:
        """The values that the distance takes after t gates, and their probabilities.

        Args:
            t: A number of gates, or a sequence of them.

        Returns:
            A :class:`DistanceDistribution`, or a list of them for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the chain has over 5,000 pairs of states and the answer lies too
                far ahead.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> values, probabilities = chain.distance_distribution(2)
        >>> values.round(9).tolist(), probabilities.round(9).tolist()
        ([0.0, 1.0], [0.82, 0.18])
        """
        times = self._times(t)
        rows = self._rows(self._pairs.matrix, times.distinct)
        return times.pick([merged_distribution(self._distances, row) for row in rows])

    @overload
    def max_error_probability(self, delta: float, t: int) -> float: ...
    @overload
    def max_error_probability(self, delta: float, t: Iterable[int]) -> np.ndarray: ...
    def max_error_probability(self, delta: float, t: Steps) -> float | np.ndarray:
        """P[max D > δ]: the chance that the distance has exceeded δ at some step up to t.

        Args:
            delta: The threshold δ on the distance.
            t: A number of gates, or a sequence of them.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the chain has over 5,000 pairs of states and the answer lies too
                far ahead.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> round(chain.max_error_probability(0.5, 2), 9)
        0.19
        """
        times = self._times(t, delta)
        rows = self._rows(self._absorbed(delta), times.distinct)
        return times.answer(np.minimum([row[-1] for row in rows], 1.0))

    @overload
    def hitting_time_probability(self, delta: float, t: int) -> float: ...
    @overload
    def hitting_time_probability(self, delta: float, t: Iterable[int]) -> np.ndarray: ...
    def hitting_time_probability(self, delta: float, t: Steps) -> float | np.ndarray:
        """The chance that the distance exceeds δ for the first time at step t.

        Args:
            delta: The threshold δ on the distance.
            t: A number of gates, or a sequence of them.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.
            ChainTooLargeError: If the chain has over 5,000 pairs of states and the answer lies too
                far ahead.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> chain.hitting_time_probability(0.5, [1, 2]).round(9).tolist()
        [0.1, 0.09]
        """
        times, matrix = self._times(t, delta), self._absorbed(delta)
        leaving = matrix[:-1, [matrix.shape[0] - 1]].toarray().ravel()
        later = times.distinct[times.distinct > 0]
        at_once = [float(matrix.shape[0] == 1)] * (len(times.distinct) - len(later))
        return times.answer(
            np.array(at_once + [row[:-1] @ leaving for row in self._rows(matrix, later - 1)])
        )

    def expected_hitting_time(self, delta: float) -> float:
        """E[T]: the mean number of gates until the distance first exceeds δ.

        Args:
            delta: The threshold δ on the distance.

        Returns:
            The mean, or ``math.inf`` if that step may never come.

        Raises:
            InvalidArgumentError: If an argument is out of range.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> round(chain.expected_hitting_time(0.5), 9)
        10.0
        """
        matrix = self._absorbed(delta)
        steps = powers.mean_absorption_time(matrix, 0) if matrix.shape[0] > 1 else 0.0
        self._mind_rounding(steps, delta)
        return steps

    @overload
    def max_error_lower_bound(self, delta: float, t: int) -> float: ...
    @overload
    def max_error_lower_bound(self, delta: float, t: Iterable[int]) -> np.ndarray: ...
    def max_error_lower_bound(self, delta: float, t: Steps) -> float | np.ndarray:
        """1 − E[T]/(t + 1), which :meth:`max_error_probability` is never below.

        This is Lemma 2 of Ma and Sanders. E[T] is :meth:`expected_hitting_time`.

        Args:
            delta: The threshold δ on the distance.
            t: A number of gates, or a sequence of them.

        Returns:
            A float, or an array for a sequence ``t``.

        Raises:
            InvalidArgumentError: If an argument is out of range.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> round(chain.max_error_lower_bound(0.5, 19), 9)
        0.5
        """
        times = Times(t)
        return times.answer(
            np.maximum(0.0, 1 - self.expected_hitting_time(delta) / (times.distinct + 1))
        )

    def max_gates(self, delta: float, gamma: float) -> float:
        """The most gates for which the chance of ever exceeding δ stays at most γ.

        Args:
            delta: The threshold δ on the distance.
            gamma: The risk γ that you accept.

        Returns:
            An ``int``, or ``math.inf`` if every number will do.

        Raises:
            InvalidArgumentError: If the chance is above γ before the first gate.
            ChainTooLargeError: If the chain has over 5,000 pairs of states and the answer lies too
                far ahead.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> chain.max_gates(0.5, 0.3)
        3
        """
        gamma, matrix = probability(gamma, "gamma"), self._absorbed(delta)
        start = np.eye(1, matrix.shape[0])[0]
        affordable_steps(start[-1:], gamma)
        if gamma == 1:
            return math.inf
        steps = powers.last_time_below(matrix, start, forgiving(gamma))
        self._mind_rounding(steps + 1, delta)
        return steps

    def max_gates_upper_bound(self, delta: float, gamma: float) -> float:
        """E[T]/(1 − γ) − 1, which :meth:`max_gates` never exceeds.

        Args:
            delta: The threshold δ on the distance.
            gamma: The risk γ that you accept.

        Returns:
            The bound, which may be ``math.inf``.

        Raises:
            InvalidArgumentError: If an argument is out of range.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> round(chain.max_gates_upper_bound(0.5, 0.5), 9)
        19.0
        """
        gamma = probability(gamma, "gamma")
        return math.inf if gamma == 1 else self.expected_hitting_time(delta) / (1 - gamma) - 1

    def transition_matrix(self, *, reduce: bool = True) -> TransitionMatrix:
        """The chance that one gate leads from each pair of an ideal and a faulty state to another.

        This is the matrix P of Ma and Sanders, on the pairs that can occur.

        Args:
            reduce: Whether the members of a pair are states up to phase. Otherwise they are the
                products of the gates as ``Operator`` objects, in the order of ``gates`` for a
                group.

        Returns:
            A :class:`TransitionMatrix` whose first pair is the start.

        Raises:
            ChainTooLargeError: If ``reduce`` is false and the products are too many.

        >>> from qiskit_markov_errors import RandomChain, pauli_group
        >>> chain = RandomChain(pauli_group(1), {"X": 0.1})
        >>> chain.transition_matrix().matrix.shape
        (4, 4)
        """
        pairs = self._pairs if reduce else Pairs(self._gates, self._weights, reduce=False)
        self._mind_rounding(1)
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


def gates_and_weights(
    chain: RandomChain,
) -> tuple[GateSet, Callable[[np.ndarray], np.ndarray], Distance]:
    """For the rest of the package: the gates, their chances in an ideal state, and the distance."""
    return chain._gates, chain._weights, chain._distance


def _announce(notes: Sequence[str]) -> None:
    if notes:
        warn(" ".join([*notes, "See chain.approximations."]), ApproximationWarning)


def _weight_function(weights: WeightsLike | None, count: int) -> Callable[[np.ndarray], np.ndarray]:
    def checked(values: ArrayLike) -> np.ndarray:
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
