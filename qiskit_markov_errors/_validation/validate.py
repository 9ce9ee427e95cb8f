"""``validate_with_aer``: compare a chain's numbers with Aer's."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._arguments import real_number, whole_number
from .._chains import refusals
from .._chains.circuit_chain import CircuitChain, inside
from .._chains.random_chain import RandomChain, gates_and_weights
from .._exceptions import (
    ChainTooLargeError,
    InvalidArgumentError,
    UnsupportedCircuitError,
    brief,
    listing,
)
from .._methods.answers import Interval
from .._methods.distances import checked_delta
from .._methods.model import Model
from .._noise.spec import NoiseLike, as_rules, noise_model_of
from .._program.gate_noise import GateNoise
from .._program.gate_sets import GateSet
from .._program.program import Program
from .._program.reader import read
from . import outcomes, states, trajectories
from .jobs import Jobs
from .report import Sample, ValidationReport, compare
from .run import ACCEPTANCE, CURVES, OF_OUTCOMES, Run

_RANDOM_STEPS = 20
_OUR_MATCHING = "Which error follows which gate was not checked"


def validate_with_aer(
    chain: CircuitChain | RandomChain,
    delta: float = 0.1,
    *,
    shots: int = 4000,
    seed: int | None = None,
    t: int | None = None,
    noise: NoiseLike | None = None,
    confidence: float = 0.999,
    quantities: Iterable[str] | None = None,
) -> ValidationReport:
    """Run the circuit on Aer, and check that the chain's numbers agree with what Aer finds.

    The failure probability, the outcomes, the total variation, the Hellinger fidelity and the
    fidelity are compared under the true errors. The curves E[D], P[D > δ] and P[max D > δ] need
    unitary errors, so for them relaxation is twirled on both sides. A dynamic circuit has no D and
    no fidelity, so only its outcomes are compared. The same holds under ``postselect``, where the
    outcomes are those of the shots that are kept, and the acceptance is compared too.

    Given a ``NoiseModel``, Aer gets your instructions and your model, and matches the two itself.
    The report's ``notes`` name whatever was not checked, or was checked in another way.

    Args:
        chain: A :class:`CircuitChain` or :class:`RandomChain`.
        delta: The threshold δ on the distance.
        shots: The number of Aer's shots in each comparison.
        seed: Makes the run repeatable.
        t: The last step at which states are compared: by default the circuit's last, or 20 for a
            random circuit.
        noise: Other noise for Aer than the chain's, to see whether the two can be told apart.
        confidence: The probability that a correct chain passes all comparisons together.
        quantities: What to compare, by the names of the chain's methods; by default all of
            ``"failure_probability"``, ``"outcome_probabilities"``, ``"total_variation"``,
            ``"hellinger_fidelity"``, ``"acceptance_probability"``, ``"fidelity"``,
            ``"expected_distance"``, ``"error_probability"`` and ``"max_error_probability"`` that
            the chain has. The last three take the longest.

    Returns:
        The comparisons, and whether they all agree.

    Raises:
        InvalidArgumentError: If the noise depends on the state, which Aer cannot run, or the chain
            does not have one of ``quantities``.
        UnsupportedCircuitError: If the circuit has unbound parameters, or is dynamic and measures
            nothing.
        ChainTooLargeError: If Aer can make none of the comparisons.

    >>> from qiskit_markov_errors import CircuitChain, deutsch_jozsa_circuit, validate_with_aer
    >>> chain = CircuitChain(deutsch_jozsa_circuit("balanced", 2), {"X": 0.01})
    >>> validate_with_aer(chain, delta=0.1, shots=500, seed=1).agrees
    True
    >>> validate_with_aer(chain, shots=500, seed=1, noise={"X": 0.05}).agrees
    False
    """
    if not isinstance(chain, CircuitChain | RandomChain):
        raise InvalidArgumentError(
            f"Expected a CircuitChain or a RandomChain, not a {type(chain).__name__}."
        )
    shots = whole_number(shots, "shots", 1, 10**8)
    confidence = real_number(confidence, "confidence", 0.5, 1 - 1e-12)
    rng = np.random.default_rng(None if seed is None else whole_number(seed, "seed"))
    if isinstance(chain, RandomChain):
        last = whole_number(_RANDOM_STEPS if t is None else t, "t", 0, 10**4)
        wanted, method = _wanted(quantities, CURVES), "statevector"
        samples = _of_random_chain(chain, noise, delta, last, shots, rng)
        samples = [sample for sample in samples if sample.name in wanted]
        notes = [f"{_OUR_MATCHING}: this package placed the errors of the random gates."]
    else:
        last = whole_number(chain.num_steps if t is None else t, "t", 0, chain.num_steps)
        run = _of_circuit_chain(chain, noise, delta, last, shots, rng, quantities)
        samples, method, notes = run.samples, run.done[0].method, run.notes
    notes += [f"The chain is approximate. {note}" for note in chain.approximations]
    return ValidationReport(compare(samples, confidence), shots, confidence, method, tuple(notes))


def _wanted(quantities: Iterable[str] | None, known: Iterable[str]) -> frozenset[str]:
    if quantities is None:
        return frozenset(known)
    is_one = isinstance(quantities, str) or not isinstance(quantities, Iterable)
    names, known = [quantities] if is_one else list(quantities), list(known)
    for name in names or [names]:
        if name not in known:
            raise InvalidArgumentError(
                f"{brief(name)} is no quantity of this chain. Choose among {listing(known)}."
            )
    return frozenset(map(str, names))


def _refuse_state_dependence(program: Program) -> None:
    if program.is_state_dependent:
        raise InvalidArgumentError("Aer cannot run noise that depends on the state.")


def _of_random_chain(
    chain: RandomChain,
    noise: NoiseLike | None,
    delta: float,
    last: int,
    shots: int,
    rng: np.random.Generator,
) -> list[Sample]:
    gates, weights, distance = gates_and_weights(chain)
    delta, steps = checked_delta(delta, distance), list(range(last + 1))
    if noise is not None:
        gates = GateSet(gates.gates, as_rules(noise), *gates.program.start_vectors())
    _refuse_state_dependence(gates.program)
    exact = (
        chain.expected_distance(steps),
        chain.error_probability(delta, steps),
        chain.max_error_probability(delta, steps),
    )
    distances = trajectories.of_random_gates(gates, weights, distance, last, shots, rng)
    curves = {name: Interval(curve, curve) for name, curve in zip(CURVES, exact)}
    return states.curve_samples(distances, steps, delta, distance.largest, curves)


def _jobs(chain: CircuitChain, noise: NoiseLike | None, shots: int) -> Jobs:
    ours = inside(chain)
    if noise is None:
        return Jobs(ours.chooser.model, ours.circuit, noise_model_of(ours.noise), shots)
    reading = read(
        ours.circuit,
        GateNoise(as_rules(noise)),
        initial_state=ours.initial_state,
        faulty_state=ours.faulty_state,
        layers=ours.layers,
    )
    model = Model(reading.analysable(), ours.chooser.model.options)
    return Jobs(model, ours.circuit, noise_model_of(noise), shots)


def _of_circuit_chain(
    chain: CircuitChain,
    noise: NoiseLike | None,
    delta: float,
    last: int,
    shots: int,
    rng: np.random.Generator,
    quantities: Iterable[str] | None,
) -> Run:
    ours, jobs = inside(chain), _jobs(chain, noise, shots)
    delta, program = checked_delta(delta, ours.distance), jobs.program
    _refuse_state_dependence(program)
    if program.parameters:
        raise refusals.unbound(program, "What Aer finds")
    known = list(OF_OUTCOMES) if program.measurements and program.outputs else []
    notes = []
    if ours.outcomes.selected:
        known.append(ACCEPTANCE)
        notes.append("Under postselect there is no D and no fidelity.")
    elif collapse := program.collapse or ours.chooser.model.program.collapse:
        reason = f"{collapse.title} makes this a dynamic circuit, which has no D and no fidelity."
        if not program.measurements:
            raise UnsupportedCircuitError(f"{reason} Add measurements to compare its outcomes.")
        notes.append(reason)
    else:
        known += [*CURVES, "fidelity"]
    run = Run(chain, jobs, shots, rng, _wanted(quantities, known), notes=notes)
    if not run.wanted.isdisjoint(CURVES):
        states.compare_distances(run, delta, last)
    if "fidelity" in run.wanted:
        states.compare_fidelity(run, last)
    if not run.wanted.isdisjoint([*OF_OUTCOMES, ACCEPTANCE]):
        outcomes.compare_outcomes(run)
    run.samples = [sample for sample in run.samples if sample.name in run.wanted]
    if not run.samples:
        raise ChainTooLargeError(
            " ".join(
                [
                    f"Nothing could be compared on these {program.num_qubits} qubits.",
                    *run.notes,
                    "Use fewer shots or a smaller circuit.",
                ]
            )
        )
    run.notes += _unchecked(run, noise_model_of(ours.noise if noise is None else noise))
    return run


def _unchecked(run: Run, noise_model: object) -> list[str]:
    """What Aer took from this package in every comparison, and so could not contradict."""
    notes = []
    if any(job.program is not run.jobs.program for job in run.done):
        notes.append(
            "Aer's stabilizer method cannot run the angles that the transpiler left, so it ran "
            "the recovered Clifford circuit. Transpile at level 0 or 1 to check your own."
        )
    if any(op.index is None and op.name in ("waiting", "zz") for op in run.jobs.program.ops):
        notes.append("How long each qubit waits was not checked: this package made the schedule.")
    unmatched = [job.unmatched for job in run.done if job.unmatched is not None]
    if noise_model is None:
        notes.append(f"{_OUR_MATCHING}: Aer matches errors to gates only in a NoiseModel.")
    elif not unmatched:
        notes.append(f"{_OUR_MATCHING}: Aer cannot run the circuit as it is given.")
    elif names := set.intersection(*unmatched):
        notes.append(
            f"Which error follows {listing(names)} was not checked: Aer did not run it as given."
        )
    return notes
