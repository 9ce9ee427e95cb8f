"""The optimization stage of the plugin."""

from __future__ import annotations

import copy
import statistics
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TranspilerError

from .._annealing.accuracy import Accuracy
from .._annealing.ends import Ends, Preserved
from .._annealing.objectives import Objective
from .._annealing.search.run import search_candidates
from .._annealing.settings import Settings
from .._annealing.waiting import with_waiting
from .._exceptions import listing, warn
from .._noise.bridges.devices import rules_from_device
from .._noise.mismatch import warn_on_mismatch
from .._noise.rules import Rules
from .costs import counting_rules, reported_rules
from .devices import on_device, real_target, with_slow_gates
from .judge import LEAST_GAIN, Judge, Verdict
from .relabelling import Relabelling, may_move
from .unhashed import UnhashedPass
from .versions import Version, qiskit_optimization, relocation

READY = "markov_ready"
"""The property in which the layout stage leaves a ``Ready``."""
_EFFORT = (0.02, 0.1, 0.35, 1.0)
# The share of the effort that goes into annealing again after Qiskit's stage.
_POLISH = 0.15
# A small circuit gets restarts, until they add up to this many two-qubit gates at full effort.
_RESTART_GATES = 1200
_MOST_RESTARTS = 4
_LEAST_EXACT_LEVEL = 2


class Ready(NamedTuple):
    """What this stage makes of a version, where that has been worked out already."""

    given: Version
    best: Verdict


class Wishes(NamedTuple):
    """What ``generate_pass_manager`` knows, and a plugin is not told."""

    settings: Settings
    """Only ``preserve`` and ``approximate`` matter."""
    rules: Rules | None
    """The user's noise."""
    device_rules: Rules | None
    """Without that, the device's full noise."""


