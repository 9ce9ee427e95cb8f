"""The optimization stage of the plugin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManagerConfig, TransformationPass, TranspilerError

from .._annealing.network.run import network_candidates
from .._annealing.objectives import Objective
from .._annealing.settings import Settings
from .._exceptions import listing, warn
from .._noise.mismatch import warn_on_mismatch
from .._noise.rules import Rules
from .costs import counting_rules, reported_rules
from .devices import on_device
from .judge import Judge, Verdict, real_target
from .relabelling import append_tail, may_relabel, record_ends, split_tail
from .unhashed import Unhashed
from .versions import Version, qiskit_optimization

_EFFORT = (0.02, 0.1, 0.35, 1.0)
# The share of the effort that goes into annealing again after Qiskit's stage.
_POLISH = 0.15
# A small circuit gets restarts, until they add up to this many two-qubit gates at full effort.
_RESTART_GATES = 800
_MOST_RESTARTS = 4


class MarkovStage(TransformationPass, metaclass=Unhashed):
    """Qiskit's own stage, and annealed rivals to its result.

    The noise is the target's unless ``rules`` are given. ``is_placed`` says that our own placement
    has run.
    """

    def __init__(
        self,
        config: PassManagerConfig,
        level: int,
        rules: Rules | None = None,
        is_placed: bool = False,
    ) -> None:
        super().__init__()
        self.config, self.level = config, level
        self._rules, self._is_placed = rules, is_placed

    def __hash__(self) -> int:
        return id(self)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the best circuit, and leave the properties that belong to it."""
        given = Version(dag_to_circuit(dag), self.property_set)
        rules, settings = self.noise_and_settings(given)
        judge = Judge(self._tidied(given), rules, settings, self.config)

        rivals = [judge.verdict(rival) for rival in self._rivals(given, dag, judge, settings)]
        rivals += map(judge.verdict, self._polished(judge, rivals, settings))
        best = judge.best(rivals)

        self._warn_of_dead_gates(best)
        if self._rules is not None:
            warn_on_mismatch(self._rules, best.coverage)
        return best.version.adopt(self.property_set)

    def noise_and_settings(self, given: Version) -> tuple[Rules, Settings]:
        """What gates cost, and how to anneal."""
        config, target = self.config, real_target(self.config)
        if self._rules is None:
            rules = reported_rules(target, given.circuit)
        else:
            rules = on_device(self._rules, target)
        seed = config.seed_transpiler
        settings = Settings(
            objective="auto" if rules and config.qubits_initially_zero else "any_fault",
            seed=None if seed is None else abs(seed),
            is_routed=given.properties["layout"] is not None or config.coupling_map is not None,
            effort=_EFFORT[self.level],
            finalists=1,
        )
        return rules or counting_rules(target, given.circuit), settings

    def _tidied(self, version: Version) -> Version:
        return version.after(qiskit_optimization(self.config, self.level))

    def _rivals(
        self, given: Version, dag: DAGCircuit, judge: Judge, settings: Settings
    ) -> Iterator[Version]:
        """The annealed circuit, before and after Qiskit's stage has had its turn.

        Annealing comes first, because Qiskit's two-qubit synthesis hides Cliffords in angles.
        """
        for annealed in self._annealed(given, dag, judge, settings):
            yield annealed
            try:
                yield self._tidied(annealed)
            except TranspilerError:
                # The target cannot run this rival, which is no reason to lose the others.
                continue

    def _annealed(
        self, given: Version, dag: DAGCircuit, judge: Judge, settings: Settings
    ) -> Iterator[Version]:
        tail: list[CircuitInstruction] = []
        body, measured = given.circuit, None
        if may_relabel(dag, given.properties, self.config, self.level):
            body, tail = split_tail(given.circuit)
            measured = {body.find_bit(i.qubits[0]).index for i in tail if i.name == "measure"}
        settings = replace(settings, objective="any_fault", restarts=_restarts(body, settings))
        objective = Objective(body, judge.objective.rules, settings, quick=True)
        found = network_candidates(body, objective, settings, measured, judge.waiting.rates)
        for circuit, _, ends in found:
            properties = given.copied_properties()
            if measured is not None:
                append_tail(circuit, tail, ends)
                if ends is not None:
                    record_ends(dag, properties, ends)
            yield Version(circuit, properties)

    def _polished(
        self, judge: Judge, rivals: list[Verdict], settings: Settings
    ) -> Iterator[Version]:
        """The leader annealed again, for the objective itself and on the qubits where it now is."""
        leader = judge.best(rivals).version
        settings = replace(
            settings, objective=judge.objective.name, effort=_POLISH * settings.effort
        )
        objective = Objective(leader.circuit, judge.objective.rules, settings, quick=True)
        rates = judge.waiting.rates
        for candidate in network_candidates(leader.circuit, objective, settings, idle_rates=rates):
            yield Version(candidate.circuit, leader.properties)

    def _warn_of_dead_gates(self, best: Verdict) -> None:
        if not best.dead:
            return
        if self._is_placed:
            advice = "No layout that was tried has room for the circuit on the working gates."
        else:
            advice = (
                "The optimization stage cannot route around them. "
                "qiskit_markov_errors.generate_pass_manager(backend) keeps circuits off them."
            )
        places = listing(f"{name}{list(qubits)}" for name, qubits in best.dead)
        warn(
            f"{len(best.dead)} gates of the circuit are on dead edges or qubits, where they all "
            f"but always fail: {places}. {advice}",
            UserWarning,
        )


def _restarts(circuit: QuantumCircuit, settings: Settings) -> int:
    affordable = int(settings.effort * _RESTART_GATES / max(circuit.num_nonlocal_gates(), 1))
    return min(max(affordable, 1), _MOST_RESTARTS)
