"""The optimization stage of the plugin."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TranspilerError

from .._annealing.objectives import Objective
from .._annealing.search.run import search_candidates
from .._annealing.settings import Settings
from .._exceptions import listing, warn
from .._noise.mismatch import warn_on_mismatch
from .._noise.rules import Rules
from .costs import counting_rules, reported_rules
from .devices import on_device, real_target, with_waiting
from .judge import Judge, Verdict
from .relabelling import Relabelling, may_move
from .unhashed import UnhashedPass
from .versions import Version, qiskit_optimization, relocation

_EFFORT = (0.02, 0.1, 0.35, 1.0)
# The share of the effort that goes into annealing again after Qiskit's stage.
_POLISH = 0.15
# A small circuit gets restarts, until they add up to this many two-qubit gates at full effort.
_RESTART_GATES = 1200
_MOST_RESTARTS = 4


class MarkovStage(UnhashedPass):
    """Qiskit's own stage, and annealed rivals to its result.

    The noise is the target's unless ``rules`` are given. With ``owns_placement`` the stage is part
    of ``generate_pass_manager``, and may move the circuit to other qubits at any level.
    """

    def __init__(
        self,
        config: PassManagerConfig,
        level: int,
        rules: Rules | None = None,
        owns_placement: bool = False,
    ) -> None:
        super().__init__()
        self.config, self.level = config, level
        self._rules, self._owns_placement = rules, owns_placement

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the best circuit, and leave the properties that belong to it."""
        best = self.optimised(Version(dag_to_circuit(dag), self.property_set))
        self._warn_of_dead_gates(best)
        if self._rules is not None:
            warn_on_mismatch(self._rules, best.coverage)
        return best.version.adopt(self.property_set)

    def optimised(self, given: Version, may_restart: bool = True) -> Verdict:
        """Make candidates, and judge them."""
        rules, settings = self.noise_and_settings(given)
        if not may_restart:
            settings = replace(settings, restarts=1)
        judge = Judge(self._tidied(given), rules, settings, self.config)
        leader = judge.best(judge.baseline, self._rivals(given, judge, settings))
        leader = judge.best(leader, self._relocated(leader, judge))
        return judge.best(leader, self._polished(leader.version, judge, settings))

    def noise_and_settings(self, given: Version) -> tuple[Rules, Settings]:
        """What gates cost, and how to anneal."""
        config, target = self.config, real_target(self.config)
        if self._rules is None:
            rules = reported_rules(target, given.circuit)
        else:
            rules = on_device(self._rules, target)
        seed, effort = config.seed_transpiler, _EFFORT[self.level]
        restarts = int(effort * _RESTART_GATES / max(given.circuit.num_nonlocal_gates(), 1))
        settings = Settings(
            objective="auto" if rules and config.qubits_initially_zero else "any_fault",
            restarts=min(max(restarts, 1), _MOST_RESTARTS),
            seed=None if seed is None else abs(seed),
            is_routed=given.properties["layout"] is not None or config.coupling_map is not None,
            effort=effort,
            finalists=1,
            is_alap=config.scheduling_method != "asap",
        )
        return rules or counting_rules(target, given.circuit), settings

    def _tidied(self, version: Version) -> Version:
        return version.after(qiskit_optimization(self.config, self.level))

    def _rivals(self, given: Version, judge: Judge, settings: Settings) -> Iterator[Version]:
        """The annealed circuit, before and after Qiskit's stage has had its turn.

        Annealing comes first, because Qiskit's two-qubit synthesis hides Cliffords in angles.
        """
        # Qiskit's stage may end by moving to better qubits, and it is their errors that count.
        moved = given.moved_like(judge.baseline.version)
        if moved is not given and judge.is_valid(moved):
            given = moved
        is_free = may_move(self.config) and (self.level == 3 or self._owns_placement)
        relabelling = Relabelling(given, is_free)
        rules, waiting = judge.objective.rules, judge.objective.waiting
        for found in search_candidates(
            relabelling.body, rules, settings, relabelling.ends, waiting
        ):
            annealed = relabelling.completed(found)
            yield annealed
            try:
                yield self._tidied(annealed)
            except TranspilerError:
                # The target cannot run this rival, which is no reason to lose the others.
                continue

    def _relocated(self, leader: Verdict, judge: Judge) -> Iterator[Version]:
        """The leader on the qubits that are best once its waiting is counted."""
        version, target, waiting = leader.version, real_target(self.config), judge.objective.waiting
        if target is None or not (self._owns_placement and may_move(self.config)):
            return
        gates = version.circuit.num_nonlocal_gates()
        if gates and leader.cost.waiting and version.properties["layout"] is not None:
            seconds = math.fsum(waiting.times(version.circuit).values()) / (2 * gates)
            yield version.after(relocation(with_waiting(target, waiting.rates, seconds)))

    def _polished(self, leader: Version, judge: Judge, settings: Settings) -> Iterator[Version]:
        """The leader annealed again, for the objective itself and on the qubits where it now is."""
        rules, waiting = judge.objective.rules, judge.objective.waiting
        settings = replace(
            settings, objective=judge.objective.name, restarts=1, effort=_POLISH * settings.effort
        )
        ends = Objective(leader.circuit, rules, settings, quick=True).ends
        for found in search_candidates(leader.circuit, rules, settings, ends, waiting):
            yield Version(found.circuit, leader.properties)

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
