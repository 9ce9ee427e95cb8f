"""Deciding between versions of a circuit, so that the winner is no worse than Qiskit's."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PassManagerConfig

from .._annealing.accuracy import Accuracy
from .._annealing.cost import Cost, Rank
from .._annealing.objectives import Objective
from .._annealing.settings import Settings
from .._annealing.waiting import Waiting
from .._methods.model import TOLERANCE
from .._noise.mismatch import Coverage
from .._noise.rules import Rules
from .devices import unsupported
from .versions import Version

LEAST_GAIN = 0.1
"""What a version must gain to break up layers that repeat."""
# The most rivals whose exact miss is worked out at once.
_FINALISTS = 12


class Verdict(NamedTuple):
    """A version with its cost, and which of its gates the noise covers."""

    version: Version
    cost: Cost
    coverage: Coverage
    holds_up: bool = True
    """Whether it is valid, and loses to the baseline by no measure."""
    handicap: float = 1.0
    """The factor on its figures, if it breaks up layers that repeat."""

    @property
    def order(self) -> tuple[bool, Rank]:
        """The lower, the better."""
        rank = self.cost.rank
        return not self.holds_up, rank._replace(total=self.handicap * rank.total)


class Judge:
    """Compares rivals with the version that Qiskit would have given, which is ``baseline``."""

    def __init__(
        self,
        baseline: Version,
        rules: Rules,
        settings: Settings,
        config: PassManagerConfig,
        accuracy: Accuracy,
    ) -> None:
        """``rules`` count the waiting."""
        self.rules, self.waiting, self.accuracy = rules, Waiting(rules), accuracy
        objective = Objective(baseline.circuit, rules, self.waiting, settings, quick=True)
        if objective.name != "any_fault" and objective.before.bounds.lower > 1 - 2 * TOLERANCE:
            # All circuits tie on an objective this close to 1, so the fault weight decides.
            settings = replace(settings, objective="any_fault")
            objective = Objective(baseline.circuit, rules, self.waiting, settings, quick=True)
        self.objective = objective
        self.baseline = Verdict(baseline, objective.before, objective.reading.coverage)
        self._config, self._unsupported = config, unsupported(baseline.circuit, config)
        layers = _layers(baseline.circuit)
        self._distinct = len(set(layers))
        is_wide = sum(map(len, layers)) >= 2 * len(layers) > 0
        self.has_repeated_layers = is_wide and 3 * self._distinct <= len(layers)

    def is_valid(self, version: Version) -> bool:
        """Whether the target can run a version, as far as it can run the baseline."""
        return unsupported(version.circuit, self._config) <= self._unsupported

    def verdict(self, version: Version) -> Verdict:
        """Weigh any version."""
        reading = self.objective.read(version.circuit)
        cost = self.objective.cost(version.circuit, reading)
        holds_up = cost.holds_up_to(self.baseline.cost) and self.is_valid(version)
        breaks = self.has_repeated_layers and len(set(_layers(version.circuit))) > self._distinct
        return Verdict(version, cost, reading.coverage, holds_up, 1 / (1 - LEAST_GAIN * breaks))

    def best(self, leader: Verdict, rivals: Iterable[Verdict]) -> Verdict:
        """The best of the leader so far and those rivals that hold up.

        The exact miss has the last word where it is cheap. Otherwise the rank has or, if rotations
        were left out, the bound on the miss.
        """
        # Versions that come to the same order are the same but for the names of the qubits.
        distinct = {rival.order: rival for rival in rivals if rival.holds_up}
        field = [leader, *(distinct[order] for order in sorted(distinct)[:_FINALISTS])]
        fewest = min(len(each.cost.dead_gates) for each in field)
        field = [each for each in field if len(each.cost.dead_gates) == fewest]
        entries = [(each.version.rewriting, each.cost) for each in field]
        is_approximate = any(rewriting.left_out for rewriting, _ in entries)
        if len(field) > 1 and (is_approximate or self.accuracy.miss(entries[0][0]) is not None):
            scores = [round(score, 9) for score in self.accuracy.scores(entries)]
        else:
            scores = [each.cost.rank.total for each in field]
        places = {}
        for number, (score, each) in enumerate(zip(scores, field)):
            if score <= scores[0]:
                # The gain that it takes to break up layers may be in the rank or in the score.
                has_paid = each.order < field[0].order
                places[number] = score * (1.0 if has_paid else each.handicap), each.order
        return field[min(places, key=places.__getitem__)]


def _layers(circuit: QuantumCircuit) -> list[frozenset[object]]:
    """The pairs of qubits in each layer of two-qubit gates, each gate as early as it can be."""
    depths: dict[object, int] = {}
    layers: dict[int, set[object]] = {}
    for instruction in circuit.data:
        qubits = instruction.qubits
        if len(qubits) > 1:
            is_gate = len(qubits) == 2 and instruction.name != "barrier"
            depth = max(depths.get(qubit, 0) for qubit in qubits) + is_gate
            depths |= dict.fromkeys(qubits, depth)
            if is_gate:
                layers.setdefault(depth, set()).add(frozenset(qubits))
    return [frozenset(layer) for layer in layers.values()]
