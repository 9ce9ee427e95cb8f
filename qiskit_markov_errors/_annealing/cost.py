"""What a circuit costs, and which of two circuits is the better.

The unit is the *fault weight*, −ln P[nothing errs], which adds up over gates, readouts and waiting.
A coherent error counts as its Pauli twirl. It strikes every time, so its own weight would be
infinite however small it is.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Operation

from .._methods.answers import Interval
from .._noise.channels import ErrorChannel, Factor, log_complement
from .._noise.rules import Qubits
from .._program import aer_rules
from .._program.gate_noise import GateNoise
from .._program.program import CERTAIN_WEIGHT
from .._program.reader import Reading

DEAD = 0.9
"""A gate is dead if the twirl of its error strikes more often than this."""
_ROUNDING = 1e-12


def _twirled(error: ErrorChannel) -> ErrorChannel:
    if error.as_unitary.is_pauli:
        return error
    return ErrorChannel(error.num_qubits, [Factor(*factor) for factor in error.paulis])


def fault_weight(error: ErrorChannel | None) -> float:
    """The fault weight of one gate's error."""
    return min(-_twirled(error).log_no_fault, CERTAIN_WEIGHT) if error else 0.0


def fault_probability(error: ErrorChannel | None) -> float:
    """The probability that the twirl of one gate's error strikes."""
    return -math.expm1(-fault_weight(error))


def chance_on_neighbours(noise: GateNoise, gate: Operation, qubits: Qubits) -> float:
    """The probability that a gate causes an error whose rule names the qubits that it strikes."""
    if not noise.matcher.strikes_bystanders:
        return 0.0
    instruction = CircuitInstruction(gate)
    key = noise.key_of_gate(instruction, aer_rules.key_of(noise.rules, instruction), qubits, None)
    errors = noise.matcher.on_neighbours((key,), qubits, 0)
    return -math.expm1(-sum(fault_weight(error) for error, _ in errors))


class Rank(NamedTuple):
    """What the transpiler compares, in order. The lower, the better."""

    dead_gates: int
    total: float
    """The objective as a fault weight, with the readouts and the waiting."""
    gates: float
    size: int


class Cost(NamedTuple):
    """Everything by which circuits are compared."""

    objective: str
    bounds: Interval[float]
    """On the value of the objective."""
    gates: float
    """Without any waiting, also where the noise counts that or delays spell it out."""
    readouts: float
    """It is 0 under ``"failure"``, which counts the readouts that matter by itself."""
    waiting: float
    size: int
    dead_gates: list[tuple[str, Qubits]]
    approximations: tuple[str, ...]
    """What was approximated in ``bounds``."""

    @property
    def value(self) -> float:
        """The estimate of the objective."""
        return (self.bounds.lower + self.bounds.upper) / 2

    @property
    def rank(self) -> Rank:
        """The place of this circuit among those that the transpiler may return."""
        own = self.gates if self.objective == "any_fault" else -log_complement(self.value)
        return Rank(len(self.dead_gates), own + self.readouts + self.waiting, self.gates, self.size)

    def holds_up_to(self, other: Cost) -> bool:
        """The transpiler's promise: no worse in the objective, nor in any sum with the gates."""
        return self._matches(other) and all(
            _at_most(ours, theirs) for ours, theirs in zip(self._sums(), other._sums())
        )

    def beats(self, other: Cost) -> bool:
        """``anneal``'s order: by the objective, and on a tie by the gates and then the size."""
        if not (self._matches(other) and other._matches(self)):
            return self._matches(other)
        if math.isclose(self.gates, other.gates, rel_tol=_ROUNDING):
            return self.size < other.size
        return self.gates < other.gates

    def pays_for_waiting(self, other: Cost) -> bool:
        """``anneal``'s promise: it waits longer only by as much as it saves in gates."""
        return _at_most(self.waiting, other.waiting + max(other.gates - self.gates, 0.0))

    def _matches(self, other: Cost) -> bool:
        """Whether the objective is proven to be no higher."""
        return self.bounds.upper <= other.bounds.lower + 1e-13 * abs(other.bounds.lower)

    def _sums(self) -> list[float]:
        return [self.gates + r + w for r in (0.0, self.readouts) for w in (0.0, self.waiting)]


def _at_most(ours: float, theirs: float) -> bool:
    return ours <= theirs * (1 + _ROUNDING)


def twirled(reading: Reading) -> Reading:
    """The reading with its coherent errors twirled, so that its ``fault_weight`` is the gates'."""
    program = reading.program
    if all(error.as_unitary.is_pauli for error in program.errors):
        return reading
    return reading._replace(program=program.with_errors(cache(_twirled)))


def readouts_weight(reading: Reading) -> float:
    """The fault weight of the measurements."""
    flips = (its.flips.mean for _, its in reading.program.measurements.values())
    return math.fsum(min(-log_complement(flip), CERTAIN_WEIGHT) for flip in flips)


def dead_gates(reading: Reading) -> list[tuple[str, Qubits]]:
    """The name and the qubits of each gate that is dead."""
    program = reading.program
    dead = {error for error in program.errors if fault_probability(error) > DEAD}
    return [
        (op.name, tuple(program.active[qubit] for qubit in op.qubits))
        for op in (program.ops if dead else ())
        if op.action is not None and op.error in dead
    ]