class MarkovStage(UnhashedPass):
    """Qiskit's own stage, and annealed rivals to its result.

    With ``wishes`` it is part of ``generate_pass_manager``, and may move the circuit to other
    qubits at any level.
    """

    def __init__(self, config: PassManagerConfig, level: int, wishes: Wishes | None = None) -> None:
        super().__init__()
        self.config, self.level, self._owns_placement = config, level, wishes is not None
        self.wishes = wishes or Wishes(Settings(), None, None)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the best circuit, and leave the properties that belong to it."""
        ready = self.property_set.pop(READY, None)
        given = Version(dag_to_circuit(dag), self.property_set)
        if ready is not None and _is_same(ready.given.circuit, given.circuit):
            best = ready.best
            added = {k: v for k, v in given.properties.items() if k not in ready.given.properties}
            best.version.properties.update(added)
        else:
            # This is the plugin, or the user's own passes have changed the circuit.
            tidied = self.tidied(given)
            judge = self.judge(tidied, given)
            best = judge.baseline
            for preserved in self.preserved(given).in_turn():
                rivals = self.annealed(given, tidied, judge, preserved, range(self.restarts(given)))
                best = judge.best(best, self.refined(rivals, judge, preserved))
        self._warn_of_dead_gates(best)
        if self.wishes.rules is not None:
            warn_on_mismatch(self.wishes.rules, best.coverage)
        return best.version.adopt(self.property_set)

    def preserved(self, version: Version) -> Preserved:
        """What the user wants to keep."""
        return Preserved.checked(self.wishes.settings.preserve, version.circuit, version.places)

    def judge(self, baseline: Version, given: Version) -> Judge:
        """The judge of the rivals to a baseline, whose ideal result is that of ``given``."""
        config, target = self.config, real_target(self.config)
        if self.wishes.rules is not None:
            rules = full = on_device(self.wishes.rules, target)
        elif rules := reported_rules(target, baseline.circuit):  # type: ignore[assignment]
            full = self.wishes.device_rules or rules_from_device(target)
        is_aware = rules is not None and config.qubits_initially_zero
        is_exact = is_aware and (
            self.level >= _LEAST_EXACT_LEVEL or self.wishes.settings.approximate
        )
        exact_rules = with_waiting(full, target, config.scheduling_method) if is_exact else None
        accuracy = Accuracy(given.circuit, self.preserved(given), exact_rules)
        rules = rules or counting_rules(target, baseline.circuit)
        rules = with_waiting(rules, target, config.scheduling_method)
        settings = Settings(objective="auto" if is_aware else "any_fault")
        return Judge(baseline, rules, settings, config, accuracy)

    def restarts(self, given: Version) -> int:
        """How many times a circuit is annealed."""
        affordable = (
            _EFFORT[self.level] * _RESTART_GATES / max(given.circuit.num_nonlocal_gates(), 1)
        )
        return min(max(int(affordable), 1), _MOST_RESTARTS)

    def _settings(self, given: Version, judge: Judge, restarts: range) -> Settings:
        seed = self.config.seed_transpiler
        return Settings(
            restarts=len(restarts),
            seed=None if seed is None else abs(seed) + restarts.start,
            is_routed=given.properties["layout"] is not None
            or self.config.coupling_map is not None,
            effort=_EFFORT[self.level],
            # Last come the input's own entanglers, which keep its layers.
            finalists=None if judge.has_repeated_layers else len(restarts),
            least_gain=LEAST_GAIN / 2 if judge.has_repeated_layers else Settings.least_gain,
        )

    def tidied(self, version: Version, may_stay: bool = False) -> Version:
        """What Qiskit's own stage makes of a version, which ``may_stay`` on its qubits."""
        config = copy.copy(self.config)
        if may_stay:
            # Under a named method Qiskit spares itself the slow search for better qubits.
            config.layout_method = config.layout_method or "sabre"
        return version.after(qiskit_optimization(config, self.level))

    def annealed(
        self, given: Version, tidied: Version, judge: Judge, preserved: Preserved, restarts: range
    ) -> list[Verdict]:
        """Qiskit's ``tidied`` version, and annealed ones before and after its stage has had a turn.

        Annealing comes first, because Qiskit's two-qubit synthesis hides Cliffords in angles.
        """
        # Qiskit's stage may end by moving to better qubits, and it is their errors that count.
        moved = given.moved_like(tidied)
        if moved is not given and judge.is_valid(moved):
            given = moved
        is_free = may_move(self.config) and (self.level == 3 or self._owns_placement)
        relabelling = Relabelling(given, is_free, preserved._replace(places=given.places))
        versions = [] if restarts.start or tidied is judge.baseline.version else [tidied]
        settings = self._settings(given, judge, restarts)
        for found in search_candidates(
            relabelling.body, judge.rules, settings, relabelling.ends, judge.waiting
        ):
            versions.append(relabelling.completed(found))
            # The target may not be able to run this rival, which is no reason to lose the others.
            with suppress(TranspilerError):
                versions.append(self.tidied(versions[-1], may_stay=self._owns_placement))
        verdicts = [judge.verdict(version) for version in versions]
        return [judge.baseline, *verdicts] if tidied is judge.baseline.version else verdicts

    def refined(self, rivals: list[Verdict], judge: Judge, preserved: Preserved) -> list[Verdict]:
        """The rivals, and what becomes of the first of them on better qubits and when polished."""
        for step in (self._relocated, self.polished):
            leader = min(rivals, key=lambda rival: rival.order)
            rivals = [*rivals, *map(judge.verdict, step(leader, judge, preserved))]
        return rivals

    def _relocated(self, leader: Verdict, judge: Judge, _: Preserved) -> Iterator[Version]:
        """The leader on the qubits that are best once its waiting is counted."""
        version, target, rates = leader.version, real_target(self.config), judge.waiting.rates
        if target is None or not (self._owns_placement and may_move(self.config)):
            return
        gates = version.circuit.num_nonlocal_gates()
        if gates and version.properties["layout"] is not None:
            rate = statistics.fmean(rates.get(qubit, 0.0) for qubit in version.places)
            seconds = leader.cost.waiting / (2 * gates * rate) if rate else 0.0
            moved = version.after(relocation(with_slow_gates(target, rates, seconds)))
            if moved.properties["layout"] != version.properties["layout"]:
                yield moved

    def polished(self, leader: Verdict, judge: Judge, preserved: Preserved) -> Iterator[Version]:
        """The leader trimmed and annealed again, for an objective that knows the state."""
        version, ends, name = leader.version, Ends(), judge.objective.name
        if name == "any_fault" and not preserved.is_from_zeros:
            return
        settings = self._settings(version, judge, range(1))
        settings = replace(settings, objective=name, effort=_POLISH * settings.effort)
        if name != "any_fault":
            ends = Objective(version.circuit, judge.rules, judge.waiting, settings, quick=True).ends
        ends = replace(ends, preserved=preserved._replace(places=version.places))
        for found in search_candidates(version.circuit, judge.rules, settings, ends, judge.waiting):
            yield Version(found.circuit, version.properties)

    def _warn_of_dead_gates(self, best: Verdict) -> None:
        dead = best.cost.dead_gates
        if not dead:
            return
        if self._owns_placement:
            advice = "No layout that was tried has room for the circuit on the working gates."
        else:
            advice = (
                "The optimization stage cannot route around them. "
                "qiskit_markov_errors.generate_pass_manager(backend) keeps circuits off them."
            )
        places = listing(f"{name}{list(qubits)}" for name, qubits in dead)
        warn(
            f"{len(dead)} gates of the circuit are on dead edges or qubits, where they all "
            f"but always fail: {places}. {advice}",
            UserWarning,
        )


def _is_same(first: QuantumCircuit, second: QuantumCircuit) -> bool:
    """``==`` also tries other orders of the gates, which takes long."""
    return first.global_phase == second.global_phase and first.data == second.data
