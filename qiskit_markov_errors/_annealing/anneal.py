"""``anneal``: rewrite a circuit so that fewer errors accumulate."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._exceptions import ApproximationWarning, InvalidArgumentError, warn
from .._noise.rules import Rules
from .._noise.spec import as_rules
from .objectives import TOLERANCE, Objective
from .paper.run import paper_candidates
from .settings import Candidate, Settings
from .window.run import window_candidates


@dataclass(frozen=True, eq=False)
class AnnealResult:
    """What :func:`anneal` found."""

    circuit: QuantumCircuit
    """The best circuit: a copy of the input if nothing was better."""
    before: float
    """The objective of the input."""
    after: float
    """The objective of ``circuit``."""
    history: np.ndarray
    """The objective along the winning run, from ``before`` on.

    The paper's moves give it after each iteration. Window moves give the search's own estimate
    after each temperature, and ``after`` at the end.
    """
    objective: str
    """The name of the objective, with ``"auto"`` resolved; ``"custom"`` for a function."""
    approximations: tuple[str, ...] = ()
    """What was approximated in ``before``, ``after`` or the circuit's angles.

    If empty, nothing was.
    """

    def __repr__(self) -> str:
        return (
            f"AnnealResult({self.objective}: {self.before:.6g} -> {self.after:.6g}, "
            f"{self.circuit.size()} instructions)"
        )


def anneal(
    circuit: QuantumCircuit,
    noise: Any,
    *,
    objective: str | Callable[[QuantumCircuit], float] = "auto",
    delta: float = 0.1,
    initial_state: Any = None,
    moves: str = "window",
    gate_set: Any = None,
    iterations: int | None = None,
    schedule: Callable[[int], float] | None = None,
    restarts: int = 1,
    seed: int | None = None,
    executor: Executor | None = None,
) -> AnnealResult:
    """Rewrite the Clifford parts of a circuit so that it errs less.

    The result has the same operator, global phase included, and is never worse than the input.

    Args:
        circuit: Any circuit. Whatever is not a plain Clifford gate stays as it is.
        noise: An Aer ``NoiseModel`` or error, a ``Target``, a backend or a :class:`NoiseSpec`.
        objective: ``"max_error"``, ``"error"``, ``"failure"``, ``"any_fault"`` or a function of a
            circuit. ``"auto"`` takes ``"failure"`` for a Clifford circuit whose measurements can
            fail, ``"max_error"`` for other Clifford circuits, and ``"any_fault"`` for the rest.
        delta: The threshold δ of ``"max_error"`` and ``"error"``.
        initial_state: The state that the objective starts from; all zeros by default.
        moves: ``"window"``, or the paper's ``"group"``, ``"gate_set"`` and ``"local"``, which treat
            each step as one element on the whole register and keep the number of steps.
        gate_set: The gates that may be used. By default, those that the target supports or, without
            one, those that the input uses or that have noise.
        iterations: The number of proposed moves in each restart; by default it grows with the
            circuit.
        schedule: A function from the iteration, counted from 1, to the temperature.
        restarts: The number of independent runs.
        seed: The same seed gives the same circuit.
        executor: Runs the restarts, in place of this machine's cores.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_markov_errors import NoiseSpec, anneal
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.cx(0, 1), circuit.swap(0, 1)
    >>> noise = NoiseSpec().add({"XI": 0.01}, "cx").add({"XI": 0.03}, "swap")
    >>> result = anneal(circuit, noise, objective="any_fault", seed=1)
    >>> round(result.before, 4), round(result.after, 4)
    (0.0397, 0.0199)
    """
    settings = Settings(
        objective,
        delta,
        initial_state,
        moves,
        gate_set,
        iterations,
        schedule,
        restarts,
        seed,
        executor,
    )
    return annealed(circuit, as_rules(noise), settings)


def annealed(circuit: QuantumCircuit, rules: Rules, settings: Settings) -> AnnealResult:
    """``anneal`` with its arguments already checked."""
    if not isinstance(circuit, QuantumCircuit):
        raise InvalidArgumentError(f"Expected a QuantumCircuit, not a {type(circuit).__name__}.")
    objective = Objective(circuit, rules, settings)
    propose = window_candidates if settings.moves == "window" else paper_candidates
    before = best = objective.before
    winner = None
    for candidate in propose(circuit, objective, settings):
        score = objective.score(candidate.circuit)
        if score.beats(best):
            best, winner = score, candidate
        elif winner is None or winner.circuit is circuit:
            winner = Candidate(circuit, candidate.history)
    history = np.array([before.value, *(winner.history[1:] if winner else ())])
    if settings.moves == "window":
        history = np.append(history, best.value)
    notes = objective.approximations
    if (width := max(score.upper - score.lower for score in (before, best))) > TOLERANCE:
        notes += (
            f"before and after are the midpoints of proven intervals up to {width:.1e} wide.",
        )
        warn(notes[-1], ApproximationWarning)
    result = (winner.circuit if winner else circuit).copy()
    return AnnealResult(
        result, before.value, min(best.value, before.value), history, objective.name, notes
    )
