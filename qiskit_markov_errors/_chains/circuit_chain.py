"""``CircuitChain``: how errors accumulate in a fixed circuit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import NamedTuple, overload

import numpy as np
from qiskit.circuit import Clbit, QuantumCircuit

from .._arguments import Steps, Times, one_of, probability, whole_number
from .._exceptions import InvalidArgumentError, brief, warn
from .._methods import questions
from .._methods.answers import DistanceDistribution, Interval, Passage, Value
from .._methods.choice import Chooser
from .._methods.distances import Distance, DistanceLike, checked_delta, exceeds
from .._methods.model import MAX_MEMORY, TOLERANCE, Options
from .._methods.questions import Question
from .._methods.transitions import TransitionMatrix
from .._noise.rules import Rules
from .._noise.spec import NoiseLike, as_rules
from .._program.gate_noise import GateNoise
from .._program.reader import read
from .._program.start import StateLike
from . import budget, comparison, observables, refusals
from .budget import ErrorBudget
from .comparison import CountsComparison
from .count_keys import CountKeys, Postselect
from .counts import CountsLike, checked_counts
from .observables import Observable, Observables
from .outcomes import Outcomes
from .refusals import by_bounds
from .results import affordable_steps


class Inside(NamedTuple):
    """What a chain was made from, for the rest of this package."""

    circuit: QuantumCircuit
    noise: NoiseLike
    rules: Rules
    chooser: Chooser
    distance: Distance
    initial_state: StateLike | None
    faulty_state: StateLike | None
    layers: bool
    outcomes: Outcomes


def inside(chain: CircuitChain) -> Inside:
    """The one way for other modules to look into a chain."""
    return chain._inside


class CircuitChain:
    """What noise does to one circuit: to its counts, its observables and its state.

    A *step* is a gate or a delay. After t steps the noiseless circuit is in the *ideal state*, and
    a run with errors is in some *faulty state*. D_t is the distance between the two: 0 if they are
    the same, and 1 if they are orthogonal. It is random, because the errors are.

    Nothing is sampled. A number is exact, or proven to lie within ``tolerance`` of the exact one,
    or comes with an :class:`ApproximationWarning`. Otherwise the method raises
    :class:`ChainTooLargeError`. Where it has a ``*_bounds`` twin, that gives a proven interval
    instead. An integer ``t`` gives a float and a sequence gives an array; the default is the last
    step.

    Args:
        circuit: The circuit. It may measure, reset and branch anywhere. Idle qubits cost nothing.
        noise: An Aer ``NoiseModel`` or error, a ``Target``, a backend or a :class:`NoiseSpec`.
        initial_state: A label or anything that ``Statevector`` accepts; all zeros by default.
        faulty_state: Where the faulty circuit starts; ``initial_state`` by default.
        distance: ``"trace"``, ``"infidelity"``, ``"root_infidelity"``, :func:`schatten`, or a
            function of the ideal and the faulty ``Statevector``.
        steps: ``"gates"`` for a step for each gate or delay, or ``"layers"``.
        twirl: Whether announced approximations are allowed; see :attr:`approximations`.
        tolerance: How far a returned number may be from the exact one.
        executor: Runs the chunks of large exact sums, in place of this machine's cores.
        max_memory: The bytes that a contraction may use. Larger ones are done in slices.
        max_work: The operations that one question may take. By default each contraction may take
            2e12, a minute or two, and up to 12 active qubits as many as a density matrix needs.
        correct: The right outcomes, keyed as counts are. Any other is a failure.
        postselect: The value that a clbit, its index or a register must have for a run to be
            kept. Outcomes and observables are then those of the kept runs. Questions about the
            state are refused.

    Raises:
        InvalidArgumentError: If an argument is not valid.
        UnsupportedCircuitError: If an instruction cannot be analysed, such as an unbounded loop.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import CircuitChain, NoiseSpec
    >>> bell = QuantumCircuit(2)
    >>> _ = bell.h(0), bell.cx(0, 1), bell.measure_all()
    >>> chain = CircuitChain(bell, NoiseSpec().add({"IX": 0.01, "ZI": 0.02, "XX": 0.1}, "cx"))
    >>> round(chain.failure_probability(), 9), round(chain.fidelity(), 9)
    (0.01, 0.97)
    >>> round(chain.expectation_value("XX"), 9), round(chain.error_probability(0.1), 9)
    (0.96, 0.03)
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        noise: NoiseLike,
        *,
        initial_state: StateLike | None = None,
        faulty_state: StateLike | None = None,
        distance: DistanceLike = "trace",
        steps: str = "gates",
        twirl: bool = True,
        tolerance: float = TOLERANCE,
        executor: Executor | None = None,
        max_memory: float = MAX_MEMORY,
        max_work: float | None = None,
        correct: Iterable[str] | None = None,
        postselect: Postselect | None = None,
    ) -> None:
        self._distance = Distance(distance)
        options = Options.checked(tolerance, twirl, executor, max_memory, max_work)
        rules, layers = as_rules(noise), one_of(steps, "steps", ["gates", "layers"]) == "layers"
        reading = read(
            circuit,
            GateNoise(rules),
            initial_state=initial_state,
            faulty_state=faulty_state,
            layers=layers,
            checks=True,
        )
        self._program = reading.checked(rules)
        self._chooser = Chooser(self._program, options)
        self._passages: dict[tuple[float, bool], Passage] = {}
        self._outcomes = Outcomes(circuit.copy(), self._chooser, correct, postselect)
        self._inside = Inside(
            self._outcomes.circuit,
            noise,
            rules,
            self._chooser,
            self._distance,
            initial_state,
            faulty_state,
            layers,
            self._outcomes,
        )

    @property
    def num_steps(self) -> int:
        """The number of steps. Barriers, measurements, resets and errors are not steps."""
        return self._program.num_steps

    @property
    def step_names(self) -> tuple[tuple[str, ...], ...]:
        """For each t from 0 on, the names or labels of the instructions that lead up to it."""
        names: list[dict[str, None]] = [{} for _ in range(self.num_steps + 1)]
        for op in self._program.ops:
            if op.index is not None and op.measurement is None:
                names[op.time][op.name] = None
        return tuple(map(tuple, names))

    @property
    def active_qubits(self) -> tuple[int, ...]:
        """The qubits that a gate, an error, a measurement or the initial state touches."""
        return tuple(self._program.active)

    @property
    def approximations(self) -> tuple[str, ...]:
        """What has been approximated for the answers so far. If empty, nothing has."""
        return tuple(self._chooser.approximations)

    def clear_approximations(self) -> None:
        """Empty :attr:`approximations`, so that it tells what the answers from now on rest on."""
        self._chooser.approximations.clear()
        self._passages.clear()

    def __repr__(self) -> str:
        return (
            f"CircuitChain({self.num_steps} steps on {len(self.active_qubits)} active qubits, "
            f"distance={self._distance.given!r}, approximations={len(self.approximations)})"
        )

    def _ask(
        self, question: Question[Value], what: str, instead: str, strict: bool = True
    ) -> Value:
        answer = self._chooser.ask(question, strict=strict)
        if answer is None:
            raise refusals.unanswered(self._chooser, what, instead, question.needs_unitaries)
        return answer.value

    # Counts and observables

    def failure_probability(self) -> float:
        """The chance of a wrong answer.

        That is an outcome not in ``correct``. Without that argument, it is one that the ideal
        circuit never gives.

        Raises:
            ChainTooLargeError: If it is out of reach. :meth:`failure_bounds` still answers.

        Warns:
            UserWarning: Without ``correct``, if the ideal circuit can give every outcome, or gives
                some so rarely that they probably should not count as right.
        """
        return self._outcomes.failure(strict=True).midpoint

    def failure_bounds(self) -> Interval[float]:
        """A proven interval for :meth:`failure_probability`."""
        return self._outcomes.failure(strict=False)

    def acceptance_probability(self) -> float:
        """The share of the runs that ``postselect`` keeps; 1 without it.

        Raises:
            ChainTooLargeError: If it is out of reach.
        """
        return self._outcomes.acceptance().midpoint

    def total_variation(self) -> float:
        """Half the sum of the differences between the noisy and the ideal chance of each outcome.

        It is 0 for equal distributions and 1 for those with no outcome in common.

        Raises:
            ChainTooLargeError: If it is out of reach. :meth:`total_variation_bounds` still answers.
        """
        return self._outcomes.overlap(only_variation=True, strict=True).total_variation.midpoint

    def total_variation_bounds(self) -> Interval[float]:
        """A proven interval for :meth:`total_variation`."""
        return self._outcomes.overlap(only_variation=True, strict=False).total_variation

    def hellinger_fidelity(self) -> float:
        """Qiskit's ``hellinger_fidelity`` of the noisy and the ideal distribution of outcomes.

        Raises:
            ChainTooLargeError: If it is out of reach. :meth:`hellinger_fidelity_bounds` still
                answers.
        """
        return self._outcomes.overlap(only_variation=False, strict=True).hellinger_fidelity.midpoint

    def hellinger_fidelity_bounds(self) -> Interval[float]:
        """A proven interval for :meth:`hellinger_fidelity`."""
        return self._outcomes.overlap(only_variation=False, strict=False).hellinger_fidelity

    def outcome_probabilities(
        self, clbits: Iterable[int | Clbit] | None = None
    ) -> dict[str, float]:
        """The noisy distribution of the recorded bits, readout errors included.

        Args:
            clbits: A register, or some clbits or their indices, to get the marginal on those.

        Returns:
            The probability of each possible outcome, keyed as Qiskit's counts are, or with
            ``clbits`` as ``marginal_distribution`` keys them.

        Raises:
            ChainTooLargeError: For more than 22 bits, or if it is out of reach.
        """
        return self._outcomes.probabilities(clbits)

    def ideal_probabilities(self, clbits: Iterable[int | Clbit] | None = None) -> dict[str, float]:
        """:meth:`outcome_probabilities` without noise.

        Raises:
            ChainTooLargeError: For more than 22 bits, or if it is out of reach.
        """
        return self._outcomes.probabilities(clbits, is_ideal=True)

    def outcome_probability(self, bits: str) -> float:
        """The noisy probability of one outcome, on any number of bits.

        Args:
            bits: A key of Qiskit's counts. Its spaces are optional.

        Raises:
            ChainTooLargeError: If it is out of reach.
        """
        return self._outcomes.probability(bits)

    def compare(self, counts: CountsLike) -> CountsComparison:
        """Whether this noise explains counts that were measured, and where they differ most.

        The p-value is valid at any number of shots. Above 12 bits it rests on single bits, on
        neighbouring pairs and on the commonest outcomes, and errs on the large side.

        Args:
            counts: A dictionary, a ``BitArray`` or a sampler's result for one pub. Keys may have
                spaces or be hexadecimal.

        Raises:
            InvalidArgumentError: If the counts do not fit the circuit.
            ChainTooLargeError: If even the chances of a few bits are out of reach.
        """
        return comparison.compare(self._outcomes, counts)

    def kept_counts(
        self, counts: CountsLike, clbits: Iterable[int | Clbit] | None = None
    ) -> dict[str, int]:
        """The measured counts that ``postselect`` keeps, keyed as :meth:`outcome_probabilities` is.

        Raises:
            InvalidArgumentError: If the counts do not fit the circuit.
        """
        circuit, selected = self._outcomes.circuit, self._outcomes.selected
        rows, shots = checked_counts(counts, circuit, list(self._program.outputs))
        is_kept = (rows[:, list(selected)] == list(selected.values())).all(axis=1)
        keys = CountKeys.of_counts(circuit, range(circuit.num_clbits))
        if clbits is not None:
            keys = CountKeys.of_marginal(circuit, range(circuit.num_clbits), clbits)
        found = Counter[str]()
        for key, number in zip(keys.keys(rows[is_kept][:, keys.written]), shots[is_kept].tolist()):
            found[key] += number
        return dict(found)

    @overload
    def expectation_value(self, observable: Observable) -> float: ...  # type: ignore[overload-overlap]

    @overload
    def expectation_value(self, observable: Observables) -> np.ndarray: ...

    def expectation_value(self, observable: Observable | Observables) -> float | np.ndarray:
        """The noisy value of an observable at the end of the circuit.

        Final measurements and their noise play no part, unless ``postselect`` reads them.

        Args:
            observable: What an Estimator takes: a label, a ``Pauli``, a ``SparsePauliOp``, a
                ``SparseObservable`` or a dictionary from labels to coefficients; or a list.

        Returns:
            A float for one observable, and an array for a list.

        Raises:
            ChainTooLargeError: If it is out of reach.
        """
        sums = observables.pauli_sums(observable, self._program)
        question = observables.question_of(sums, kept=self._outcomes.kept)
        values = observables.values(self._chooser, sums, question)
        if values is None:
            raise observables.refusal(self._chooser, question)
        return values.reshape(sums.shape) if sums.shape else float(values[0, 0])

    def error_budget(self, of: Observable | None = None) -> ErrorBudget:
        """Which gates, qubits, waits and readouts cause the error, by what each does alone.

        Args:
            of: ``"failure"``, ``"fidelity"`` or one observable. A source's ``harm`` is then the
                rise in failure, the loss of fidelity, or the signed shift of the value. By default
                it is ``"failure"`` for a chain with ``correct`` or ``postselect``, and for a
                Clifford circuit that can fail. Otherwise it is the harm to the state, with each
                readout's own error beside it.

        Raises:
            ChainTooLargeError: If the quantity itself does not contract.
            InvalidArgumentError: If the noise depends on the state.
        """
        if of is None and (self._outcomes.correct or self._outcomes.selected):
            of = "failure"
        question: Question[questions.Blame] = (
            questions.Harms() if of is None else self._harms_to(of)
        )
        answer = self._chooser.ask(question, strict=False)
        if answer is None:
            raise refusals.no_budget(self._chooser)
        if answer.caution is not None:
            warn(str(answer.caution), type(answer.caution))
        return budget.ranked(*answer.value, is_signed=of is not None)

    def _harms_to(self, of: Observable) -> questions.HarmsTo:
        if isinstance(of, str) and of == "failure":
            return questions.HarmsTo(self._outcomes.failure_question)
        if isinstance(of, str) and of == "fidelity":
            self._times(None, "The fidelity")
            return questions.HarmsTo(None)
        is_word = isinstance(of, str) and not set(of) <= set("IXYZ01+-rli")
        sums = None if is_word else observables.pauli_sums(of, self._program)
        if sums is None or sums.shape:
            raise InvalidArgumentError(
                f'of must be "failure", "fidelity" or one observable, but it is {brief(of)}.'
            )
        question = observables.question_of(sums, kept=self._outcomes.kept)
        return questions.HarmsTo(question, sums.weights.toarray()[0])

    # The state

    def _times(self, t: Steps | None, what: str) -> Times:
        refusals.check_every_run(self._outcomes.selected, what)
        times = Times(t, self.num_steps)
        refusals.check_pure(self._chooser, int(times.distinct.max(initial=0)), what)
        return times

    @overload
    def fidelity(self, t: int | None = None) -> float: ...

    @overload
    def fidelity(self, t: Iterable[int]) -> np.ndarray: ...

    def fidelity(self, t: Steps | None = None) -> float | np.ndarray:
        """⟨ideal|ρ|ideal⟩ for the noisy state ρ after ``t`` steps: 1 if the noise did no harm.

        Raises:
            ChainTooLargeError: If it is out of reach. :meth:`fidelity_bounds` still answers.
            UnsupportedCircuitError: After a reset, or a measurement that the circuit acts on.
        """
        return self._fidelity(t, strict=True).midpoint

    @overload
    def fidelity_bounds(self, t: int | None = None) -> Interval[float]: ...

    @overload
    def fidelity_bounds(self, t: Iterable[int]) -> Interval[np.ndarray]: ...

    def fidelity_bounds(self, t: Steps | None = None) -> Interval[float] | Interval[np.ndarray]:
        """A proven interval for :meth:`fidelity`."""
        return self._fidelity(t, strict=False)

    def _fidelity(self, t: Steps | None, strict: bool) -> Interval:
        times = self._times(t, "The fidelity")
        question = questions.MeanScore(times.distinct, Distance("infidelity"))
        instead = f"{by_bounds('fidelity_bounds()')} Outcomes and local observables may cost less."
        lost = self._ask(question, "The fidelity", instead, strict).bounds
        return Interval(times.answer(1 - lost.upper), times.answer(1 - lost.lower))

    @overload
    def any_fault_probability(self, t: int | None = None) -> float: ...

    @overload
    def any_fault_probability(self, t: Iterable[int]) -> np.ndarray: ...

    def any_fault_probability(self, t: Steps | None = None) -> float | np.ndarray:
        """The chance that some error, harmless or not, has occurred by step ``t``.

        Errors of measurements do not count, so the failure probability can be larger.

        Warns:
            UserWarning: If it is 1 because a small coherent error, such as a detuning, always acts.
        """
        refusals.check_every_run(self._outcomes.selected, "P[any fault]")
        times = Times(t, self.num_steps)
        weights = self._ask(
            questions.NoFault(times.distinct), "P[any fault]", "Ask for an earlier t."
        )
        if np.isinf(weights).any():
            refusals.warn_of_certain_errors(self._program.until(int(times.distinct.max())))
        return times.answer(0.0 - np.expm1(-weights))

    def _mean(self, t: Steps | None, delta: float | None, strict: bool) -> Interval:
        what, instead = "E[D]", "Like error_bounds(), distance_bounds()"
        if delta is not None:
            what, instead = "P[D > δ]", "error_bounds()"
        times = self._times(t, what)
        if delta is not None and not exceeds(self._distance.largest, delta):
            return Interval(*map(times.answer, np.zeros((2, len(times.distinct)))))
        question = questions.MeanScore(times.distinct, self._distance, delta)
        means = self._ask(question, what, by_bounds(instead), strict)
        return Interval(*map(times.answer, means.bounds))

    def _passage(self, delta: float, t: Steps | None, strict: bool, at: bool = False) -> Interval:
        delta = checked_delta(delta, self._distance)
        what = "The hitting time" if at else "P[max D > δ]"
        times = self._times(t, what)
        last = int(times.distinct.max(initial=0))
        known = self._passages.get((delta, strict))
        if not exceeds(self._distance.largest, delta):
            known = Passage(*np.zeros((2, last + 1)))
        elif known is None or not known.covers(last, self._chooser.model.options.tolerance):
            question = questions.FirstPassage(last, self._distance, delta)
            known = self._ask(question, what, by_bounds("max_error_bounds()"), strict)
            self._passages[delta, strict] = known
        return Interval(*map(times.answer, known.bounds(times.distinct, at)))

    @overload
    def expected_distance(self, t: int | None = None) -> float: ...

    @overload
    def expected_distance(self, t: Iterable[int]) -> np.ndarray: ...

    def expected_distance(self, t: Steps | None = None) -> float | np.ndarray:
        """E[D_t], the mean distance from the ideal state after ``t`` steps.

        Raises:
            ChainTooLargeError: If it is out of reach. :meth:`distance_bounds` still answers.
        """
        return self._mean(t, None, strict=True).midpoint

    @overload
    def distance_bounds(self, t: int | None = None) -> Interval[float]: ...

    @overload
    def distance_bounds(self, t: Iterable[int]) -> Interval[np.ndarray]: ...

    def distance_bounds(self, t: Steps | None = None) -> Interval[float] | Interval[np.ndarray]:
        """A proven interval for :meth:`expected_distance`."""
        return self._mean(t, None, strict=False)

    @overload
    def error_probability(self, delta: float, t: int | None = None) -> float: ...

    @overload
    def error_probability(self, delta: float, t: Iterable[int]) -> np.ndarray: ...

    def error_probability(self, delta: float, t: Steps | None = None) -> float | np.ndarray:
        """P[D_t > δ], the chance of being further than ``delta`` from the ideal state at step t.

        Raises:
            ChainTooLargeError: If it is out of reach. :meth:`error_bounds` still answers.
        """
        return self._mean(t, checked_delta(delta, self._distance), strict=True).midpoint

    @overload
    def error_bounds(self, delta: float, t: int | None = None) -> Interval[float]: ...

    @overload
    def error_bounds(self, delta: float, t: Iterable[int]) -> Interval[np.ndarray]: ...

    def error_bounds(
        self, delta: float, t: Steps | None = None
    ) -> Interval[float] | Interval[np.ndarray]:
        """A proven interval for :meth:`error_probability`, at any width."""
        return self._mean(t, checked_delta(delta, self._distance), strict=False)

    @overload
    def max_error_probability(self, delta: float, t: int | None = None) -> float: ...

    @overload
    def max_error_probability(self, delta: float, t: Iterable[int]) -> np.ndarray: ...

    def max_error_probability(self, delta: float, t: Steps | None = None) -> float | np.ndarray:
        """P[max D > δ], the chance of having been further than ``delta`` at some step up to t.

        Raises:
            ChainTooLargeError: If it is out of reach. :meth:`max_error_bounds` still answers.
        """
        return self._passage(delta, t, strict=True).midpoint

    @overload
    def max_error_bounds(self, delta: float, t: int | None = None) -> Interval[float]: ...

    @overload
    def max_error_bounds(self, delta: float, t: Iterable[int]) -> Interval[np.ndarray]: ...

    def max_error_bounds(
        self, delta: float, t: Steps | None = None
    ) -> Interval[float] | Interval[np.ndarray]:
        """A proven interval for :meth:`max_error_probability`, at any width."""
        return self._passage(delta, t, strict=False)

    @overload
    def hitting_time_probability(self, delta: float, t: int | None = None) -> float: ...

    @overload
    def hitting_time_probability(self, delta: float, t: Iterable[int]) -> np.ndarray: ...

    def hitting_time_probability(self, delta: float, t: Steps | None = None) -> float | np.ndarray:
        """The chance that step ``t`` is the first at which D exceeds ``delta``.

        Raises:
            ChainTooLargeError: If it is out of reach. :meth:`max_error_bounds` still answers.
        """
        return self._passage(delta, t, strict=True, at=True).midpoint

    def max_gates(self, delta: float, gamma: float) -> int:
        """How many steps can run before the chance that D has exceeded ``delta`` passes ``gamma``.

        Returns:
            The largest such t, at most ``num_steps``.

        Raises:
            InvalidArgumentError: If the chance is above ``gamma`` even at t = 0.
        """
        gamma = probability(gamma, "gamma")
        return affordable_steps(self.max_error_probability(delta, range(self.num_steps + 1)), gamma)

    @overload
    def distance_distribution(self, t: int | None = None) -> DistanceDistribution: ...

    @overload
    def distance_distribution(self, t: Iterable[int]) -> list[DistanceDistribution]: ...

    def distance_distribution(
        self, t: Steps | None = None
    ) -> DistanceDistribution | list[DistanceDistribution]:
        """The values that D takes after ``t`` steps, and their probabilities.

        Raises:
            ChainTooLargeError: If it is out of reach. :meth:`error_bounds` still answers.
        """
        times = self._times(t, "The distribution of D")
        question = questions.Distributions(times.distinct, self._distance)
        instead = by_bounds("error_bounds()")
        return times.pick(self._ask(question, "The distribution of D", instead))

    def transition_matrix(self, t: int | None = None) -> TransitionMatrix:
        """The chances of going from each faulty state at step t − 1 to each at step ``t``.

        This is Q(t) in Ma and Sanders' paper.

        Raises:
            ChainTooLargeError: If there are too many faulty states to list.
        """
        time = whole_number(self.num_steps if t is None else t, "t", 1, self.num_steps)
        self._times(time, "The transition matrix")
        question = questions.Transitions(time, self._distance)
        answer = self._chooser.ask(question, strict=True)
        if answer is None:
            raise refusals.no_transitions(self._chooser, time)
        return answer.value
