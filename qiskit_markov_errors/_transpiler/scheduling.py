"""The scheduling stage of ``generate_pass_manager``, which may add dynamical decoupling."""

from __future__ import annotations

from contextlib import suppress

from qiskit.circuit.library import XGate
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState, WorkflowStatus
from qiskit.transpiler import PassManager, TranspilerError
from qiskit.transpiler.passes import (
    ALAPScheduleAnalysis,
    ASAPScheduleAnalysis,
    ContextAwareDynamicalDecoupling,
    PadDynamicalDecoupling,
)

from .._exceptions import warn
from .devices import real_target
from .stage import MarkovStage
from .unhashed import UnhashedPass
from .versions import Version

ANALYSES = {"alap": ALAPScheduleAnalysis, "asap": ASAPScheduleAnalysis}


class Scheduling(UnhashedPass):
    """The preset's stage, followed by the decoupling under which the circuit errs least, if any."""

    def __init__(self, own: PassManager, stage: MarkovStage) -> None:
        super().__init__()
        self._own, self._stage = own, stage

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Return the scheduled circuit."""
        # The start times belong to the nodes of this very DAG, so the choice is run on it again.
        state = PassManagerState(WorkflowStatus(), self.property_set)
        try:
            for stage in self._best_stages(dag):
                dag, state = stage.to_flow_controller().execute(dag, state)
        except TranspilerError:
            if not dag.control_flow_op_nodes():
                raise
            method = self._stage.config.scheduling_method
            warn(
                "Qiskit cannot schedule control flow, so the circuit has no delays and no "
                "decoupling. To count its waiting all the same, analyse it under "
                f'NoiseSpec.from_backend(backend, waiting="{method}").',
                UserWarning,
            )
        return dag

    def _best_stages(self, dag: DAGCircuit) -> list[PassManager]:
        config, rules = self._stage.config, self._stage.wishes.rules
        target = real_target(config)
        if rules is None or not (rules.detuning or rules.zz) or target is None or "x" not in target:
            return [self._own]
        plain = Version(dag_to_circuit(dag), self.property_set).after(self._own)
        judge = self._stage.judge(plain, plain)
        choices, verdicts = [[self._own]], [judge.baseline]
        # An echo undoes detuning. It undoes ZZ only if neighbours take turns, as in the second.
        for decoupling in (
            lambda: PadDynamicalDecoupling(target=target, dd_sequence=[XGate(), XGate()]),
            lambda: ContextAwareDynamicalDecoupling(target),
        ):
            with suppress(TranspilerError):
                more = PassManager(
                    [ANALYSES[config.scheduling_method](target=target), decoupling()]
                )
                if judge.is_valid(version := plain.after(more)):
                    choices.append([self._own, more])
                    verdicts.append(judge.verdict(version))
        # All have left out the same, so that plays no part.
        entries = [(each.version.rewriting._replace(left_out=()), each.cost) for each in verdicts]
        scores = judge.accuracy.scores(entries)
        return choices[scores.index(min(scores))]
