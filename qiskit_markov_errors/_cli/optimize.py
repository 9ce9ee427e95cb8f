"""The ``optimize`` command."""

from __future__ import annotations

import argparse
import warnings
from dataclasses import replace

from qiskit import QuantumCircuit

from .. import _plots
from .._annealing.anneal import AnnealResult, anneal
from .._annealing.instructions import flattened
from .._chains.circuit_chain import CircuitChain
from .._exceptions import ApproximationWarning, MarkovError, UnsupportedCircuitError
from .._files.circuits import circuit_bytes
from .._noise.spec import NoiseSpec
from .._transpiler.pass_manager import generate_pass_manager
from .chains import work_limit
from .console import Console
from .inputs import Job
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
    before, after = (_failure(circuit, job) for circuit in circuits.values())
    record |= {"failure_probability_before": before, "failure_probability_after": after}
    if before and after is not None:
        console.say(f"P[wrong answer] went from {before:.6g} to {after:.6g}")
    console.say(*(f"approximation: {note}" for note in result.approximations))
    if arguments.output is None:
        console.say("the circuit was not written; pass -o FILE to keep it")
    outputs.table(["stage", result.objective], enumerate(result.history.tolist()))
    outputs.picture(lambda ax: _plots.plot_annealing(result, ax=ax))


def _best(arguments: argparse.Namespace, job: Job) -> AnnealResult:
    """Anneal the circuit. If it had to be transpiled anyway, first place it anew."""

    def annealed(circuit: QuantumCircuit, objective: str, iterations: int | None) -> AnnealResult:
        return anneal(
            circuit,
            job.noise,
            objective=objective,
            delta=arguments.delta,
            initial_state=job.initial_state,
            iterations=iterations,
            restarts=arguments.restarts,
            seed=arguments.seed,
        )

    if job.original is None:
        return annealed(job.circuit, arguments.objective, arguments.iterations)
    with warnings.catch_warnings(action="ignore", category=ApproximationWarning):
        plain = annealed(job.circuit, arguments.objective, 0)
    noise = job.noise if isinstance(job.noise, NoiseSpec) else None
    manager = generate_pass_manager(job.device, noise=noise, seed_transpiler=arguments.seed)
    try:
        placed = annealed(manager.run(job.original), plain.objective, arguments.iterations)
    except UnsupportedCircuitError:
        # The objective need not have an answer for every form of the circuit.
        placed = None
    if placed is None or placed.after > plain.before:
        return annealed(job.circuit, plain.objective, arguments.iterations)
    history = placed.history.copy()
    history[0] = plain.before
    notes = tuple(dict.fromkeys(plain.approximations + placed.approximations))
    return replace(placed, before=plain.before, history=history, approximations=notes)


def _count_wide_gates(circuit: QuantumCircuit) -> int:
    return sum(len(qubits) > 1 for name, qubits, _ in flattened(circuit) if name != "barrier")


def _failure(circuit: QuantumCircuit, job: Job) -> float | None:
    """The exact chance of a wrong answer, if there is one to be had quickly."""
    try:
        # Annealing has given the same warnings.
        with warnings.catch_warnings(action="ignore"):
            return CircuitChain(
                circuit,
                job.noise,
                initial_state=job.initial_state,
                twirl=False,
                max_work=work_limit(circuit),
            ).failure_probability()
    except MarkovError:
        return None
