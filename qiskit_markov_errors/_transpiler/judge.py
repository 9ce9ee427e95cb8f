"""Deciding between versions of a circuit, so that the winner is no worse than Qiskit's."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from qiskit.transpiler import PassManagerConfig, Target

from .._annealing.objectives import Objective, Score
from .._annealing.placed import placed, unsupported
from .._annealing.settings import Settings
from .._annealing.waiting import Waiting
from .._methods.model import TOLERANCE
from .._noise.channels import log_complement
from .._noise.mismatch import Coverage
from .._noise.rules import Qubits, Rules
from .._program.program import CERTAIN_WEIGHT, Program
from .._program.reader import Reading
from .devices import DEAD
from .versions import Version

_ROUNDING = 1e-12


def real_target(config: PassManagerConfig) -> Target | None:
    """The target, unless it is the empty one that stands for no constraints on gates."""
    return config.target if config.target is not None and len(config.target) else None


class Verdict(NamedTuple):
    """What is known about one version. Readouts and waiting are fault weights."""

    version: Version
    score: Score
    readouts: float
    waiting: float
    seconds: float
    """How long the qubits wait, in all."""
    dead: list[tuple[str, Qubits]]
    unsupported: set[tuple[str, Qubits]]
    coverage: Coverage


class Rank(NamedTuple):
    """What is compared, in order, to tell the better of two versions."""

    dead_gates: int
    total: float
    """The objective as a fault weight, with the readouts and the waiting."""
    weight: float
    size: int


class Judge:
    """Compares rivals with the version that Qiskit would have given, which is ``baseline``."""

    def __init__(
        self, baseline: Version, rules: Rules, settings: Settings, config: PassManagerConfig
    ) -> None:
        self._target, self._coupling = real_target(config), config.coupling_map
        self.waiting = Waiting(self._target, rules, config.scheduling_method != "asap")
        objective = Objective(baseline.circuit, rules, settings, quick=True)
        if objective.name != "any_fault" and objective.before.lower > 1 - 2 * TOLERANCE:
            # All circuits tie on an objective this close to 1, so the fault weight decides.
            settings = replace(settings, objective="any_fault")
            objective = Objective(baseline.circuit, rules, settings, quick=True)
        self.objective = objective
        self.baseline = self._verdict(baseline, objective.reading, objective.before)

    def verdict(self, version: Version) -> Verdict:
        """Weigh a rival."""
        reading = self.objective.read(version.circuit)
        return self._verdict(version, reading, self.objective.score(version.circuit, reading))

    def _verdict(self, version: Version, reading: Reading, score: Score) -> Verdict:
        instructions = list(placed(version.circuit))
        waits = self.waiting.times(instructions)
        return Verdict(
            version,
            score,
            _readout_weight(reading.program),
            self.waiting.weight_of(waits),
            math.fsum(waits.values()),
            _dead_gates(reading.program),
            unsupported(instructions, self._target, self._coupling),
            reading.coverage,
        )

    def is_valid(self, version: Version) -> bool:
        """Whether the target can run a version, as far as it can run the baseline."""
        missing = unsupported(list(placed(version.circuit)), self._target, self._coupling)
        return missing <= self.baseline.unsupported

    def holds_up(self, rival: Verdict) -> bool:
        """Whether a rival is valid, and loses by none of the measures that users may apply."""
        baseline = self.baseline
        if not rival.unsupported <= baseline.unsupported:
            return False
        if not rival.score.matches(baseline.score):
            return False
        pairs = zip(self._weights(rival), self._weights(baseline))
        return all(ours <= theirs * (1 + _ROUNDING) for ours, theirs in pairs)

    def best(self, rivals: Iterable[Verdict]) -> Verdict:
        """The least faulty of the baseline and the rivals that hold up."""
        return min([self.baseline, *filter(self.holds_up, rivals)], key=self.rank)

    def rank(self, verdict: Verdict) -> Rank:
        """The lower, the better."""
        score = verdict.score
        own = score.weight
        if self.objective.name != "any_fault":
            own = -log_complement(score.value)
        total = own + self._extra_readouts(verdict) + verdict.waiting
        return Rank(len(verdict.dead), total, score.weight, score.size)

    def _extra_readouts(self, verdict: Verdict) -> float:
        # "failure" counts the readouts that matter by itself.
        return 0.0 if self.objective.name == "failure" else verdict.readouts

    def _weights(self, verdict: Verdict) -> list[float]:
        """The fault weight of the gates: alone, with readouts, with waiting, and with both."""
        gates, readouts = verdict.score.weight, self._extra_readouts(verdict)
        return [
            gates,
            gates + readouts,
            gates + verdict.waiting,
            gates + readouts + verdict.waiting,
        ]


def _readout_weight(program: Program) -> float:
    """−ln P[no measurement errs]."""
    flips = (measurement.flips.mean for _, measurement in program.measurements.values())
    return math.fsum(min(-log_complement(flip), CERTAIN_WEIGHT) for flip in flips)


def _dead_gates(program: Program) -> list[tuple[str, Qubits]]:
    dead = {error for error in program.errors if error.log_no_fault < math.log1p(-DEAD)}
    return [
        (op.name, tuple(program.active[qubit] for qubit in op.qubits))
        for op in (program.ops if dead else ())
        if op.action is not None and op.error in dead
    ]
