"""``CircuitChain``: how errors accumulate in a fixed circuit."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._arguments import Steps, Times, one_of, probability, real_number, whole_number
from .._exceptions import ChainTooLargeError
from .._methods.answers import GaveUpError, Partial
from .._methods.distances import Distance, checked_delta
from .._methods.states import enumeration
from .._noise.spec import as_rules
from .._parallel import checked_executor
from .analysis import Analysis
from .budget import ErrorBudget
from .count_keys import CountKeys
from .distance_routes import DistanceRoutes
from .outcome_routes import OutcomeRoutes
from .results import (
    DistanceDistribution,
    Interval,
    TransitionMatrix,
    affordable_steps,
    merged_distribution,
)


class CircuitChain:
    """The distance D_t between the ideal and the faulty state of a circuit, after t steps.

    Nothing is sampled: a number is exact, or proven to lie within ``tolerance`` of the exact one.
    Otherwise the method raises :class:`ChainTooLargeError`, and the ``*_bounds`` methods still
    answer. An integer ``t`` gives a float and a sequence gives an array; the default is the last
    step.

    Args:
        circuit: The circuit. Idle qubits cost nothing.
        noise: An Aer ``NoiseModel`` or error, a ``Target``, a backend or a :class:`NoiseSpec`.
        initial_state: A label or anything that ``Statevector`` accepts; all zeros by default.
        faulty_state: Where the faulty circuit starts; ``initial_state`` by default.
        distance: ``"trace"``, ``"infidelity"``, ``"root_infidelity"``, :func:`schatten`, or a
            function of the ideal and the faulty ``Statevector``.
        steps: ``"gates"`` for a step for each gate or delay, or ``"layers"``.
        twirl: Whether announced approximations are allowed; see :attr:`approximations`.
        tolerance: How far a returned number may be from the exact one.
        executor: Runs the chunks of large exact sums, in place of this machine's cores.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
    >>> bell = QuantumCircuit(2)
    >>> _ = bell.h(0), bell.cx(0, 1), bell.measure_all()
    >>> chain = CircuitChain(bell, NoiseSpec().add({"IX": 0.01, "ZI": 0.02, "XX": 0.1}, "cx"))
    >>> round(chain.error_probability(0.1), 9), round(chain.failure_probability(), 9)
    (0.03, 0.01)
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        noise: Any,
        *,
        initial_state: Any = None,
        faulty_state: Any = None,
        distance: Any = "trace",
        steps: str = "gates",
        twirl: bool = True,
        tolerance: float = 1e-6,
        executor: Executor | None = None,
    ) -> None:
        self._distance = Distance(distance)
        self._tolerance = real_number(tolerance, "tolerance")
        self._analysis = Analysis(
            circuit,
            as_rules(noise),
            initial_state=initial_state,
            faulty_state=faulty_state,
            layers=one_of(steps, "steps", ["gates", "layers"]) == "layers",
            twirl=twirl,
            executor=checked_executor(executor),
        )
        self._noise = noise
        self._distances = DistanceRoutes(self._analysis, self._distance, self._tolerance)
        self._outcomes = OutcomeRoutes(self._analysis, self._tolerance)
        self._keys = CountKeys(circuit, self._analysis.program.measurements)

    @property
    def num_steps(self) -> int:
        """The number of steps. Barriers, measurements and errors are not steps."""
        return self._analysis.program.num_steps

    @property
    def active_qubits(self) -> tuple[int, ...]:
        """The qubits that a gate, an error, a measurement or the initial state touches."""
        return tuple(self._analysis.program.active)

    @property
    def approximations(self) -> tuple[str, ...]:
        """What has been approximated for the answers so far. If empty, nothing has."""
        return tuple(self._analysis.approximations)

    def __repr__(self) -> str:
        return (
            f"CircuitChain({self.num_steps} steps on {len(self.active_qubits)} active qubits, "
            f"distance={self._distance.given!r}, approximations={len(self.approximations)})"
        )

    def _within_tolerance(self, bounds: Interval, what: str, instead: str) -> Any:
        if np.max(bounds.width, initial=0.0) > self._tolerance:
            raise self._too_large(what, instead)
        return bounds.midpoint

    def _too_large(self, what: str, instead: str) -> ChainTooLargeError:
        return ChainTooLargeError(
            f"{what} of this circuit on {len(self.active_qubits)} active qubits can be had neither "
            f"exactly nor within tolerance={self._tolerance:g}. {instead} gives a proven interval; "
            "or raise the tolerance."
        )

    def _bounds(
        self, route: Callable[..., Interval], t: Steps | None, strict: bool, **options: Any
    ) -> Interval:
        times = Times(t, self.num_steps)
        return Interval(*map(times.answer, route(times.distinct, strict, **options)))

    def _distance_bounds(self, t: Steps | None, strict: bool) -> Interval:
        return self._bounds(self._distances.mean_bounds, t, strict)

    def _error_bounds(self, delta: float, t: Steps | None, strict: bool) -> Interval:
        delta = checked_delta(delta, self._distance)
        return self._bounds(self._distances.error_bounds, t, strict, delta=delta)

    def _passage_bounds(self, delta: float, t: Steps | None, strict: bool, at: bool) -> Interval:
        delta = checked_delta(delta, self._distance)
        return self._bounds(self._distances.passage_bounds, t, strict, delta=delta, at=at)

    def expected_distance(self, t: Steps | None = None) -> Any:
        """E[D_t]."""
        bounds = self._distance_bounds(t, strict=True)
        return self._within_tolerance(bounds, "E[D]", "Like error_bounds(), distance_bounds()")

    def distance_bounds(self, t: Steps | None = None) -> Interval:
        """A proven interval for E[D_t]."""
        return self._distance_bounds(t, strict=False)

    def error_probability(self, delta: float, t: Steps | None = None) -> Any:
        """P[D_t > δ]."""
        bounds = self._error_bounds(delta, t, strict=True)
        return self._within_tolerance(bounds, "P[D > δ]", "error_bounds()")

    def error_bounds(self, delta: float, t: Steps | None = None) -> Interval:
        """A proven interval for P[D_t > δ], for every circuit."""
        return self._error_bounds(delta, t, strict=False)

    def max_error_probability(self, delta: float, t: Steps | None = None) -> Any:
        """P[D_s > δ for some s ≤ t]."""
        bounds = self._passage_bounds(delta, t, strict=True, at=False)
        return self._within_tolerance(bounds, "P[max D > δ]", "max_error_bounds()")

    def max_error_bounds(self, delta: float, t: Steps | None = None) -> Interval:
        """A proven interval for P[D_s > δ for some s ≤ t], for every circuit."""
        return self._passage_bounds(delta, t, strict=False, at=False)

    def hitting_time_probability(self, delta: float, t: Steps | None = None) -> Any:
        """P[D first exceeds δ at step t]."""
        bounds = self._passage_bounds(delta, t, strict=True, at=True)
        return self._within_tolerance(bounds, "The hitting time", "max_error_bounds()")

    def max_gates(self, delta: float, gamma: float) -> int:
        """The largest t, at most ``num_steps``, with P[max D > δ] ≤ γ."""
        gamma = probability(gamma, "gamma")
        return affordable_steps(self.max_error_probability(delta, range(self.num_steps + 1)), gamma)

    def any_fault_probability(self, t: Steps | None = None) -> Any:
        """P[some error has occurred by step t], harmless or not, for every circuit."""
        times = Times(t, self.num_steps)
        return times.answer(0.0 - np.expm1(-self._analysis.program.fault_weights()[times.distinct]))

    def distance_distribution(self, t: Steps | None = None) -> Any:
        """The values of D_t and their probabilities; a list of these for a sequence of steps."""
        times = Times(t, self.num_steps)

        def merged(partial: Partial) -> DistanceDistribution:
            return merged_distribution(partial.values, partial.probabilities)

        found = self._distances.summaries(times.distinct, merged, strict=True)
        if any(unknown > self._tolerance for _, unknown in found):
            raise self._too_large("The distribution of D", "error_bounds()")
        return times.pick([distribution for distribution, _ in found])

    def transition_matrix(self, t: int | None = None) -> TransitionMatrix:
        """The paper's Q(t), which leads from the faulty states at t − 1 to those at t."""
        time = whole_number(self.num_steps if t is None else t, "t", 1, self.num_steps)
        program = self._analysis.program
        try:
            if enumeration.fits(program):
                return enumeration.transition_matrix(program, time, self._distance)
        except GaveUpError:
            pass
        raise ChainTooLargeError(
            f"Q({time}) has more states than can be listed: the limit is "
            f"{enumeration.MAX_STATES:,} and fewer on more than 6 qubits. error_bounds() needs no "
            "list of states."
        )

    def failure_probability(self) -> float:
        """P[the recorded bits are a string that the ideal circuit never gives]."""
        bounds = self._outcomes.failure(strict=True)
        return self._within_tolerance(bounds, "The failure probability", "failure_bounds()")

    def failure_bounds(self) -> Interval:
        """A proven interval for the failure probability, for every circuit."""
        return self._outcomes.failure(strict=False)

    def outcome_probabilities(self) -> dict[str, float]:
        """The noisy distribution of the recorded bits, keyed as Qiskit's counts are."""
        chances = self._outcomes.distribution()
        records = np.flatnonzero(chances > 0)
        return dict(zip(self._keys.keys(records), chances[records].tolist()))

    def outcome_probability(self, bits: str) -> float:
        """The probability of one key of the counts; its spaces are optional."""
        record = self._keys.record(bits)
        return 0.0 if record is None else self._outcomes.outcome(record)

    def expectation_value(self, observable: Any) -> float:
        """The noisy value of a ``Pauli`` or ``SparsePauliOp`` after the last step.

        Measurements and their noise play no part.
        """
        return self._outcomes.expectation(observable)

    def error_budget(self) -> ErrorBudget:
        """Which gates, qubits and readouts cause the error, ranked."""
        return self._outcomes.error_budget()
