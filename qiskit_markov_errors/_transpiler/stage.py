"""The optimization stage of the plugin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from qiskit.circuit import CircuitInstruction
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
from .devices import on_device, with_waiting
from .judge import Judge, Verdict, real_target
from .relabelling import append_tail, may_move, may_relabel, record_ends, split_tail
from .unhashed import Unhashed
from .versions import Version, qiskit_optimization, relocation

_EFFORT = (0.02, 0.1, 0.35, 1.0)
# The share of the effort that goes into annealing again after Qiskit's stage.
_POLISH = 0.15
# A small circuit gets restarts, until they add up to this many two-qubit gates at full effort.
_RESTART_GATES = 1200
_MOST_RESTARTS = 4


class MarkovStage(TransformationPass, metaclass=Unhashed):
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

    def __hash__(self) -> int:
        return id(self)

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
        verdicts = [judge.verdict(rival) for rival in self._rivals(given, judge, settings)]
        for refine in (self._relocated, self._polished):
            verdicts += map(judge.verdict, refine(judge.best(verdicts), judge, settings))
        return judge.best(verdicts)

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
        for annealed in self._annealed(given, judge, settings):
            yield annealed
            try:
                yield self._tidied(annealed)
            except TranspilerError:
                # The target cannot run this rival, which is no reason to lose the others.
                continue

    def _annealed(self, given: Version, judge: Judge, settings: Settings) -> Iterator[Version]:
        tail: list[CircuitInstruction] = []
        body, measured = given.circuit, None
        is_free = may_move(self.config) and (self.level == 3 or self._owns_placement)
        if is_free and may_relabel(given):
            body, tail = split_tail(given.circuit)
            measured = {body.find_bit(i.qubits[0]).index for i in tail if i.name == "measure"}
        settings = replace(settings, objective="any_fault")
        objective = Objective(body, judge.objective.rules, settings, quick=True)
        found = network_candidates(body, objective, settings, measured, judge.waiting.rates)
        for circuit, _, ends in found:
            properties = given.copied_properties()
            if measured is not None:
                append_tail(circuit, tail, ends)
                if ends is not None:
                    record_ends(circuit, properties, ends)
            yield Version(circuit, properties)

    def _relocated(self, leader: Verdict, judge: Judge, settings: Settings) -> Iterator[Version]:
        """The leader on the qubits that are best once its waiting is counted."""
        version, target = leader.version, real_target(self.config)
        if target is None or not (self._owns_placement and may_move(self.config)):
            return
        gates = version.circuit.num_nonlocal_gates()
        if gates and leader.waiting and version.properties["layout"] is not None:
            priced = with_waiting(target, judge.waiting.rates, leader.seconds / (2 * gates))
            yield version.after(relocation(priced))

    def _polished(self, leader: Verdict, judge: Judge, settings: Settings) -> Iterator[Version]:
        """The leader annealed again, for the objective itself and on the qubits where it now is."""
        circuit, properties = leader.version
        settings = replace(
            settings, objective=judge.objective.name, restarts=1, effort=_POLISH * settings.effort
        )
        objective = Objective(circuit, judge.objective.rules, settings, quick=True)
        for found in network_candidates(circuit, objective, settings, None, judge.waiting.rates):
            yield Version(found.circuit, properties)

    def _warn_of_dead_gates(self, best: Verdict) -> None:
        if not best.dead:
            return
        if self._owns_placement:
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
