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
from .._exceptions import ChainTooLargeError, InvalidArgumentError
from .._methods import questions
from .._methods.answers import Answer, Interval
from .._methods.choice import Chooser
from .._methods.questions import MAX_LISTED_BITS
from .._methods.support import Support, rows_of
from .._parallel import tracked
from .._program.checks import passing_outcomes
from . import confidence
from .aer_job import AerJob, batches
from .given_job import GivenJob, NotRunnableError
from .report import Sample
from .run import ACCEPTANCE, CLOSENESS, Run

# With more outcomes than these bits have, counts say little about each.
_LISTED_BITS = 10
_MOST_FOUND_BY_SHOTS = 16
_END = ["the end"]


class _Ideal(NamedTuple):
    """The outcomes that the ideal circuit can give, and their chances if they are few."""

    allows: Callable[[int], bool]
    chances: dict[int, float] | None


def compare_outcomes(run: Run) -> None:
    """Add what is wanted of the acceptance, the failure, the outcomes and their closeness."""
    ours = inside(run.chain).outcomes
    try:
        kept = ours.kept
    except ChainTooLargeError:
        run.notes.append("The outcomes were not compared: the acceptance is out of reach.")
        return
    job, shots = run.jobs.with_true_errors(), run.shots
    if job is None:
        job, shots = run.jobs.for_wide_counts(run.rng) or (None, shots)
    failure = _failure(run) if "failure_probability" in run.wanted else None
    is_twirled = job is None
    if is_twirled and failure is not None and failure.approximations:
        job = run.jobs.for_twirled_counts()
    if job is None:
        run.notes.append("The outcomes were not compared: the circuit is too large for Aer.")
        return
    if shots < run.shots:
        run.notes.append(f"To save time, the outcomes had {shots} shots of matrix product states.")
    wants_closeness = not (is_twirled or run.wanted.isdisjoint(CLOSENESS))
    ideal = _ideal(run, job) if wants_closeness or (failure and ours.correct is None) else None
    is_listable = len(job.program.outputs) <= _LISTED_BITS
    if not (ideal or ours.correct or ours.selected or is_listable):
        run.notes.append("The outcomes were not compared: they are too many. Try correct=.")
        return
    try:
        counts = _counts(job, shots, run.rng)
    except (NotRunnableError, QiskitError, RuntimeError):
        if not isinstance(job, GivenJob):
            raise
        job = AerJob(job.program, job.method)
        counts = _counts(job, shots, run.rng)
    run.done.append(job)
    # Given their number, the shots that are kept are independent draws from the kept runs.
    counts = Counter({outcome: n for outcome, n in counts.items() if ours.is_kept(outcome)})
    if ours.selected and not is_twirled:
        run.samples.append(_event(ACCEPTANCE, kept.acceptance, counts.total(), shots))
    if not counts:
        run.notes.append("The outcomes were not compared: no shot passed postselect. Use more.")
        return
    if failure is not None:
        _compare_failure(run, counts, failure, ideal)
    if is_twirled:
        run.notes.append(
            "Aer cannot run the true errors, so of the outcomes only the failure probability was "
            "compared, with the same twirl on both sides."
        )
        return
    if "outcome_probabilities" in run.wanted:
        _compare_listing(run, counts)
    if wants_closeness:
        _compare_closeness(run, counts, ideal)


def _failure(run: Run) -> Answer[Interval[float]] | None:
    ours = inside(run.chain)
    try:
        return ours.chooser.ask(ours.outcomes.failure_question, strict=False)
    except InvalidArgumentError as error:
        run.notes.append(f"The failure probability was not compared. {error}")
        return None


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
        is_possible = listed > 0
        is_possible[listed > 0] = Support.start().extended(listed.clip(0)[None]).is_possible
        if is_possible.sum() <= 2**_LISTED_BITS:
            chances = dict(zip(np.flatnonzero(is_possible).tolist(), listed[is_possible].tolist()))
        return _Ideal(is_possible.item, chances)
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


def _event(name: str, predicted: Interval[float], hits: int, shots: int) -> Sample:
    share = np.array([hits / shots])
    around = partial(confidence.of_events, share, shots)
    return Sample(name, _END, _at_the_end(predicted), share, around)


def _compare_failure(
    run: Run, counts: Counter[int], failure: Answer[Interval[float]], ideal: _Ideal | None
) -> None:
    correct = inside(run.chain).outcomes.correct
    if correct is not None:
        right = sum(counts[outcome] for outcome in correct)
    elif ideal is not None:
        right = sum(n for outcome, n in counts.items() if ideal.allows(outcome))
    else:
        run.notes.append(
            "The failure probability was not compared: the ideal outcomes are out of reach. Name "
            "the right ones with correct=."
        )
        return
    shots = counts.total()
    run.samples.append(_event("failure_probability", failure.value, shots - right, shots))
    if failure.caution is not None:
        run.notes.append(str(failure.caution))


def _compare_listing(run: Run, counts: Counter[int]) -> None:
    ours, shots, answer = inside(run.chain), counts.total(), None
    outputs, kept = ours.chooser.model.program.outputs, ours.outcomes.kept
    free = {clbit: bit for bit, clbit in enumerate(outputs) if clbit not in ours.outcomes.selected}
    if not free:
        run.notes.append("The outcomes were not compared one by one: postselect leaves only one.")
        return
    if len(free) <= _LISTED_BITS:
        answer = ours.chooser.ask(questions.Listing(tuple(free), kept=kept), strict=True)
    if answer is None:
        run.notes.append("The outcomes were not compared one by one: they are too many to list.")
        return
    listed = [kept.pattern(outputs)[1]]
    for bit in free.values():
        listed += [outcome | 1 << bit for outcome in listed]
    shares = np.array([counts[outcome] for outcome in listed]) / shots
    shown = (answer.value != 0) | (shares > 0)
    keys = CountKeys.of_counts(ours.circuit, outputs).keys(rows_of(listed, len(outputs))[shown])
    chances = answer.value[shown]
    predicted = Interval(np.maximum(chances - answer.width, 0), chances + answer.width)
    around = partial(confidence.of_events, shares[shown], shots)
    run.samples.append(Sample("outcome_probabilities", keys, predicted, shares[shown], around))


def _compare_closeness(run: Run, counts: Counter[int], ideal: _Ideal | None) -> None:
    ours = inside(run.chain)
    missing = "The total variation and the Hellinger fidelity were not compared: "
    if ideal is None or ideal.chances is None:
        run.notes.append(missing + "the ideal circuit has too many outcomes for counts to tell.")
        return
    outcomes = list(filter(ours.outcomes.is_kept, ideal.chances))
    if not outcomes:
        run.notes.append(missing + "no run of the ideal circuit passes postselect.")
        return
    answer = ours.chooser.ask(questions.Closeness(kept=ours.outcomes.kept), strict=True)
    if answer is None:
        run.notes.append(missing + "the chain cannot compute them.")
        return
    shots, wanted = counts.total(), np.array([ideal.chances[outcome] for outcome in outcomes])
    wanted /= wanted.sum()
    seen = np.array([counts[outcome] for outcome in outcomes]) / shots
    variation = np.array([np.maximum(wanted - seen, 0).sum()])
    fidelity = np.array([np.sqrt(wanted * seen).sum() ** 2])
    for name, bounds, estimate, interval in zip(
        CLOSENESS,
        answer.value,
        (variation, fidelity),
        (confidence.of_total_variation, confidence.of_hellinger_fidelity),
    ):
        around = partial(interval, estimate, len(wanted), shots)
        run.samples.append(Sample(name, _END, _at_the_end(bounds), estimate, around))
