"""``analyze``, ``optimize`` and ``validate``: each gives a record, a report and perhaps files."""

from __future__ import annotations

import argparse
import json
from typing import Any

import numpy as np

from .. import _plots
from .._chains.circuit_chain import CircuitChain
from .._chains.results import Interval, forgiving
from .._exceptions import UnsupportedCircuitError
from .._files.circuits import circuit_bytes
from .._files.text import file_error
from .inputs import Job, load_job
from .outputs import Outputs

Result = tuple[dict[str, Any], list[str]]
_BUDGET_ROWS = 8


def run(arguments: argparse.Namespace) -> int:
    """Run a command, print its result, and return the exit status."""
    if arguments.command == "demo":
        from .demo import demo

        return demo()
    outputs, job = Outputs(arguments), load_job(arguments)
    command = {"analyze": _analyze, "optimize": _optimize, "validate": _validate}[arguments.command]
    try:
        record, lines = command(arguments, job, outputs)
    except UnsupportedCircuitError as error:
        raise file_error(arguments.circuit, None, " ".join([str(error), *job.notes])) from None
    outputs.write()
    record |= {"transpiled": bool(job.notes), "notes": job.notes + record.get("notes", [])}
    print(json.dumps(record, indent=2) if arguments.json else "\n".join(job.notes + lines))
    return 0 if record.get("agrees", True) else 1


def _chain(arguments: argparse.Namespace, job: Job) -> CircuitChain:
    return CircuitChain(
        job.circuit,
        job.noise,
        initial_state=job.initial_state,
        distance=arguments.distance,
        steps=arguments.steps,
        twirl=not arguments.no_twirl,
        tolerance=arguments.tolerance,
    )


def _analyze(arguments: argparse.Namespace, job: Job, outputs: Outputs) -> Result:
    chain, delta = _chain(arguments, job), arguments.delta
    quantities = [
        ("expected_distance", "distance_bounds", "E[D]", chain.distance_bounds()),
        ("error_probability", "error_bounds", f"P[D > {delta:g}]", chain.error_bounds(delta)),
        (
            "max_error_probability",
            "max_error_bounds",
            f"P[max D > {delta:g}]",
            chain.max_error_bounds(delta),
        ),
        (
            "any_fault_probability",
            None,
            "P[any gate errs]",
            Interval(*[chain.any_fault_probability()] * 2),
        ),
    ]
    if chain._analysis.program.measurements:
        quantities.append(
            ("failure_probability", "failure_bounds", "P[wrong answer]", chain.failure_bounds())
        )
    record: dict[str, Any] = {
        "num_steps": chain.num_steps,
        "active_qubits": chain.active_qubits,
        "delta": delta,
        "gamma": arguments.gamma,
    }
    lines = [f"{chain.num_steps} steps on {len(chain.active_qubits)} active qubits", ""]
    exact = "exact" + " in the approximated model" * bool(chain.approximations)
    for key, bounds_key, title, bounds in quantities:
        is_number = bounds.width <= arguments.tolerance
        record |= {key: bounds.midpoint if is_number else None} | (
            {bounds_key: list(bounds)} if bounds_key else {}
        )
        value = (
            f"{bounds.midpoint:.9g}" if is_number else f"{bounds.lower:.6g} to {bounds.upper:.6g}"
        )
        kind = f"proven interval, {bounds.width:.1e} wide" if bounds.width else exact
        lines.append(f"{title:<20}{value:<26}{kind}")
    record["max_gates"] = _max_gates(chain, delta, arguments.gamma)
    if record["max_gates"] is not None:
        lines.append(
            f"{'max gates':<20}{record['max_gates']:<26}for P[max D > {delta:g}] ≤ "
            f"{arguments.gamma:g}"
        )
    budget = chain.error_budget()
    if arguments.csv or arguments.plot:
        _curves(chain, delta, outputs, every_step=bool(arguments.csv))
    record |= {"approximations": chain.approximations, "error_budget": budget.to_records()}
    lines += [f"approximation: {note}" for note in chain.approximations]
    return record, [*lines, "", budget.table(_BUDGET_ROWS)]


