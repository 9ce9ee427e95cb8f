"""Layout and routing, tried several times on the working part of a device."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import replace

from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import (
    PassManager,
    StagedPassManager,
    Target,
    TransformationPass,
    TranspilerError,
)
from qiskit.transpiler.passes.layout.vf2_layout import VF2LayoutStopReason
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from . import devices
from .judge import Judge
from .stage import MarkovStage
from .unhashed import Unhashed
from .versions import Version, qiskit_optimization

# The layouts that are tried beside Qiskit's own, by optimization level.
_TRIALS = (1, 2, 4, 9)
# In turn, a trial avoids the edges that err this many times as often as the median one.
_TOLERANCES = (math.inf, 4.0, 2.0)


class Placement(TransformationPass, metaclass=Unhashed):
    """Lays out and routes the circuit as the preset would and in other ways, and keeps the best.

    Qiskit's routing takes no account of errors, so the other ways see a target without its worst
    edges. Each is judged by what Qiskit's later stages would make of it.
    """

    def __init__(self, preset: StagedPassManager, stage: MarkovStage) -> None:
        super().__init__()
        self._own_stages = (preset.layout, preset.routing)
        self._translation = preset.translation
        self._stage = stage

    def __hash__(self) -> int:
        return id(self)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the routed circuit, and leave its layout in the properties."""
        config = self._stage.config
        given = Version(dag_to_circuit(dag), self.property_set)
        routed = [given.after(*self._own_stages), *self._trials(given)]

        optimization = qiskit_optimization(config, self._stage.level)
        baseline = routed[0].after(self._translation, optimization)
        rules, settings = self._stage.noise_and_settings(baseline)
        judge = Judge(baseline, rules, replace(settings, objective="any_fault"), config)
        rivals = [(judge.baseline, routed[0])]
        for trial in routed[1:]:
            try:
                verdict = judge.verdict(trial.after(self._translation, optimization))
            except TranspilerError:
                # The trial has put an instruction on a qubit that lacks it.
                continue
            if judge.holds_up(verdict):
                rivals.append((verdict, trial))
        _, best = min(rivals, key=lambda rival: judge.rank(rival[0]))
        return best.adopt(self.property_set)

    def _trials(self, given: Version) -> Iterator[Version]:
        whole = self._stage.config.target
        targets = [devices.without(whole, devices.avoided(whole, most)) for most in _TOLERANCES]
        for number in range(_TRIALS[self._stage.level]):
            try:
                trial = given.after(*self._stages(targets[number % len(targets)], number))
            except TranspilerError:
                # What is left of the device has no room for the circuit.
                continue
            yield trial
            # A layout that needs no routing was picked by its errors, and no seed changes it.
            if trial.properties["VF2Layout_stop_reason"] is VF2LayoutStopReason.SOLUTION_FOUND:
                return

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
