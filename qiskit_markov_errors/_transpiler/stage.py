"""The optimization stage of the plugin."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import replace

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, PropertySet, WorkflowStatus
from qiskit.transpiler import Layout, PassManager, PassManagerConfig, TransformationPass
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from .._annealing.objectives import TOLERANCE, Objective
from .._annealing.settings import Settings
from .._annealing.window.run import window_candidates
from .._noise.bridges import rules_from_target
from .._noise.channels import Error, depolarizing, log_complement
from .._noise.rules import Rule, Rules
from .relabelling import append_tail, may_relabel, record_ends, split_tail

_EFFORT = (0.02, 0.1, 0.35, 1.0)
# The share of the effort that goes into annealing again after Qiskit's stage.
_POLISH = 0.15
# A small circuit gets restarts, until they add up to this many two-qubit gates at full effort.
_RESTART_GATES = 800
_MOST_RESTARTS = 4
# Stand-in errors by width, which make the objective the number of two-qubit gates.
_COUNTING = {1: 1e-12, 2: 1e-6}


def _readout_weight(circuit: QuantumCircuit, rules: Rules) -> float:
    """−ln P[no readout errs]."""
    measured = (circuit.find_bit(i.qubits[0]).index for i in circuit.data if i.name == "measure")
    return -math.fsum(log_complement(rules.readout_of(qubit).mean) for qubit in measured)


class MarkovStage(TransformationPass):
    """Run Qiskit's stage on the circuit as it is, and on an annealed one, and keep the better.

    Annealing comes first because Qiskit's two-qubit synthesis hides the Cliffords of a mixed
    circuit, and again at the end because that stage may move the qubits.
    """

    def __init__(self, config: PassManagerConfig, level: int) -> None:
        super().__init__()
        self._config, self._level = config, level

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the best circuit, and leave the properties that belong to it."""
        config, circuit = self._config, dag_to_circuit(dag)
        rules, has_errors = self._noise(circuit)
        settings = Settings(
            objective="auto" if has_errors and config.qubits_initially_zero else "any_fault",
            seed=abs(config.seed_transpiler) if config.seed_transpiler is not None else None,
            is_routed=self.property_set["layout"] is not None or config.coupling_map is not None,
            effort=_EFFORT[self._level],
            finalists=1,
        )
        default, own = self._default_stage(circuit, self._copied_properties())
        baseline = Objective(default, rules, settings, quick=True)
        if baseline.name != "any_fault" and baseline.before.lower > 1 - 2 * TOLERANCE:
            # All circuits tie on an objective this close to 1, so the fault weight decides.
            settings = replace(settings, objective="any_fault")
            baseline = Objective(default, rules, settings, quick=True)
        branches = []
        for annealed, relabelled in self._annealed(dag, circuit, rules, settings):
            start, moved = self._default_stage(annealed, relabelled)
            guide = Objective(start, rules, replace(settings, objective=baseline.name), quick=True)
            branches.append((start, guide, moved))
        # Users judge the stage by more than its objective, so it must not lose by fault weight,
        # nor by moving measurements onto worse readouts, which only "failure" sees for itself.
        readouts = Rules() if baseline.name == "failure" else rules
        most = baseline.before.weight + _readout_weight(default, readouts)

        def holds_up(rival: QuantumCircuit, weight: float) -> bool:
            total = weight + _readout_weight(rival, readouts)
            return weight <= baseline.before.weight and total <= most

        if not any(holds_up(start, guide.before.weight) for start, guide, _ in branches):
            branches.append((default, baseline, own))
        best, score, properties = default, baseline.before, own
        for start, guide, moved in branches:
            polished = window_candidates(
                start, guide, replace(settings, effort=_POLISH * settings.effort)
            )
            for rival, found in [
                (start, guide.before),
                *((c.circuit, guide.score(c.circuit)) for c in polished),
            ]:
                if found.beats(score) and holds_up(rival, found.weight):
                    best, score, properties = rival, found, moved
        self.property_set.clear()
        self.property_set.update(properties)
        return circuit_to_dag(best)

    def _annealed(
        self, dag: DAGCircuit, circuit: QuantumCircuit, rules: Rules, settings: Settings
    ) -> Iterator[tuple[QuantumCircuit, PropertySet]]:
        """Circuits of lower fault weight, each with the properties that belong to it."""
        tail: list[CircuitInstruction] = []
        body, measured = circuit, None
        if may_relabel(dag, self.property_set, self._config, self._level):
            body, tail = split_tail(circuit)
            measured = {body.find_bit(i.qubits[0]).index for i in tail if i.name == "measure"}
        restarts = int(settings.effort * _RESTART_GATES / max(body.num_nonlocal_gates(), 1))
        settings = replace(
            settings, objective="any_fault", restarts=min(max(restarts, 1), _MOST_RESTARTS)
        )
        counting = Objective(body, rules, settings, quick=True)
        for annealed, _, ends in window_candidates(body, counting, settings, measured):
            properties = self._copied_properties()
            if measured is not None and ends is not None:
                append_tail(annealed, tail, ends)
                record_ends(dag, properties, ends)
            yield annealed, properties

    def _noise(self, circuit: QuantumCircuit) -> tuple[Rules, bool]:
        target = self._config.target
        target = target if target is not None and len(target) else None
        rules = Rules() if target is None else rules_from_target(target, relaxation=False)
        if any(rule.error.num_qubits == 2 for rule in rules.rules) or (
            rules.rules and not circuit.num_nonlocal_gates()
        ):
            return rules, True
        widths = {instruction.name: len(instruction.qubits) for instruction in circuit.data}
        if target is not None:
            widths |= {
                op.name: op.num_qubits for op in target.operations if not isinstance(op, type)
            }
        errors = {
            width: Error.of(depolarizing(chance, width)) for width, chance in _COUNTING.items()
        }
        counted = [
            Rule(errors[width], name=name)
            for name, width in sorted(widths.items())
            if width in errors
        ]
        return Rules(counted, ignore_labels=True, target=target), False

    def _copied_properties(self) -> PropertySet:
        """Each rival has its own properties, since its layout may change."""
        items = self.property_set.items()
        return PropertySet(
            {k: v.copy() if isinstance(v, Layout) else copy.copy(v) for k, v in items}
        )

    def _default_stage(
        self, circuit: QuantumCircuit, properties: PropertySet
    ) -> tuple[QuantumCircuit, PropertySet]:
        """The result of Qiskit's own stage."""
        stage = PassManagerStagePluginManager().get_passmanager_stage(
            "optimization", "default", self._config, self._level
        )
        state = PassManagerState(WorkflowStatus(), properties)
        dag, state = (
            (stage or PassManager()).to_flow_controller().execute(circuit_to_dag(circuit), state)
        )
        return dag_to_circuit(dag, copy_operations=False), state.property_set
