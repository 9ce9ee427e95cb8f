"""Comparing what a chain says about the state: the curves of D, and the fidelity."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from .._chains.circuit_chain import inside
from .._methods.answers import Interval, Value
from .._methods.choice import Chooser
from .._methods.distances import Distance, exceeds
from .._methods.model import twirl_refusal
from .._methods.questions import FirstPassage, MeanScore, Question
from .._methods.work import WORK_PER_SECOND
from . import confidence, trajectories
from .aer_job import AerJob
from .jobs import recovered
from .report import Sample
from .run import CURVES, Run

_STABILIZER_WORK = 4e9
_FIDELITY_STEPS = 11
_SAVED_ENTRIES = 2**23
# Aer drops terms below 1e-8 when it converts a channel.
_ROUNDING_OF_AN_ERROR = 1e-7


def curve_samples(
    distances: np.ndarray,
    steps: list[int],
    delta: float,
    largest: float,
    curves: Mapping[str, Interval],
) -> list[Sample]:
    """E[D] and P[D > δ] at ``steps``, and P[max D > δ] at all, from D by time and shot."""
    every, shots = list(range(len(distances))), distances.shape[1]
    if not np.isfinite(largest):
        # A user's distance has no known range, so the largest value seen stands in for it.
        largest = max(1.0, distances.max())
    bad = exceeds(distances, delta)
    mean, now = distances[steps].mean(axis=1), bad[steps].mean(axis=1)
    ever = np.logical_or.accumulate(bad).mean(axis=1)
    around_mean = partial(confidence.of_means, mean, largest, shots)
    around_now, around_ever = (partial(confidence.of_events, x, shots) for x in (now, ever))
    columns = (steps, steps, every), (mean, now, ever), (around_mean, around_now, around_ever)
    return [
        Sample(name, points, curves[name], estimate, around)
        for name, points, estimate, around in zip(CURVES, *columns)
    ]


def _spread(last: int, most: int) -> list[int]:
    """At most this many steps, evenly spaced, with the last among them."""
    return np.unique(np.linspace(last, 0, min(most, last + 1)).round().astype(int)).tolist()


def compare_distances(run: Run, delta: float, last: int) -> None:
    """Add the three curves of D up to step ``last``."""
    ours = inside(run.chain)
    model, distance = ours.chooser.model, ours.distance
    job = run.jobs.for_distances(distance)
    if job is None:
        run.notes.append("D was not compared: Aer would need too many state vectors.")
        return
    if model.states.state_notes and not model.options.may_approximate:
        run.notes.append(f"D was not compared. {twirl_refusal(model.program.non_unitary_ops[0])}")
        return
    steps = every = list(range(last + 1))
    if job.method == "stabilizer":
        most = int(_STABILIZER_WORK / (run.shots * job.program.num_qubits**3))
        steps = _spread(last, max(2, most))
    curves = _predicted_curves(run, job, delta, steps)
    if len(steps) < len(every):
        run.notes.append(f"To save time, E[D] and P[D > δ] were compared at {len(steps)} steps.")
    if job.method == "stabilizer":
        wrong = trajectories.by_stabilizers(job, set(steps), True, run.shots, run.rng)
        distances = wrong * distance.largest
    else:
        distances = trajectories.by_statevector(job, distance, every, run.shots, run.rng)
    if run.jobs.model.states.state_notes:
        run.notes.append(
            "D needs unitary errors, so for D alone Aer ran with the twirl of the others."
        )
    run.samples += curve_samples(distances, steps, delta, distance.largest, curves)
    run.done.append(job)


def _predicted_curves(run: Run, job: AerJob, delta: float, steps: list[int]) -> dict[str, Interval]:
    """Bounds on the wanted curves. Each gets about as much work as Aer does."""
    ours, last = inside(run.chain), steps[-1]
    view, options, distance = ours.chooser.model.states, ours.chooser.model.options, ours.distance
    width = job.program.num_qubits
    seconds_a_step = 1e-6 * width if job.method == "stabilizer" else 1e-8 * 2**width
    work = max(run.shots * last * seconds_a_step, 1.0) * WORK_PER_SECOND
    options = replace(options, max_work=max(work, options.max_work or 0.0))
    chooser = Chooser(view.program, options, quiet=True)

    def answer(question: Question[Value]) -> Value:
        found = chooser.ask(question, strict=False)
        assert found is not None, "P[any fault] bounds every curve."
        notes = view.state_notes + ours.chooser.model.approximated_on_the_way
        ours.chooser.announce(notes + found.approximations)
        return found.value

    mean, now, ever = CURVES
    curves = {
        mean: Interval(*np.zeros((2, len(steps)))),
        now: Interval(*np.zeros((2, len(steps)))),
        ever: Interval(*np.zeros((2, last + 1))),
    }
    can_exceed = exceeds(distance.largest, delta)
    if mean in run.wanted:
        curves[mean] = answer(MeanScore(np.array(steps), distance)).bounds
    if now in run.wanted and can_exceed:
        curves[now] = answer(MeanScore(np.array(steps), distance, delta)).bounds
    if ever in run.wanted and can_exceed:
        if job.program is not run.jobs.program and view.form is not None:
            # Between the transpiler's angles, the circuit that Aer ran has another max D.
            chooser = Chooser(recovered(view), options, quiet=True)
        curves[ever] = answer(FirstPassage(last, distance, delta)).bounds(np.arange(last + 1))
    if any(curve.width.max() > options.tolerance for curve in curves.values()):
        run.notes.append(
            f"D was compared with bounds, from {options.max_work:.0e} operations for each curve. "
            "A chain with a larger max_work may narrow them."
        )
    return curves


def compare_fidelity(run: Run, last: int) -> None:
    """Add the fidelity at some steps up to ``last``, with the true errors."""
    job, infidelity = run.jobs.with_true_errors(), Distance("infidelity")
    if job is None:
        run.notes.append("The fidelity was not compared: with its true errors, Aer cannot run it.")
        return
    steps, width = _spread(last, _FIDELITY_STEPS), job.program.num_qubits
    if job.method == "density_matrix":
        steps = _spread(last, min(_FIDELITY_STEPS, _SAVED_ENTRIES // 4**width))
    elif job.method == "stabilizer":
        most = int(_STABILIZER_WORK / (run.shots * width**3))
        steps = _spread(last, min(max(1, most), _FIDELITY_STEPS))
    answer = inside(run.chain).chooser.ask(MeanScore(np.array(steps), infidelity), strict=False)
    if answer is None:
        run.notes.append("The fidelity was not compared: the chain cannot compute it.")
        return
    if job.method == "density_matrix":
        lost = 1 - trajectories.fidelities_by_density_matrix(job, steps, run.rng)
    elif job.method == "stabilizer":
        wrong = trajectories.by_stabilizers(job, set(steps), False, run.shots, run.rng)
        lost = wrong[steps].mean(axis=1)
    else:
        lost = trajectories.by_statevector(job, infidelity, steps, run.shots, run.rng).mean(axis=1)

    def around(risk: float) -> Interval:
        if job.method == "density_matrix":
            slack = _ROUNDING_OF_AN_ERROR * (1 + len(job.program.ops))
            return Interval(1 - lost - slack, 1 - lost + slack)
        return confidence.of_means(1 - lost, 1.0, run.shots, risk)

    bounds = answer.value.bounds
    kept = Interval(1 - bounds.upper, 1 - bounds.lower)
    run.samples.append(Sample("fidelity", steps, kept, 1 - lost, around))
    run.done.append(job)