def _max_gates(chain: CircuitChain, delta: float, gamma: float) -> int | None:
    """The number if the bounds decide it, which they often do even when they are wide."""
    lower, upper = chain.max_error_bounds(delta, range(chain.num_steps + 1))
    least, most = (int((side <= forgiving(gamma)).sum()) - 1 for side in (upper, lower))
    return least if 0 <= least == most else None


def _curves(chain: CircuitChain, delta: float, outputs: Outputs, every_step: bool) -> None:
    if not every_step:
        outputs.picture(lambda ax: _plots.plot_accumulation(chain, delta, ax=ax))
        return
    steps = np.arange(chain.num_steps + 1)
    curves = {
        "expected_distance": chain.distance_bounds(steps),
        "error_probability": chain.error_bounds(delta, steps),
        "max_error_probability": chain.max_error_bounds(delta, steps),
    }
    gates: list[dict[str, None]] = [{} for _ in steps]
    for op in chain._analysis.program.ops:
        gates[op.time] |= {op.name: None} if op.index is not None else {}
    columns: dict[str, Any] = {"t": steps.tolist(), "gate": [" ".join(names) for names in gates]}
    for name, bounds in curves.items():
        columns[name] = [
            value if known else ""
            for value, known in zip(bounds.midpoint.tolist(), bounds.width <= chain._tolerance)
        ]
    for name, bounds in curves.items():
        columns |= {f"{name}_lower": bounds.lower.tolist(), f"{name}_upper": bounds.upper.tolist()}
    outputs.table(list(columns), zip(*columns.values()))
    outputs.picture(lambda ax: _plots.draw_accumulation(steps, curves, delta, ax))


def _optimize(arguments: argparse.Namespace, job: Job, outputs: Outputs) -> Result:
    from .._annealing.anneal import anneal

    if arguments.output is not None:
        # Find out now, and not after the search, whether the format can hold the circuit.
        circuit_bytes(job.circuit, arguments.output)
    options = {
        key: getattr(arguments, key)
        for key in ("objective", "delta", "iterations", "restarts", "seed")
    }
    result = anneal(job.circuit, job.noise, initial_state=job.initial_state, **options)
    record = {
        key: getattr(result, key) for key in ("objective", "before", "after", "approximations")
    }
    lines = [f"objective: {result.objective}"]
    for when, circuit in (("before", job.circuit), ("after", result.circuit)):
        wide = sum(len(i.qubits) > 1 and i.name != "barrier" for i in circuit.data)
        record[f"multi_qubit_gates_{when}"] = wide
        lines.append(
            f"{when:<8}{record[when]:<16.9g}{circuit.size()} instructions, {wide} on several qubits"
        )
    lines += [f"approximation: {note}" for note in result.approximations]
    if arguments.output is not None:
        outputs.contents[arguments.output] = circuit_bytes(result.circuit, arguments.output)
    lines.append(
        "nothing written; pass -o FILE to keep the circuit"
        if arguments.output is None
        else f"wrote {arguments.output}"
    )
    outputs.table(["stage", result.objective], enumerate(result.history.tolist()))
    outputs.picture(lambda ax: _plots.plot_annealing(result, ax=ax))
    return record | {"output": arguments.output}, lines


def _validate(arguments: argparse.Namespace, job: Job, outputs: Outputs) -> Result:
    from .._validation.validate import validate_with_aer

    report = validate_with_aer(
        _chain(arguments, job), arguments.delta, shots=arguments.shots, seed=arguments.seed
    )
    record: dict[str, Any] = {
        key: getattr(report, key) for key in ("agrees", "shots", "confidence", "method")
    }
    header = [
        "points",
        "lower",
        "upper",
        "estimate",
        "confidence_lower",
        "confidence_upper",
        "matches",
    ]
    rows = []
    for found in report.comparisons:
        arrays = (*found.predicted, found.estimate, *found.confidence_interval, found.matches)
        columns = [found.points, *(array.tolist() for array in arrays)]
        record[found.name] = dict(zip(header, columns))
        rows += [(found.name, *row) for row in zip(*columns)]
    outputs.table(["quantity", *header], rows)
    outputs.picture(lambda ax: _plots.plot_validation(report, ax=ax))
    return record | {"notes": list(report.notes)}, [repr(report)]
