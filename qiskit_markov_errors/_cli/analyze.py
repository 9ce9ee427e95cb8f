"""The ``analyze`` command."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from .. import _plots
from .._chains import refusals
from .._chains.circuit_chain import CircuitChain, inside
from .._chains.results import forgiving
from .._methods.answers import Interval
from .._methods.choice import Chooser
from .._methods.distances import Distance
from .._methods.questions import Closeness, Failure, MeanScore, Question
from .._noise.rules import Readout
from .._program.program import Program
from .chains import chain_of
from .console import Console
from .inputs import Job
from .outputs import Outputs
from .table import Table

_Result = TypeVar("_Result")
_BUDGET_ROWS = 8
_CSV_OUTCOMES = 2**16
_AT_RANDOM = Readout(0.5, 0.5)
_ABOUT_D = ["expected_distance", "error_probability", "max_error_probability", "max_gates"]


def analyze(arguments: argparse.Namespace, job: Job, console: Console, outputs: Outputs) -> None:
    """Answer each question that can be answered, and say why the others cannot."""
    chain, delta = chain_of(arguments, job), arguments.delta
    program = inside(chain).chooser.model.program
    collapse = program.collapse
    if collapse is not None and collapse.time == program.num_steps:
        # Every step comes before it, so each has its D.
        collapse = None
    shows_counts = arguments.show == "counts" or (arguments.show is None and collapse)
    if (arguments.csv or arguments.plot) and shows_counts:
        _write_counts(chain, outputs, bool(arguments.csv))
    elif (arguments.csv or arguments.plot) and collapse:
        # This raises the refusal, before any work.
        chain.distance_bounds()
    console.record |= {
        "num_steps": chain.num_steps,
        "active_qubits": chain.active_qubits,
        "delta": delta,
        "gamma": arguments.gamma,
    }
    warning = _dead_gates(program, job)
    console.record["notes"] = [*job.notes, *warning]
    console.say(
        *warning, f"{chain.num_steps} steps on {len(chain.active_qubits)} active qubits", ""
    )
    table = Table(chain, console, arguments.tolerance)
    # Exact answers come or are refused quickly. Intervals and D may take minutes, so they are last.
    is_failure_open = bool(program.outputs) and not _about_outcomes(chain, table, console)
    table.row("any_fault_probability", "P[any gate errs]", chain.any_fault_probability)
    if collapse is None:
        table.row("fidelity", "fidelity", partial(_fidelity, chain))
    budget = table.ask("error_budget", chain.error_budget)
    console.record["error_budget"] = None if budget is None else budget.to_records()
    if budget is not None:
        console.say("", budget.table(_BUDGET_ROWS))
    if is_failure_open and not arguments.quick:
        console.say("")
        table.row("failure_probability", "P[wrong answer]", chain.failure_bounds)
    if collapse is not None:
        reason = (
            f"{collapse.title} makes this a dynamic circuit, which has no single ideal state, and "
            "so no fidelity and no distance D."
        )
        table.leave_out(["fidelity", *_ABOUT_D], reason)
    elif arguments.quick:
        table.leave_out(_ABOUT_D, "--quick leaves out the questions about the distance D.")
    else:
        console.say("")
        _about_distances(chain, table, console, delta, arguments.gamma)
    if (arguments.csv or arguments.plot) and not shows_counts:
        _write_curves(chain, delta, arguments.tolerance, outputs, bool(arguments.csv))
    table.close()


def _dead_gates(program: Program, job: Job) -> list[str]:
    """A note if the level 2 that made the circuit fit has put gates where none work."""
    if job.original is None:
        return []
    count = sum(
        op.error is not None and op.error.log_no_fault < math.log(0.01) for op in program.ops
    )
    if not count:
        return []
    return [f"{count} gates landed where the device reports no working gate. Try optimize first."]


def _about_outcomes(chain: CircuitChain, table: Table, console: Console) -> bool:
    """Add the rows about the counts. Returns whether the first has an answer."""
    question = partial(_bounds, chain, Failure(), "The failure probability")
    failure = table.row("failure_probability", "P[wrong answer]", question)
    is_void = failure is not None and failure.upper < 1e-9 and _allows_every_outcome(chain)
    console.record["no_outcome_is_wrong"] = is_void
    if is_void:
        console.say(
            "  No outcome counts as wrong, since the ideal circuit can give each. Go by the total "
            "variation."
        )
    both = partial(_bounds, chain, Closeness(), "The total variation")
    if table.row("total_variation", "total variation", lambda: both().total_variation):
        table.row("hellinger_fidelity", "Hellinger fidelity", lambda: both().hellinger_fidelity)
    else:
        table.leave_out_with("hellinger_fidelity", "total_variation")
    return failure is not None


def _bounds(chain: CircuitChain, question: Question[_Result], what: str) -> _Result:
    """An answer within the tolerance, as intervals, which also tell whether it is exact."""
    chooser = inside(chain).chooser
    answer = chooser.ask(question, strict=True)
    if answer is None:
        raise refusals.unanswered(chooser, what, "", needs_unitaries=False)
    return answer.value


def _fidelity(chain: CircuitChain) -> Interval[float]:
    refusals.check_pure(inside(chain).chooser, chain.num_steps, "The fidelity")
    question = MeanScore(np.array([chain.num_steps]), Distance("infidelity"))
    lost = _bounds(chain, question, "The fidelity").bounds
    return Interval(1 - float(lost.upper[0]), 1 - float(lost.lower[0]))


def _allows_every_outcome(chain: CircuitChain) -> bool:
    """Whether not even bits that are recorded at random can be wrong."""
    model = inside(chain).chooser.model
    ops = [
        op._replace(measurement=op.measurement and op.measurement._replace(readout=_AT_RANDOM))
        for op in model.program.ideal().ops
    ]
    chooser = Chooser(replace(model.program.ideal(), ops=ops), model.options, quiet=True)
    answer = chooser.ask(Failure(), strict=False)
    return answer is not None and answer.value.upper < 1e-9


def _about_distances(
    chain: CircuitChain, table: Table, console: Console, delta: float, gamma: float
) -> None:
    table.row("expected_distance", "E[D]", chain.distance_bounds)
    table.row("error_probability", f"P[D > {delta:g}]", lambda: chain.error_bounds(delta))
    title, most = f"P[max D > {delta:g}]", None
    if table.row("max_error_probability", title, lambda: chain.max_error_bounds(delta)):
        most = _max_gates(chain, delta, gamma)
    console.record["max_gates"] = most
    if most is not None:
        kind = f"for {title} ≤ {gamma:g}{table.caveat('max_error_probability')}"
        console.say(f"{'max gates':<20}{most:<26}{kind}")


def _max_gates(chain: CircuitChain, delta: float, gamma: float) -> int | None:
    """The number if the bounds decide it, which they often do even when they are wide."""
    lower, upper = chain.max_error_bounds(delta, range(chain.num_steps + 1))
    least, most = (int((side <= forgiving(gamma)).sum()) - 1 for side in (upper, lower))
    return least if 0 <= least == most else None


def _write_counts(chain: CircuitChain, outputs: Outputs, as_table: bool) -> None:
    if as_table:
        rows = _plots.likeliest_outcomes(chain, None, _CSV_OUTCOMES)
        outputs.table(["outcome", "ideal", "noisy"], rows)
    outputs.picture(lambda ax: _plots.plot_counts(chain, ax=ax))


def _write_curves(
    chain: CircuitChain, delta: float, tolerance: float, outputs: Outputs, as_table: bool
) -> None:
    if not as_table:
        outputs.picture(lambda ax: _plots.plot_accumulation(chain, delta, ax=ax))
        return
    steps = np.arange(chain.num_steps + 1)
    curves = {
        "expected_distance": chain.distance_bounds(steps),
        "error_probability": chain.error_bounds(delta, steps),
        "max_error_probability": chain.max_error_bounds(delta, steps),
    }
    columns: dict[str, list] = {
        "t": steps.tolist(),
        "gate": _gates_by_step(inside(chain).chooser.model.program),
    }
    for name, bounds in curves.items():
        pairs = zip(bounds.midpoint.tolist(), bounds.width <= tolerance)
        columns[name] = [value if is_known else "" for value, is_known in pairs]
    for name, bounds in curves.items():
        columns |= {f"{name}_lower": bounds.lower.tolist(), f"{name}_upper": bounds.upper.tolist()}
    outputs.table(list(columns), zip(*columns.values()))
    outputs.picture(lambda ax: _plots.draw_accumulation(steps, curves, delta, ax))


def _gates_by_step(program: Program) -> list[str]:
    names: list[list[str]] = [[] for _ in range(program.num_steps + 1)]
    for op in program.ops:
        if op.index is not None and op.measurement is None:
            names[op.time].append(op.name)
    return [" ".join(dict.fromkeys(step)) for step in names]
