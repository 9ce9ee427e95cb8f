"""Deciding between versions of a circuit, so that the winner is no worse than Qiskit's."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from qiskit.transpiler import PassManagerConfig

from .._annealing.cost import Cost
from .._annealing.objectives import Objective
from .._annealing.settings import Settings
from .._methods.model import TOLERANCE
from .._noise.mismatch import Coverage
from .._noise.rules import Rules
from .devices import unsupported
from .versions import Version


class Verdict(NamedTuple):
    """A version with its cost, and which of its gates the noise covers."""

    version: Version
    cost: Cost
    coverage: Coverage


class Judge:
    """Compares rivals with the version that Qiskit would have given, which is ``baseline``."""

    def __init__(
        self, baseline: Version, rules: Rules, settings: Settings, config: PassManagerConfig
    ) -> None:
        objective = Objective(baseline.circuit, rules, settings, quick=True)
        if objective.name != "any_fault" and objective.before.bounds.lower > 1 - 2 * TOLERANCE:
            # All circuits tie on an objective this close to 1, so the fault weight decides.
            settings = replace(settings, objective="any_fault")
            objective = Objective(baseline.circuit, rules, settings, quick=True)
        self.objective = objective
        self.baseline = Verdict(baseline, objective.before, objective.reading.coverage)
        self._config, self._unsupported = config, unsupported(baseline.circuit, config)

    def verdict(self, version: Version) -> Verdict:
        """Weigh any version."""
        reading = self.objective.read(version.circuit)
        return Verdict(version, self.objective.cost(version.circuit, reading), reading.coverage)

    def is_valid(self, version: Version) -> bool:
        """Whether the target can run a version, as far as it can run the baseline."""
        return unsupported(version.circuit, self._config) <= self._unsupported

    def holds_up(self, rival: Verdict) -> bool:
        """Whether a rival is valid, and loses to the baseline by no measure."""
        return rival.cost.holds_up_to(self.baseline.cost) and self.is_valid(rival.version)

    def best(self, leader: Verdict, rivals: Iterable[Version]) -> Verdict:
        """The best of the leader so far and those rivals that hold up."""
        verdicts = filter(self.holds_up, map(self.verdict, rivals))
        return min([leader, *verdicts], key=lambda verdict: verdict.cost.rank)
