"""``validate_with_aer``: compare a chain's numbers with sampled trajectories."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments import real_number, whole_number
from .._chains.circuit_chain import CircuitChain
from .._chains.distance_routes import DistanceRoutes
from .._chains.random_chain import RandomChain
from .._chains.results import Interval
from .._exceptions import ChainTooLargeError, InvalidArgumentError
from .._methods.distances import Distance, checked_delta, exceeds
from .._noise.rules import twirled
from .._noise.spec import as_rules, noise_model_of
from .._program.gate_sets import GateSet
from .._program.program import Program
from . import trajectories
from .aer_circuits import AerCircuits
from .report import Sample, ValidationReport, compare

_RANDOM_STEPS = 20
_STATEVECTOR_QUBITS = 6
_MAX_AMPLITUDES = 2e10
_OWN_NOISE_QUBITS = 12
_STABILIZER_WORK = 4e9
_LISTED_BITS = 10


def validate_with_aer(
    chain: CircuitChain | RandomChain,
    delta: float = 0.1,
    *,
    shots: int = 4000,
    seed: int | None = None,
    t: int | None = None,
    noise: Any = None,
    confidence: float = 0.999,
) -> ValidationReport:
    """Run Aer, and compare E[D_t], P[D_t > δ], P[max D > δ] and the measured outcomes.

    Aer gets your own error objects and, for a ``NoiseModel``, matches them to gates itself. It runs
    on the active qubits only, and with the stabilizer method on wide Clifford circuits.

    Args:
        chain: A :class:`CircuitChain` or :class:`RandomChain`.
        delta: The threshold δ.
        shots: The number of trajectories.
        seed: Makes the run repeatable.
        t: The last step to compare: by default that of the circuit, or 20 for a random one.
        noise: Other noise for Aer than the chain's, to see whether the two can be told apart.
        confidence: The probability that a correct chain passes all comparisons together.

    >>> from qiskit_markov_errors import CircuitChain, deutsch_jozsa_circuit, validate_with_aer
    >>> chain = CircuitChain(deutsch_jozsa_circuit("balanced", 2), {"X": 0.01})
    >>> validate_with_aer(chain, delta=0.1, shots=1000, seed=1).agrees
    True
    """
    if not isinstance(chain, CircuitChain | RandomChain):
        raise InvalidArgumentError(f"Expected a CircuitChain or a RandomChain, not {chain!r}.")
    delta, shots = checked_delta(delta, chain._distance), whole_number(shots, "shots", 1, 10**8)
    confidence = real_number(confidence, "confidence", 0.5, 1 - 1e-12)
    rng = np.random.default_rng(None if seed is None else whole_number(seed, "seed"))
    if isinstance(chain, RandomChain):
        last = whole_number(_RANDOM_STEPS if t is None else t, "t", 0, 10**4)
        samples = _random_samples(chain, noise, delta, last, shots, rng)
        method = "statevector"
        notes = []
    else:
        last = whole_number(chain.num_steps if t is None else t, "t", 0, chain.num_steps)
        run = _CircuitRun(chain, noise, shots, rng)
        samples, method, notes = run.samples(delta, last), run.method, run.notes
    notes += [f"The chain is approximate. {note}" for note in chain.approximations]
    return ValidationReport(
        compare(samples, shots, confidence), shots, confidence, method, tuple(notes)
    )


def _refuse_state_dependence(program: Program) -> None:
    if program.is_state_dependent:
        raise InvalidArgumentError("Aer cannot run noise that depends on the state.")


def _curve_samples(
    distances: np.ndarray,
    steps: list[int],
    delta: float,
    largest: float,
    predict: list[Callable[..., Interval]],
) -> list[Sample]:
    every, bad = list(range(len(distances))), exceeds(distances, delta)
    mean = predict[0](steps)
    if not np.isfinite(largest):
        # A user's distance has no known range, so the largest value seen stands in for it.
        largest = max(1.0, distances.max())
    ever = np.logical_or.accumulate(bad).mean(axis=1)
    return [
        Sample("expected_distance", steps, mean, distances[steps].mean(axis=1), largest),
        Sample("error_probability", steps, predict[1](delta, steps), bad[steps].mean(axis=1)),
        Sample("max_error_probability", every, predict[2](delta, every), ever),
    ]


def _random_samples(
    chain: RandomChain, noise: Any, delta: float, last: int, shots: int, rng: np.random.Generator
) -> list[Sample]:
    gates = chain._gates
    if noise is not None:
        gates = GateSet(gates.gates, as_rules(noise), *gates.program.start_vectors())
    _refuse_state_dependence(gates.program)
    distances = trajectories.of_random_gates(
        gates, chain._weights, chain._distance, last, shots, rng
    )
    methods = (chain.expected_distance, chain.error_probability, chain.max_error_probability)
    predict: list[Any] = [lambda *args, f=f: Interval(*[f(*args)] * 2) for f in methods]
    return _curve_samples(distances, list(range(last + 1)), delta, chain._distance.largest, predict)


class _CircuitRun:
    """The choice of Aer's method for one circuit, and the runs."""

    def __init__(
        self, chain: CircuitChain, noise: Any, shots: int, rng: np.random.Generator
    ) -> None:
        self._chain, self._shots, self._rng = chain, shots, rng
        self._analysis = analysis = (
            chain._analysis if noise is None else chain._analysis.under(as_rules(noise))
        )
        self._model = noise_model_of(chain._noise if noise is None else noise)
        self._program = analysis.given
        self.notes: list[str] = []
        _refuse_state_dependence(analysis.given)
        width, self.method = analysis.given.num_qubits, "statevector"
        fits = shots * (analysis.given.num_steps + 1) * 2.0 ** min(width, 99) <= _MAX_AMPLITUDES
        flips_only = chain._distance.is_builtin and all(
            m.is_classical for m in self._program.measurements
        )
        if flips_only and analysis.is_pauli_clifford and analysis.given.has_clifford_gates:
            self.method = "stabilizer" if width > _STATEVECTOR_QUBITS else "statevector"
        elif (
            flips_only
            and analysis.form
            and (analysis.is_pauli_clifford or analysis.may_twirl_frames)
            and (width > _OWN_NOISE_QUBITS or not fits)
        ):
            self.method, self._model = "stabilizer", None
            ops = [
                op._replace(error=op.error and twirled(op.error))
                for op in analysis.form.program.ops
            ]
            self._program = replace(analysis.form.program, ops=ops)
            self.notes.append(
                "Aer's stabilizer method cannot run the angles that the transpiler left, so it ran "
                "the recovered Clifford circuit. Transpile at level 0 or 1 to check your own."
            )
        elif not (fits and analysis.given.has_matrices):
            raise ChainTooLargeError(
                f"Aer would need {shots} state vectors on {width} qubits at each of "
                f"{analysis.given.num_steps + 1} steps. Use fewer shots or a smaller circuit."
            )

    def _builder(self, program: Program, unitary: bool = True) -> AerCircuits:
        method = self.method if unitary else "statevector"
        return AerCircuits(program, method, unitary, self._analysis.circuit, self._model)

    def samples(self, delta: float, last: int) -> list[Sample]:
        chain, steps = self._chain, list(range(last + 1))
        program = replace(
            self._program, ops=[op for op in self._program.ops if op.time <= last], num_steps=last
        )
        if self.method == "stabilizer":
            most = max(2, int(_STABILIZER_WORK / (self._shots * program.num_qubits**3)))
            if most < len(steps):
                steps = np.unique(np.linspace(0, last, most).round().astype(int)).tolist()
                self.notes.append(
                    f"To save time, E[D] and P[D > δ] were compared at {len(steps)} steps."
                )
            wrong = trajectories.by_stabilizers(
                self._builder(program), set(steps), self._shots, self._rng
            )
            distances = wrong * chain._distance.largest
        else:
            distances = trajectories.by_statevector(
                self._builder(program), chain._distance, self._shots, self._rng
            )
        predict: list[Any] = [chain.distance_bounds, chain.error_bounds, chain.max_error_bounds]
        if self._program is not self._analysis.given and self._analysis is chain._analysis:
            predict[2] = self._twirled_max_bounds
        samples = _curve_samples(distances, steps, delta, chain._distance.largest, predict)
        untwirled = (
            bool(self._analysis.given.non_unitary_places())
            and self._program is self._analysis.given
        )
        if untwirled:
            untwirled = program.num_qubits <= _OWN_NOISE_QUBITS
            self.notes.append(
                "D needs unitary errors, so its trajectories ran with Qiskit's twirl of the others."
                + " The mean infidelity and the outcomes ran with the errors as given." * untwirled
            )
        samples += [self._infidelity(program)] if untwirled else []
        return samples + (self._outcomes(not untwirled) if self._program.measurements else [])

    def _twirled_max_bounds(self, delta: float, steps: list[int]) -> Interval:
        passage = self._analysis.syndromes.passage(1e-6)
        can_exceed = exceeds(self._chain._distance.largest, delta)
        return passage._replace(hits=passage.hits * can_exceed).bounds(np.array(steps))

    def _infidelity(self, program: Program) -> Sample:
        """The one mean that does not depend on how a channel is split into trajectories."""
        distance, steps = Distance("infidelity"), np.arange(program.num_steps + 1)
        values = trajectories.by_statevector(
            self._builder(program, False), distance, self._shots, self._rng
        )
        routes = DistanceRoutes(self._chain._analysis, distance, 1e-6)
        bounds = routes.mean_bounds(steps, strict=False)
        return Sample("infidelity", steps.tolist(), bounds, values.mean(axis=1), 1.0)

    def _outcomes(self, unitary: bool) -> list[Sample]:
        chain, program = self._chain, self._program
        program = replace(program, ops=[op for op in program.ops if not op.after_measurement])
        counts: Counter[int] = trajectories.measured_records(
            self._builder(program, unitary), self._shots, self._rng
        )
        try:
            fails = chain._outcomes.failure_test()
            listed = (
                chain._outcomes.distribution()
                if len(program.measurements) <= _LISTED_BITS
                else None
            )
        except ChainTooLargeError:
            self.notes.append(
                "The outcomes were not compared, because the chain cannot compute them."
            )
            return []
        failed = np.array(
            [sum(count for record, count in counts.items() if fails(record)) / self._shots]
        )
        samples = [
            Sample(
                "failure_probability",
                ["the end"],
                Interval(*np.array([chain.failure_bounds()]).T),
                failed,
            )
        ]
        if listed is not None:
            records = np.array(sorted({*np.flatnonzero(listed).tolist(), *counts}))
            seen = np.array([counts[record] for record in records.tolist()]) / self._shots
            samples.append(
                Sample(
                    "outcome_probabilities",
                    chain._keys.keys(records),
                    Interval(*[listed[records]] * 2),
                    seen,
                )
            )
        return samples
