"""Versions of the circuit being transpiled, each with the properties that belong to it."""

from __future__ import annotations

import copy
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, PropertySet, WorkflowStatus
from qiskit.transpiler import Layout, PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers import builtin_plugins
from qiskit.transpiler.preset_passmanagers.common import is_clifford_t_basis
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager


class Version(NamedTuple):
    """A circuit and its properties, among them its layout. Neither is changed in place."""

    circuit: QuantumCircuit
    properties: PropertySet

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
