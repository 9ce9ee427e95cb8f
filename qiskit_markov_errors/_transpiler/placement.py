"""Layout and routing, tried several times on the working part of a device."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import replace

from qiskit.circuit import QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, StagedPassManager, Target, TranspilerError
from qiskit.transpiler.passes.layout.vf2_layout import VF2LayoutStopReason
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from .._annealing.cost import Rank
from .._program.kinds import is_gate
from . import devices
from .judge import Judge
from .stage import MarkovStage
from .unhashed import UnhashedPass
from .versions import Version, qiskit_optimization

# The layouts that are tried beside Qiskit's own, by optimization level.
_TRIALS = (1, 2, 4, 9)
# The best few are annealed once each, since that often changes their order, as long as their
# two-qubit gates add up to no more than this.
_FINALISTS = (1, 1, 2, 3)
_FINALIST_GATES = 2000
# In turn, a trial avoids the edges that err this many times as often as the median one.
_TOLERANCES = (math.inf, 4.0, 2.0)
_SABRE_LAYOUTS = (None, "default", "sabre")


class Placement(UnhashedPass):
    """Lays out and routes the circuit as the preset would and in other ways, and keeps the best.

    Qiskit's routing takes no account of errors, so the other ways see a target without its worst
    edges. Each is judged by what the later stages would make of it.
    """

    def __init__(self, preset: StagedPassManager, stage: MarkovStage) -> None:
        super().__init__()
        self._own_stages = (preset.layout, preset.routing)
        self._translation = preset.translation
        self._stage = stage

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the routed circuit, and leave its layout in the properties."""
        given = Version(dag_to_circuit(dag), self.property_set)
        own = given.after(*self._own_stages)
        baseline = self._finished(own)
        rules, settings = self._stage.noise_and_settings(baseline)
        settings = replace(settings, objective="any_fault")
        judge = Judge(baseline, rules, settings, self._stage.config)

        # Trials that come to the same rank are the same but for the names of the qubits.
        ranked = {judge.baseline.cost.rank: own}
        for trial in self._trials(given):
            try:
                verdict = judge.verdict(self._finished(trial))
            except TranspilerError:
                # The trial has put an instruction on a qubit that lacks it.
                continue
            if judge.holds_up(verdict):
                ranked.setdefault(verdict.cost.rank, trial)

        affordable = _FINALIST_GATES // max(baseline.circuit.num_nonlocal_gates(), 1)
        count = min(_FINALISTS[self._stage.level], max(affordable, 1))
        best, *others = [ranked[rank] for rank in sorted(ranked)[:count]]
        if others:
            best = min([best, *others], key=lambda trial: self._annealed_rank(trial, judge))
        return best.adopt(self.property_set)

    def _finished(self, routed: Version) -> Version:
        """What Qiskit's later stages make of a routed circuit."""
        optimization = qiskit_optimization(self._stage.config, self._stage.level)
        return routed.after(self._translation, optimization)

    def _annealed_rank(self, routed: Version, judge: Judge) -> Rank:
        annealed = self._stage.optimised(routed.after(self._translation), may_restart=False)
        return judge.verdict(annealed.version).cost.rank

    def _trials(self, given: Version) -> Iterator[Version]:
        targets = [self._pruned(tolerance, given.circuit) for tolerance in _TOLERANCES]
        for number in range(_TRIALS[self._stage.level]):
            try:
                trial = given.after(*self._stages(targets[number % len(targets)], number))
            except BaseException as error:
                # What is left of the device has no room for the circuit. Qiskit may say so with
                # a Rust panic, whose class cannot be imported and is no ``Exception``.
                if isinstance(error, QiskitError) or type(error).__name__ == "PanicException":
                    continue
                raise
            yield trial
            # A layout that needs no routing was picked by its errors, and no seed changes it.
            if trial.properties["VF2Layout_stop_reason"] is VF2LayoutStopReason.SOLUTION_FOUND:
                return

    def _pruned(self, tolerance: float, circuit: QuantumCircuit) -> Target:
        """The target without its worst edges, as far as Sabre can cope with that."""
        config = self._stage.config
        avoided = devices.avoided(config.target, tolerance)
        is_sabre = config.initial_layout is None and config.layout_method in _SABRE_LAYOUTS
        coupled = {qubit for i in circuit.data if is_gate(i) and i.qubits[1:] for qubit in i.qubits}
        # On a disconnected device Sabre panics when it routes control flow between two parts, or
        # lays out a circuit that would fit into one part but for its uncoupled qubits.
        if circuit.has_control_flow_op() or (is_sabre and len(coupled) < circuit.num_qubits):
            needed = circuit.num_qubits if is_sabre else config.target.num_qubits
            avoided = devices.keeping_connected(config.target, avoided, needed)
        return devices.without(config.target, avoided)

    def _stages(self, target: Target, number: int) -> list[PassManager | None]:
        config = copy.copy(self._stage.config)
        config.target, config.coupling_map = target, target.build_coupling_map()
        if config.seed_transpiler is not None:
            config.seed_transpiler += number + 1
        # Below level 2 Qiskit takes the first qubits of the device, however bad they are.
        level, plugins = max(self._stage.level, 2), PassManagerStagePluginManager()
        methods = {"layout": config.layout_method, "routing": config.routing_method}
        return [
            plugins.get_passmanager_stage(stage, method or "default", config, level)
            for stage, method in methods.items()
        ]
