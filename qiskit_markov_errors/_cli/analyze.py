"""The ``analyze`` command."""

from __future__ import annotations

import argparse
import warnings
from contextlib import suppress

from qiskit.quantum_info import SparsePauliOp

from .._annealing.instructions import flattened
from .._chains.budget import ErrorBudget
from .._chains.circuit_chain import CircuitChain
from .._chains.results import forgiving
from .._exceptions import (
    ChainTooLargeError,
    EveryOutcomeWarning,
    InvalidArgumentError,
    MarkovError,
    NoiseMismatchWarning,
)
from .._noise.spec import NoiseSpec
from .._program.kinds import INLINE_ERRORS
from . import pictures
from .chains import chain_of, work_limit
from .console import Console, with_options
from .inputs import Job
from .observable import observable_of
from .outputs import Outputs
from .table import Question, Table

_BUDGET_ROWS = 8
# Up to this width the budget of the state needs no contraction.
_STATE_VECTOR_QUBITS = 22
_ABOUT_OUTCOMES: dict[str, tuple[str, Question]] = {
    "failure_probability": ("P[wrong answer]", CircuitChain.failure_bounds),
    "total_variation": ("total variation", CircuitChain.total_variation_bounds),
    "hellinger_fidelity": ("Hellinger fidelity", CircuitChain.hellinger_fidelity_bounds),
}
_FIDELITY: tuple[str, Question] = ("fidelity", CircuitChain.fidelity_bounds)
_ABOUT_D = ["expected_distance", "error_probability", "max_error_probability", "max_gates"]


def analyze(arguments: argparse.Namespace, job: Job, console: Console, outputs: Outputs) -> None:
    """Answer each question that can be answered, and say why the others cannot."""
    observable = None if arguments.observable is None else observable_of(arguments.observable, job)
    # The first rows get a few seconds each. What may take minutes is asked last, of `patient`.
    limit = work_limit(job.circuit, arguments.max_work)
    chain = patient = chain_of(arguments, job, limit)
    if limit != arguments.max_work:
        patient = chain_of(arguments, job, arguments.max_work)
    _check_selection(chain, job)
    no_state, shown = _why_no_ideal_state(chain), None
    if arguments.csv or arguments.plot:
        shown = arguments.show or ("counts" if no_state or job.runs else "curves")
    if shown == "counts":
        pictures.write_counts(chain, arguments, job, outputs)
    elif shown == "curves" and no_state:
        raise no_state
    _introduce(chain, arguments, job, console)
    table = Table(console, arguments.tolerance)
    _first_rows(chain, arguments, job, table, console)
    if observable is not None:
        _about_observable(chain, observable, arguments, job, table)
    if no_state is None:
        table.row("fidelity", _FIDELITY[0], chain, _FIDELITY[1])
    if job.runs:
        _about_counts(chain, job.runs[0][1], table, console)
    budget = _budget(chain, patient, observable, table, console)
    if shown in ("budget", "map"):
        if budget is None:
            raise ChainTooLargeError(f"There is no budget to show. {table.reason('error_budget')}")
        pictures.write_budget(budget, job, shown == "map", outputs)
    if not arguments.quick:
        if no_state is None or any(map(table.is_open, _ABOUT_OUTCOMES)):
            console.say("")
        for key, (title, question) in (_ABOUT_OUTCOMES | {"fidelity": _FIDELITY}).items():
            is_hopeless = key == "hellinger_fidelity" and table.is_open("total_variation")
            if patient is not chain and table.is_open(key) and not is_hopeless:
                table.row(key, title, patient, question)
    if no_state is not None:
        table.leave_out(["fidelity", *_ABOUT_D], with_options(no_state))
    elif arguments.quick:
        table.leave_out(_ABOUT_D, "--quick leaves out the questions about the distance D.")
    else:
        _about_distances(patient, table, console, arguments.delta, arguments.gamma)
    if shown == "curves":
        pictures.write_curves(patient, arguments, outputs)
    table.close()


def _check_selection(chain: CircuitChain, job: Job) -> None:
    """Refuse bad input before the first row is printed."""
    with suppress(ChainTooLargeError):
        if not chain.acceptance_probability():
            raise InvalidArgumentError(
                "No run passes --postselect. As in Qiskit's counts, bit 0 is the rightmost."
            )
    if job.runs and not chain.kept_counts(job.runs[0][1]):
        raise InvalidArgumentError("No shot of --counts passes --postselect.")


def _why_no_ideal_state(chain: CircuitChain) -> MarkovError | None:
    """The refusal of D and the fidelity, if the circuit is dynamic, unbound or postselected."""
    try:
        # D never exceeds 1, so this takes no work.
        chain.error_bounds(1.0)
    except InvalidArgumentError as error:
        text = str(error).replace("P[D > δ]", "The distance D, like the fidelity,")
        return type(error)(text.partition(" Ask a chain")[0])
    return None


def _introduce(
    chain: CircuitChain, arguments: argparse.Namespace, job: Job, console: Console
) -> None:
    warning = _dead_gates(job)
    console.record |= {
        "num_steps": chain.num_steps,
        "active_qubits": chain.active_qubits,
        "delta": arguments.delta,
        "gamma": arguments.gamma,
        "notes": [*job.notes, *warning],
    }
    console.say(
        *warning, f"{chain.num_steps} steps on {len(chain.active_qubits)} active qubits", ""
    )


