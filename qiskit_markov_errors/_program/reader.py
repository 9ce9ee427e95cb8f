"""Reading a ``QuantumCircuit`` and its noise into a ``Program``."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from qiskit.circuit import (
    QuantumCircuit,
)

from .._exceptions import InvalidArgumentError, UnsupportedCircuitError
from .._noise.mismatch import Coverage, warn_of_waiting, warn_on_mismatch
from .._noise.rules import SCHEDULES, Rules
from .classical import Memory
from .emitter import Emitter
from .gate_noise import GateNoise
from .layering import Layering
from .program import CERTAIN_WEIGHT, Program
from .recorder import Recorder
from .start import StateLike, parse_state
from .waiting import CircuitWaits, needs_timeline
from .walker import Walker


class Reading(NamedTuple):
    """A program, and what came up in reading it."""

    program: Program
    coverage: Coverage
    obstacle: str | None
    """Why the circuit cannot be analysed. The program then still has each gate's error, once."""
    skipped_weight: float
    """The fault weight of the rounds of loops that were too long to write out."""
    weight_left_out: float = 0.0
    """The fault weight of the waiting that the noise has not been told to count."""

    def checked(self, rules: Rules) -> Program:
        """``analysable``, with a warning for each sign that the error is understated."""
        program = self.analysable()
        warn_on_mismatch(rules, self.coverage)
        if self.weight_left_out > 0:
            counted = math.fsum(op.error.chance for op in program.ops if op.error)
            warn_of_waiting(self.weight_left_out, counted)
        return program

    def analysable(self) -> Program:
        """The program, provided that it is the whole truth about the circuit."""
        if self.obstacle is not None:
            raise UnsupportedCircuitError(self.obstacle)
        return self.program

    @property
    def fault_weight(self) -> float:
        """−ln P[no gate errs], with each branch and ``while`` body counted once."""
        program = self.program
        if program.is_state_dependent:
            program = replace(program, ops=[op._replace(choose=None) for op in program.ops])
        return float(program.fault_weights(CERTAIN_WEIGHT)[-1]) + self.skipped_weight


def read(
    circuit: QuantumCircuit,
    noise: GateNoise,
    *,
    initial_state: StateLike | None = None,
    faulty_state: StateLike | None = None,
    layers: bool = False,
    keep_idle: bool = False,
    also_active: Iterable[int] = (),
    coverage: Coverage | None = None,
    checks: bool = False,
) -> Reading:
    """The program of a circuit, on its active qubits unless ``keep_idle``.

    Several circuits may share one ``coverage``. With ``checks``, the waiting that the noise leaves
    out is weighed, for ``Reading.checked``.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InvalidArgumentError(f"Expected a QuantumCircuit, not a {type(circuit).__name__}.")
    width, coverage = circuit.num_qubits, coverage or Coverage()
    start = parse_state(initial_state, width, "initial_state")
    faulty = None if faulty_state is None else parse_state(faulty_state, width, "faulty_state")
    given = {qubit for block in start + (faulty or []) for qubit in block.qubits}
    rules, out, memory = noise.rules, Emitter(noise, coverage, layers, given, width), Memory()
    recorder = Recorder(out, rules, memory.logic, width, needs_timeline(circuit, rules, checks))
    walker = Walker(out, memory, recorder, coverage, Layering(rules.layers, width))
    walker.walk_circuit(circuit)
    ops = {place: op for place, op in enumerate(out.ops) if place not in out.erased}
    ordered, left_out = list(ops.values()), 0.0
    if recorder.is_on and walker.obstacle is None:
        warm = {qubit for qubit in out.touched if noise.is_warm(qubit)}
        awake = set(range(width)) if keep_idle or noise.matcher.has_ambient else given | warm
        waiting = CircuitWaits(recorder, ops, noise, awake, out.clock.num_steps)
        if waiting.matters:
            ordered = waiting.ops(memory.logic)
            coverage.is_noisy |= len(ordered) > len(ops)
            coverage.overfull_boxes += waiting.overfull_boxes
        if rules.waiting in SCHEDULES:
            coverage.unknown_lengths |= recorder.unknown_lengths
        elif checks and rules.waiting is None:
            left_out = waiting.weight_left_out()
    program = Program(
        out.clock.in_order(ordered, width),
        out.clock.num_steps,
        list(range(width)),
        width,
        start + out.initialized,
        None if faulty is None else faulty + out.initialized,
        dict(sorted(memory.clbits.items())),
        memory.logic,
        tuple(out.erased.values()),
    )
    coverage.hidden_rules = noise.matcher.hidden_rules
    coverage.is_noisy |= len(program.ops) > len(ordered)
    active = out.touched.union(also_active)
    if len(program.ops) > len(ops):
        active |= {qubit for op in program.ops for qubit in op.qubits}
    if not keep_idle:
        program = program.compacted(sorted(active) or [0])
    return Reading(program, coverage, walker.obstacle, walker.skipped_weight, left_out)
