"""``anneal``: rewrite a circuit so that fewer errors accumulate."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import chain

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
from .accuracy import Accuracy, Rewriting
from .approximation import left_out_note, promising_thresholds
from .cost import Cost
from .ends import Preserved, PreserveLike
from .objectives import Objective
from .paper.run import paper_candidates
from .search.run import search_candidates
from .settings import Candidate, GateSetLike, ObjectiveLike, Settings
from .waiting import Waiting, with_waiting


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
        approximations: What was approximated in ``before``, ``after`` or the circuit, in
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
    preserve: PreserveLike = "operator",
    approximate: bool = False,
    correct: Iterable[str] | None = None,
) -> AnnealResult:
    """Rewrite a circuit so that it errs less.

    The result is never worse than the input. By default it has the same operator, global phase
    included. A circuit that was fitted to a device still fits it, and keeps its layout.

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
        preserve: What must stay the same. ``"operator"`` keeps the whole operator. The others take
            all qubits to start in 0: ``"state"`` keeps the final state up to a phase, ``"counts"``
            the distribution of the recorded bits, and observables their values.
        approximate: Whether small rotations may be left out where making them costs more than it
            gives. An :class:`ApproximationWarning` then tells how far that moves the result.
        correct: The right outcomes for ``"failure"``, keyed as counts are.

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
        preserve=preserve,
        approximate=approximate,
        correct=correct,
    )
    return annealed(circuit, gate_rules(noise), settings)


def annealed(
    circuit: QuantumCircuit, rules: Rules, settings: Settings, places: Sequence[int] | None = None
) -> AnnealResult:
    """``anneal`` with its arguments checked. ``places`` are as in ``Preserved``."""
    if not isinstance(circuit, QuantumCircuit):
        raise InvalidArgumentError(f"Expected a QuantumCircuit, not a {type(circuit).__name__}.")
    places = range(circuit.num_qubits) if places is None else places
    preserved = Preserved.checked(settings.preserve, circuit, places)
    if circuit.layout is not None:
        settings = replace(settings, is_routed=True)
    counted = with_waiting(rules, rules.target)
    waiting = Waiting(Rules() if callable(settings.objective) else counted)
    objective = Objective(circuit, rules, waiting, settings)
    warn_on_mismatch(rules, objective.reading.coverage)
    if objective.has_rounded:
        settings = replace(settings, angle_tolerance=ROUNDED)
    if not objective.is_builtin:
        # The search's own estimate says nothing about the user's function.
        settings = replace(settings, finalists=None)

    def candidates(kept: Preserved, negligible: float = 0.0) -> Iterable[Candidate]:
        if settings.moves != "window":
            return paper_candidates(circuit, objective, settings)
        ends = replace(objective.ends, preserved=kept, negligible=negligible)
        return search_candidates(circuit, rules, settings, ends, waiting)

    before = objective.before
    best, after = Candidate(circuit, np.zeros(0)), before
    for candidate in chain.from_iterable(map(candidates, preserved.in_turn())):
        cost = objective.cost(candidate.circuit)
        if cost.beats(after) and cost.pays_for_waiting(before):
            best, after = candidate, cost
        elif best.circuit is circuit:
            best = best._replace(history=candidate.history)

    notes = []
    if settings.approximate:
        accuracy = Accuracy(circuit, preserved, counted if settings.initial_state is None else None)
        leader, exact = Rewriting(best.circuit, places, ()), after
        for negligible in promising_thresholds(circuit, preserved, accuracy, leader, exact):
            for candidate in candidates(preserved, negligible):
                cost = objective.cost(candidate.circuit)
                rival = Rewriting(candidate.circuit, places, candidate.left_out)
                if cost.beats(exact) and cost.pays_for_waiting(before):
                    theirs, ours = accuracy.scores([(leader, after), (rival, cost)])
                    if ours < theirs:
                        best, after, leader = candidate, cost, rival
        notes = [left_out_note(leader, accuracy)] if leader.left_out else []

    history = [before.value, *best.history[1:]]
    if settings.moves == "window":
        history.append(after.value)
    result = best.circuit.copy()
    if best.circuit is not circuit:
        _private_api.forget_schedule(result)
    said = _announced(before, after, notes)
    return AnnealResult(result, before.value, after.value, np.array(history), objective.name, said)


def _announced(before: Cost, after: Cost, notes: list[str]) -> tuple[str, ...]:
    """Warn of some notes and of what was approximated in the two costs, and return it all."""
    notes = [*notes, *dict.fromkeys(before.approximations + after.approximations)]
    width = max(cost.bounds.upper - cost.bounds.lower for cost in (before, after))
    if width > TOLERANCE:
        notes.append(
            f"before and after are the midpoints of proven intervals up to {width:.1e} wide."
        )
    if notes:
        warn(" ".join(notes), ApproximationWarning)
    return tuple(notes)