def _dead_gates(job: Job) -> list[str]:
    """A note if the level 2 that made the circuit fit has put gates where none work."""
    if job.original is None or job.device is None:
        return []
    target, count = getattr(job.device, "target", job.device), 0
    for name, qubits, _ in flattened(job.circuit):
        if name in target and name != "measure":
            reported = getattr(target[name].get(qubits), "error", None) or 0.0
            # A device reports the average infidelity, which is less than the chance of a fault.
            count += reported * (1 + 0.5 ** len(qubits)) > 0.99
    if not count:
        return []
    return [f"{count} gates landed where the device reports no working gate. Try optimize first."]


def _first_rows(
    chain: CircuitChain, arguments: argparse.Namespace, job: Job, table: Table, console: Console
) -> None:
    if arguments.postselect:
        table.row("acceptance_probability", "P[kept]", chain, CircuitChain.acceptance_probability)
    for key, (title, question) in _ABOUT_OUTCOMES.items() if job.is_measured else ():
        with warnings.catch_warnings(action="ignore", category=EveryOutcomeWarning):
            table.row(key, title, chain, question)
        if key == "failure_probability":
            is_void = console.record["no_outcome_is_wrong"] = _allows_every_outcome(chain, table)
            if is_void:
                console.say(
                    "  No outcome counts as wrong, since the ideal circuit can give each. Name the "
                    "right ones with --correct, or go by the total variation."
                )
    if arguments.postselect:
        table.leave_out(["any_fault_probability"], "P[any gate errs] is not about the kept runs.")
    else:
        title = "P[any gate errs]"
        table.row("any_fault_probability", title, chain, CircuitChain.any_fault_probability)


def _allows_every_outcome(chain: CircuitChain, table: Table) -> bool:
    if table.reason("failure_probability"):
        return False
    try:
        with warnings.catch_warnings(action="error", category=EveryOutcomeWarning):
            chain.failure_bounds()
    except EveryOutcomeWarning:
        return True
    return False


def _about_observable(
    chain: CircuitChain,
    observable: SparsePauliOp,
    arguments: argparse.Namespace,
    job: Job,
    table: Table,
) -> None:
    def value(asked: CircuitChain) -> float:
        return asked.expectation_value(observable)

    table.row("expectation_value", "observable", chain, value)
    if not any(name in INLINE_ERRORS for name, _, _ in flattened(job.circuit)):
        limit = work_limit(job.circuit, arguments.max_work)
        with warnings.catch_warnings(action="ignore", category=NoiseMismatchWarning):
            ideal = chain_of(arguments, job._replace(noise=NoiseSpec()), limit)
        table.row("ideal_expectation_value", "  without noise", ideal, value)


def _about_counts(
    chain: CircuitChain, counts: dict[str, int], table: Table, console: Console
) -> None:
    found = table.ask("comparison", chain, lambda asked: asked.compare(counts))
    console.record["comparison"] = None
    if found is not None:
        differences = [each._asdict() for each in found.differences]
        console.record["comparison"] = vars(found) | {"differences": differences}
        console.say("", f"{found!r}".replace(".\n", f"{table.caveat('comparison')}.\n", 1))


def _budget(
    chain: CircuitChain,
    patient: CircuitChain,
    observable: SparsePauliOp | None,
    table: Table,
    console: Console,
) -> ErrorBudget | None:
    """Blame the observable, or else the failure if there is one, or else the harm to the state."""
    budget = None
    if observable is not None:
        budget = table.ask("error_budget", chain, lambda asked: asked.error_budget(observable))
    elif console.record.get("failure_probability"):
        budget = table.ask("error_budget", chain, _budget_of_failure)
    if budget is None and observable is None:
        asked = patient if len(chain.active_qubits) <= _STATE_VECTOR_QUBITS else chain
        with warnings.catch_warnings(action="ignore", category=EveryOutcomeWarning):
            budget = table.ask("error_budget", asked, CircuitChain.error_budget)
    console.record["error_budget"] = None if budget is None else budget.to_records()
    console.record["error_budget_of"] = None if budget is None else budget.measure
    if budget is not None:
        console.say("", budget.table(_BUDGET_ROWS))
    return budget


def _budget_of_failure(chain: CircuitChain) -> ErrorBudget:
    with suppress(MarkovError):
        # For a Clifford circuit with Pauli noise this has the same harms, and the harmless Paulis.
        budget = chain.error_budget()
        if budget.measure == "failure" and not chain.approximations:
            return budget
    chain.clear_approximations()
    return chain.error_budget("failure")


def _about_distances(
    chain: CircuitChain, table: Table, console: Console, delta: float, gamma: float
) -> None:
    table.row("expected_distance", "E[D]", chain, CircuitChain.distance_bounds)
    table.row("error_probability", f"P[D > {delta:g}]", chain, lambda c: c.error_bounds(delta))
    key, title = "max_error_probability", f"P[max D > {delta:g}]"
    table.row(key, title, chain, lambda asked: asked.max_error_bounds(delta))
    most = None if table.reason(key) else _max_gates(chain, delta, gamma)
    console.record["max_gates"] = most
    if most is not None:
        console.say(f"{'max gates':<20}{most:<26}for {title} ≤ {gamma:g}{table.caveat(key)}")


def _max_gates(chain: CircuitChain, delta: float, gamma: float) -> int | None:
    """The number if the bounds decide it, which they often do even when they are wide."""
    lower, upper = chain.max_error_bounds(delta, range(chain.num_steps + 1))
    least, most = (int((side <= forgiving(gamma)).sum()) - 1 for side in (upper, lower))
    return least if 0 <= least == most else None
