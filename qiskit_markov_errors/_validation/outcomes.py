"""Comparing what a chain says about the recorded bits with Aer's counts, under the true errors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from qiskit.exceptions import QiskitError

from .._chains.circuit_chain import inside
from .._chains.count_keys import CountKeys
from .._methods import questions
from .._methods.answers import Interval
from .._methods.choice import Chooser
from .._methods.questions import MAX_LISTED_BITS
from .._methods.support import IMPOSSIBLE
from .._parallel import tracked
from .._program.checks import passing_outcomes
from . import confidence
from .aer_job import AerJob, batches
from .given_job import GivenJob, NotRunnableError
from .report import Sample
from .run import Run

# With more outcomes than these bits have, counts say little about each.
_LISTED_BITS = 10
_MOST_FOUND_BY_SHOTS = 16
_END = ["the end"]


class _Ideal(NamedTuple):
    """The outcomes that the ideal circuit can give, and their chances if they are few."""

    allows: Callable[[int], bool]
    chances: dict[int, float] | None


def compare_outcomes(run: Run) -> None:
    """Add the failure probability, the outcomes, the total variation and the Hellinger fidelity."""
    job, shots = run.jobs.with_true_errors(), run.shots
    if job is None:
        job, shots = run.jobs.for_wide_counts(run.rng) or (None, shots)
    is_twirled = job is None
    if is_twirled and _has_twirled_failure(run):
        job = run.jobs.for_twirled_counts()
    if job is None:
        run.notes.append("The outcomes were not compared: the circuit is too large for Aer.")
        return
    ideal = _ideal(run, job)
    if ideal is None:
        run.notes.append("The outcomes were not compared: the ideal ones are out of reach.")
        return
    if shots < run.shots:
        run.notes.append(f"To save time, the outcomes had {shots} shots of matrix product states.")
    try:
        counts = _counts(job, shots, run.rng)
    except (NotRunnableError, QiskitError, RuntimeError):
        if not isinstance(job, GivenJob):
            raise
        job = AerJob(job.program, job.method)
        counts = _counts(job, shots, run.rng)
    run.done.append(job)
    _compare_failure(run, counts, ideal)
    if is_twirled:
        run.notes.append(
            "Aer cannot run the true errors, so of the outcomes only the failure probability was "
            "compared, with the same twirl on both sides."
        )
        return
    _compare_listing(run, counts)
    _compare_closeness(run, counts, ideal)


def _has_twirled_failure(run: Run) -> bool:
    answer = inside(run.chain).chooser.ask(questions.Failure(), strict=False)
    return answer is not None and bool(answer.approximations)


def _counts(job: AerJob, shots: int, rng: np.random.Generator) -> Counter[int]:
    circuit, found = job.measuring_circuit(), Counter[int]()
    most = shots if job.method == "density_matrix" else max(16, 2**19 // (1 + len(job.program.ops)))
    for count in tracked(batches(shots, most), "Aer"):
        for memory, times in job.run(circuit, count, rng).data()["counts"].items():
            found[job.outcome(int(memory, 16))] += times
    return found


def _ideal(run: Run, job: AerJob) -> _Ideal | None:
    model = inside(run.chain).chooser.model
    outputs, chances = model.program.outputs, None
    if model.clifford_checks is not None:
        checks = model.clifford_checks[0]
        if len(outputs) - len(checks) <= _LISTED_BITS:
            possible = passing_outcomes(checks, len(outputs))
            chances = dict.fromkeys(possible, 1 / len(possible))
        return _Ideal(lambda outcome: all(check.passes(outcome) for check in checks), chances)
    chooser = Chooser(model.program.ideal(), model.options, quiet=True)
    if len(outputs) <= MAX_LISTED_BITS and (
        answer := chooser.ask(questions.Listing(tuple(outputs)), strict=True)
    ):
        listed = answer.value
        possible = np.flatnonzero(listed > IMPOSSIBLE).tolist()
        if len(possible) <= 2**_LISTED_BITS:
            chances = dict(zip(possible, listed[possible].tolist()))
        return _Ideal(lambda outcome: listed[outcome] > IMPOSSIBLE, chances)
    return _ideal_by_shots(chooser, job.method, run.rng)


def _ideal_by_shots(chooser: Chooser, method: str, rng: np.random.Generator) -> _Ideal | None:
    """Find the outcomes in noiseless shots. They are all there if their chances add up to 1."""
    if method == "stabilizer" and not chooser.model.program.has_clifford_gates:
        return None
    seen, chances = _counts(AerJob(chooser.model.program, method), 256, rng), {}
    if len(seen) > _MOST_FOUND_BY_SHOTS:
        return None
    for outcome in seen:
        answer = chooser.ask(questions.OneOutcome(outcome), strict=True)
        if answer is None:
            return None
        chances[outcome] = answer.value.midpoint
    return _Ideal(chances.__contains__, chances) if sum(chances.values()) > 1 - 1e-9 else None


def _at_the_end(bounds: Interval) -> Interval:
    return Interval(np.array([bounds.lower]), np.array([bounds.upper]))


def _compare_failure(run: Run, counts: Counter[int], ideal: _Ideal) -> None:
    shots = counts.total()
    share = np.array([sum(n for outcome, n in counts.items() if not ideal.allows(outcome)) / shots])
    predicted = _at_the_end(run.chain.failure_bounds())
    around = partial(confidence.of_events, share, shots)
    run.samples.append(Sample("failure_probability", _END, predicted, share, around))


def _compare_listing(run: Run, counts: Counter[int]) -> None:
    ours, shots, answer = inside(run.chain), counts.total(), None
    outputs = ours.chooser.model.program.outputs
    if len(outputs) <= _LISTED_BITS:
        answer = ours.chooser.ask(questions.Listing(tuple(outputs)), strict=True)
    if answer is None:
        run.notes.append("The outcomes were not compared one by one: they are too many to list.")
        return
    outcomes = sorted({*np.flatnonzero(answer.value).tolist(), *counts})
    keys = CountKeys.of_counts(ours.circuit, outputs).keys(np.array(outcomes))
    chances = answer.value[outcomes]
    predicted = Interval(np.maximum(chances - answer.width, 0), chances + answer.width)
    shares = np.array([counts[outcome] for outcome in outcomes]) / shots
    around = partial(confidence.of_events, shares, shots)
    run.samples.append(Sample("outcome_probabilities", keys, predicted, shares, around))


def _compare_closeness(run: Run, counts: Counter[int], ideal: _Ideal) -> None:
    missing = "The total variation and the Hellinger fidelity were not compared: "
    if ideal.chances is None:
        run.notes.append(missing + "the ideal circuit has too many outcomes for counts to tell.")
        return
    answer = inside(run.chain).chooser.ask(questions.Closeness(), strict=True)
    if answer is None:
        run.notes.append(missing + "the chain cannot compute them.")
        return
    shots, wanted = counts.total(), np.array(list(ideal.chances.values()))
    seen = np.array([counts[outcome] for outcome in ideal.chances]) / shots
    variation = np.array([np.maximum(wanted - seen, 0).sum()])
    fidelity = np.array([np.sqrt(wanted * seen).sum() ** 2])
    for name, bounds, estimate, interval in zip(
        ("total_variation", "hellinger_fidelity"),
        answer.value,
        (variation, fidelity),
        (confidence.of_total_variation, confidence.of_hellinger_fidelity),
    ):
        around = partial(interval, estimate, len(wanted), shots)
        run.samples.append(Sample(name, _END, _at_the_end(bounds), estimate, around))
