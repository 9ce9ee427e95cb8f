"""Versions of the circuit being transpiled, each with the properties that belong to it."""

from __future__ import annotations

import copy
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import ConditionalController, PassManagerState, PropertySet, WorkflowStatus
from qiskit.transpiler import Layout, PassManager, PassManagerConfig, Target, TranspileLayout
from qiskit.transpiler.passes import ApplyLayout, VF2PostLayout
from qiskit.transpiler.preset_passmanagers import builtin_plugins
from qiskit.transpiler.preset_passmanagers.common import is_clifford_t_basis
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from .._annealing.accuracy import Rewriting

LEFT_OUT = "markov_left_out"
"""The property with the sizes of the rotations that a version lacks."""
# The limits of the search for other qubits, which keep it to about half a second.
_RELOCATION_CALLS = 1_000_000
_RELOCATION_TRIALS = 20_000


class Version(NamedTuple):
    """A circuit and its properties, among them its layout. Neither is changed in place."""

    circuit: QuantumCircuit
    properties: PropertySet

    @property
    def layout(self) -> TranspileLayout | None:
        """All that the stages so far have done to the qubits."""
        empty = circuit_to_dag(self.circuit.copy_empty_like())
        return TranspileLayout.from_property_set(empty, self.copied_properties())

    @property
    def places(self) -> list[int]:
        """The qubit on which each qubit of the user's circuit ends."""
        layout = self.layout
        return layout.final_index_layout() if layout else list(range(self.circuit.num_qubits))

    @property
    def rewriting(self) -> Rewriting:
        """The version as ``Accuracy`` takes it."""
        return Rewriting(self.circuit, self.places, self.properties[LEFT_OUT] or ())

    def copied_properties(self) -> PropertySet:
        """The properties, in a form that may be changed."""
        copied = PropertySet()
        for key, value in self.properties.items():
            copied[key] = value.copy() if isinstance(value, Layout) else copy.copy(value)
        return copied

    def after(self, *stages: PassManager | None) -> Version:
        """The version that some stages make of this one."""
        dag = circuit_to_dag(self.circuit)
        state = PassManagerState(WorkflowStatus(), self.copied_properties())
        for stage in stages:
            if stage is not None:
                dag, state = stage.to_flow_controller().execute(dag, state)
        return Version(dag_to_circuit(dag, copy_operations=False), state.property_set)

    def moved_like(self, other: Version) -> Version:
        """This version on the qubits that a later one has been moved to."""
        own, theirs = self.properties["layout"], other.properties["layout"]
        if own is None or own == theirs:
            return self
        properties, qubits = self.copied_properties(), self.circuit.qubits
        places = own.get_virtual_bits().items()
        properties["post_layout"] = Layout({qubits[at]: theirs[virtual] for virtual, at in places})
        return Version(self.circuit, properties).after(PassManager([ApplyLayout()]))

    def adopt(self, property_set: PropertySet) -> DAGCircuit:
        """Make this the result of the pass that has these properties."""
        properties = dict(self.properties)
        property_set.clear()
        property_set.update(properties)
        return circuit_to_dag(self.circuit)


def qiskit_optimization(config: PassManagerConfig, level: int) -> PassManager | None:
    """The optimization stage that Qiskit would have run in place of ours."""
    # Where Qiskit has this class, the plugin called "default" knows nothing of Clifford+T.
    clifford_t = getattr(builtin_plugins, "OptimizeCliffordTPassManager", None)
    if clifford_t is not None and is_clifford_t_basis(config.basis_gates, config.target):
        return clifford_t().pass_manager(config, level)
    plugins = PassManagerStagePluginManager()
    return plugins.get_passmanager_stage("optimization", "default", config, level)


def relocation(target: Target) -> PassManager:
    """Moves a circuit, as it is, to the qubits where the target gives it the least error."""
    search = VF2PostLayout(
        target,
        seed=-1,
        call_limit=_RELOCATION_CALLS,
        max_trials=_RELOCATION_TRIALS,
        strict_direction=True,
    )
    move = ConditionalController(ApplyLayout(), lambda found: found["post_layout"] is not None)
    return PassManager([search, move])
