"""The ``optimize`` command."""

from __future__ import annotations

import argparse
import warnings
from dataclasses import replace

from qiskit import QuantumCircuit

from .. import _plots
from .._annealing.anneal import AnnealResult, anneal
from .._annealing.ends import PreserveLike
from .._annealing.instructions import flattened
from .._chains.circuit_chain import CircuitChain
from .._exceptions import ApproximationWarning, MarkovError, UnsupportedCircuitError
from .._files.circuits import circuit_bytes
from .._noise.spec import NoiseSpec
from .._transpiler.pass_manager import generate_pass_manager
from .chains import work_limit
from .console import Console, with_options
from .inputs import Job
from .observable import observable_of
from .outputs import Outputs

_MEANINGS = {
    "any_fault": "the chance that any gate errs",
    "failure": "the chance of a wrong answer",
    "error": "the chance of ending further than δ from the ideal state",
    "max_error": "the chance of ever being further than δ from the ideal state",
}


def optimize(arguments: argparse.Namespace, job: Job, console: Console, outputs: Outputs) -> None:
    """Rewrite the circuit, and report on it before and after."""
    if arguments.output is not None:
        # Find out now, and not after the search, whether the format can hold the circuit.
        circuit_bytes(job.circuit, arguments.output)
    result, record = _best(arguments, job), console.record
    if arguments.output is not None:
        outputs.contents[arguments.output] = circuit_bytes(result.circuit, arguments.output)
    for key in ("objective", "before", "after", "approximations"):
        record[key] = getattr(result, key)
    record["output"] = arguments.output
    console.say(f"objective: {result.objective}, {_MEANINGS[result.objective]}")
    circuits = {"before": job.circuit, "after": result.circuit}
    for when, circuit in circuits.items():
        wide = record[f"multi_qubit_gates_{when}"] = _count_wide_gates(circuit)
        console.say(
            f"{when:<8}{record[when]:<16.9g}{circuit.size()} instructions, {wide} on several qubits"
        )
    if arguments.approximate and arguments.correct is None:
        # The rewriting's own ideal outcomes need not be the input's.
        before = after = None
    else:
        before, after = (_failure(circuit, job, arguments.correct) for circuit in circuits.values())
    record |= {"failure_probability_before": before, "failure_probability_after": after}
    if before and after is not None:
        console.say(f"P[wrong answer] went from {before:.6g} to {after:.6g}")
    console.say(*(f"approximation: {with_options(note)}" for note in result.approximations))
    record["final_qubits"] = None
    if job.original is not None:
        # OpenQASM drops the layout, without which a state or an observable cannot be found again.
        record["final_qubits"] = places = result.circuit.layout.final_index_layout()
        console.say(f"the file's qubits end on {', '.join(map(str, places))}")
    if arguments.output is None:
        console.say("the circuit was not written; pass -o FILE to keep it")
    outputs.table(["stage", result.objective], enumerate(result.history.tolist()))
    outputs.picture(lambda ax: _plots.plot_annealing(result, ax=ax))


def _best(arguments: argparse.Namespace, job: Job) -> AnnealResult:
    """Anneal the circuit. If it had to be transpiled anyway, first place it anew."""

    def preserve(circuit: QuantumCircuit) -> PreserveLike:
        if arguments.observable is None:
            return arguments.preserve
        return observable_of(arguments.observable, job._replace(circuit=circuit))

    def annealed(circuit: QuantumCircuit, objective: str, approximate: bool) -> AnnealResult:
        # The result has the sentences of these warnings.
        with warnings.catch_warnings(action="ignore", category=ApproximationWarning):
            return anneal(
                circuit,
                job.noise,
                objective=objective,
                delta=arguments.delta,
                initial_state=job.initial_state,
                iterations=arguments.iterations,
                restarts=arguments.restarts,
                seed=arguments.seed,
                preserve=preserve(circuit),
                approximate=approximate,
                correct=arguments.correct,
            )

    if job.original is None:
        return annealed(job.circuit, arguments.objective, arguments.approximate)
    with warnings.catch_warnings(action="ignore", category=ApproximationWarning):
        plain = anneal(
            job.circuit,
            job.noise,
            objective=arguments.objective,
            delta=arguments.delta,
            iterations=0,
            correct=arguments.correct,
        )
        manager = generate_pass_manager(
            job.device,
            noise=job.noise if isinstance(job.noise, NoiseSpec) else None,
            preserve=preserve(job.original),
            approximate=arguments.approximate,
            seed_transpiler=arguments.seed,
        )
        routed = manager.run(job.original)
    try:
        # Leaving out more now would be measured against a circuit that is not the user's.
        placed = annealed(routed, plain.objective, approximate=False)
    except UnsupportedCircuitError:
        # The objective need not have an answer for every form of the circuit.
        placed = None
    if placed is None or placed.after > plain.before:
        return annealed(job.circuit, plain.objective, arguments.approximate)
    history = placed.history.copy()
    history[0] = plain.before
    notes = [f"in before: {n}" for n in plain.approximations if n not in placed.approximations]
    notes += [*placed.approximations, *(manager.property_set["markov_approximations"] or ())]
    return replace(placed, before=plain.before, history=history, approximations=tuple(notes))


def _count_wide_gates(circuit: QuantumCircuit) -> int:
    return sum(len(qubits) > 1 for name, qubits, _ in flattened(circuit) if name != "barrier")


def _failure(circuit: QuantumCircuit, job: Job, correct: list[str] | None) -> float | None:
    """The exact chance of a wrong answer, if there is one to be had quickly."""
    try:
        # Annealing has given the same warnings.
        with warnings.catch_warnings(action="ignore"):
            return CircuitChain(
                circuit,
                job.noise,
                initial_state=job.initial_state,
                twirl=False,
                correct=correct,
                max_work=work_limit(circuit),
            ).failure_probability()
    except MarkovError:
        return None
