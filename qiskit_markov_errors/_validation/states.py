"""Comparing what a chain says about the state: the curves of D, and the fidelity."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._chains.circuit_chain import inside
from .._exceptions import UnsupportedCircuitError
from .._methods.answers import Interval
from .._methods.choice import Chooser
from .._methods.distances import Distance, exceeds
from .._methods.questions import FirstPassage, MeanScore
from . import confidence, trajectories
from .jobs import recovered
from .report import Sample
from .run import Run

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
    curves: Sequence[Interval],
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
    return [
        Sample("expected_distance", steps, curves[0], mean, around_mean),
        Sample("error_probability", steps, curves[1], now, around_now),
        Sample("max_error_probability", every, curves[2], ever, around_ever),
    ]


def _spread(last: int, most: int) -> list[int]:
    """At most this many steps, evenly spaced, with the last among them."""
    return np.unique(np.linspace(last, 0, min(most, last + 1)).round().astype(int)).tolist()


def compare_distances(run: Run, delta: float, last: int) -> None:
    """Add the three curves of D up to step ``last``."""
    chain, distance = run.chain, inside(run.chain).distance
    job = run.jobs.for_distances(distance)
    if job is None:
        run.notes.append("D was not compared: Aer would need too many state vectors.")
        return
    steps = every = list(range(last + 1))
    if job.method == "stabilizer":
        most = int(_STABILIZER_WORK / (run.shots * job.program.num_qubits**3))
        steps = _spread(last, max(2, most))
    try:
        curves = [chain.distance_bounds(steps), chain.error_bounds(delta, steps)]
        curves.append(chain.max_error_bounds(delta, every))
    except UnsupportedCircuitError as error:
        run.notes.append(f"D was not compared. {error}")
        return
    if len(steps) < len(every):
        run.notes.append(f"To save time, E[D] and P[D > δ] were compared at {len(steps)} steps.")
    if job.program is not run.jobs.program:
        curves[2] = _max_of_recovered(run, delta, last) or curves[2]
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


def _max_of_recovered(run: Run, delta: float, last: int) -> Interval | None:
    """P[max D > δ] of the circuit that Aer ran. The chain's own curve is that of the true one."""
    model, distance = inside(run.chain).chooser.model, inside(run.chain).distance
    if model.states.form is None or not exceeds(distance.largest, delta):
        return None
    chooser = Chooser(recovered(model.states), model.options, quiet=True)
    answer = chooser.ask(FirstPassage(last, distance, delta), strict=False)
    return answer and answer.value.bounds(np.arange(last + 1))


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

    def around(values: np.ndarray, risk: float) -> Interval:
        if job.method == "density_matrix":
            slack = _ROUNDING_OF_AN_ERROR * (1 + len(job.program.ops))
            return Interval(values - slack, values + slack)
        return confidence.of_means(values, 1.0, run.shots, risk)

    bounds = answer.value.bounds
    kept = Interval(1 - bounds.upper, 1 - bounds.lower)
    run.samples.append(Sample("fidelity", steps, kept, 1 - lost, partial(around, 1 - lost)))
    if job.program.non_unitary_ops:
        # Programs look the same comparison up under this name too.
        run.samples.append(Sample("infidelity", steps, bounds, lost, partial(around, lost)))
    run.done.append(job)
