"""``anneal``: rewrite a circuit so that fewer errors accumulate."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from qiskit.circuit import QuantumCircuit

from .. import _private_api
from .._algebra.actions import ROUNDED
from .._exceptions import ApproximationWarning, InvalidArgumentError, warn
from .._methods.model import TOLERANCE
from .._noise.mismatch import warn_on_mismatch
from .._noise.rules import Rules
from .._noise.spec import NoiseLike, gate_rules
from .._program.start import StateLike
from .cost import Cost
from .objectives import Objective
from .paper.run import paper_candidates
from .search.run import search_candidates
from .settings import GateSetLike, ObjectiveLike, Settings


@dataclass(frozen=True, eq=False)
class AnnealResult:
    """What :func:`anneal` found.

    Attributes:
        circuit: The best circuit. It is a copy of the input if nothing was better.
        before: The objective of the input.
        after: The objective of ``circuit``.
        history: The objective along the winning run, from ``before`` on. The paper's moves give
            it after each iteration. Window moves give the search's own estimate after each
            temperature, and ``after`` at the end.
        objective: The name of the objective, with ``"auto"`` resolved. It is ``"custom"`` for a
            function.
        approximations: What was approximated in ``before``, ``after`` or the circuit's angles, in
            sentences. If it is empty, nothing was.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_markov_errors import anneal
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.h(0), circuit.z(0), circuit.h(0)
        >>> result = anneal(circuit, {"Y": 0.01}, objective="any_fault", seed=1)
        >>> result
        AnnealResult(any_fault: 0.029701 -> 0.01, 1 instructions)
        >>> dict(result.circuit.count_ops()), result.approximations
        ({'x': 1}, ())
    """

    circuit: QuantumCircuit
    before: float
    after: float
    history: np.ndarray
    objective: str
    approximations: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"AnnealResult({self.objective}: {self.before:.6g} -> {self.after:.6g}, "
            f"{self.circuit.size()} instructions)"
        )


def anneal(
    circuit: QuantumCircuit,
    noise: NoiseLike,
    *,
    objective: ObjectiveLike = "auto",
    delta: float = 0.1,
    initial_state: StateLike | None = None,
    moves: str = "window",
    gate_set: GateSetLike | None = None,
    iterations: int | None = None,
    schedule: Callable[[int], float] | None = None,
    restarts: int = 1,
    seed: int | None = None,
    executor: Executor | None = None,
) -> AnnealResult:
    """Rewrite a circuit so that it errs less.

    The result has the same operator, global phase included, and is never worse than the input.
    A circuit that was fitted to a device still fits it, and keeps its layout.

    Args:
        circuit: Any circuit, also with unbound parameters or control flow. No gate moves past a
            barrier, a measurement or a labelled gate.
        noise: An Aer ``NoiseModel`` or error, a ``Target``, a backend or a :class:`NoiseSpec`.
        objective: What to lower. ``"any_fault"`` is the probability that any gate errs, and
            ``"failure"`` that of an outcome which the ideal circuit never gives. ``"error"`` is
            the probability that the faulty state ends further than ``delta`` from the ideal one,
            and ``"max_error"`` that it ever gets that far. A function of a circuit works too.
            ``"auto"`` takes ``"failure"`` for a Clifford circuit whose measurements can fail,
            ``"max_error"`` for other Clifford circuits, and ``"any_fault"`` for the rest.
        delta: The trace distance δ of ``"max_error"`` and ``"error"``.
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

    Returns:
        The best circuit, with the objective before and after.

    Raises:
        InvalidArgumentError: If an argument is not valid.
        UnsupportedCircuitError: If the objective has no meaning for the circuit. ``"any_fault"``
            fits every circuit.

    Example:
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
        objective=objective,
        delta=delta,
        initial_state=initial_state,
        moves=moves,
        gate_set=gate_set,
        iterations=iterations,
        schedule=schedule,
        restarts=restarts,
        seed=seed,
        executor=executor,
    )
    return annealed(circuit, gate_rules(noise), settings)


def annealed(circuit: QuantumCircuit, rules: Rules, settings: Settings) -> AnnealResult:
    """``anneal`` with its arguments already checked."""
    if not isinstance(circuit, QuantumCircuit):
        raise InvalidArgumentError(f"Expected a QuantumCircuit, not a {type(circuit).__name__}.")
    if circuit.layout is not None:
        settings = replace(settings, is_routed=True)
    objective = Objective(circuit, rules, settings)
    warn_on_mismatch(rules, objective.reading.coverage)
    if objective.has_rounded:
        settings = replace(settings, angle_tolerance=ROUNDED)
    if not objective.is_builtin:
        # The search's own estimate says nothing about the user's function.
        settings = replace(settings, finalists=None)

    if settings.moves == "window":
        candidates = search_candidates(circuit, rules, settings, objective.ends, objective.waiting)
    else:
        candidates = paper_candidates(circuit, objective, settings)
    before = objective.before
    best, after, run = circuit, before, np.zeros(0)
    for candidate in candidates:
        cost = objective.cost(candidate.circuit)
        if cost.beats(after) and cost.pays_for_waiting(before):
            best, after, run = candidate.circuit, cost, candidate.history
        elif best is circuit:
            run = candidate.history

    history = [before.value, *run[1:]]
    if settings.moves == "window":
        history.append(after.value)
    result = best.copy()
    if best is not circuit:
        _private_api.forget_schedule(result)
    notes = _announced(before, after)
    return AnnealResult(result, before.value, after.value, np.array(history), objective.name, notes)


def _announced(before: Cost, after: Cost) -> tuple[str, ...]:
    """Warn of what was approximated in the two costs, and return it."""
    notes = list(dict.fromkeys(before.approximations + after.approximations))
    width = max(cost.bounds.upper - cost.bounds.lower for cost in (before, after))
    if width > TOLERANCE:
        notes.append(
            f"before and after are the midpoints of proven intervals up to {width:.1e} wide."
        )
    if notes:
        warn(" ".join(notes), ApproximationWarning)
    return tuple(notes)
