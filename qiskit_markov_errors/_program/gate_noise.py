"""The noise of single gates, for circuits that need not be analysable."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import ForLoopOp, QuantumCircuit

from .._algebra import actions
from .._noise.channels import Error
from .._noise.errors import inline_error
from .._noise.functions import NoiseFunction
from .._noise.rules import Matcher, Qubits, Rules, Step
from .kinds import INLINE_ERRORS, NOT_GATES, NOT_STEPS

# The fault weight that stands in for the infinite one of a gate that always errs.
_CERTAIN = 40.0


class GateNoise:
    """Looks up the error after an operation. Noise that depends on the state is left out."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self._matcher = Matcher(rules)
        self._function = (
            NoiseFunction(self._matcher) if rules.function and not rules.state_dependent else None
        )
        self.covers_every_gate = any(
            rule.kind == "gate" and rule.name is None for rule in rules.rules
        )

    def error(self, operation: Any, qubits: Qubits, step: int = 0) -> Error | None:
        """The error of a gate, delay or reset in some step."""
        key = self.rules.key_of(
            operation.name, getattr(operation, "label", None), getattr(operation, "params", ())
        )
        sized = 2 ** len(qubits) in self._matcher.unitary_sizes
        action = actions.of_operation(operation) if sized else None
        is_gate = operation.name not in NOT_GATES
        errors = [
            self._matcher.gate_error(key, qubits, step, action.key if action else None, is_gate)
        ]
        if self._function and (is_gate or operation.name == "delay"):
            errors.append(self._function.error(Step(step, operation, qubits)))
        if operation.name == "delay" and isinstance(operation.duration, int | float):
            errors.append(self._matcher.delay_error(qubits[0], operation.duration, operation.unit))
        return self._matcher.join(
            len(qubits), [(e, tuple(range(len(qubits)))) for e in errors if e]
        )

    def step_errors(
        self, operation: Any, qubits: Qubits, step: int, num_qubits: int
    ) -> list[tuple[Error, Qubits]]:
        """Every error of a step that is one gate, those of the other qubits included."""
        own = self.error(operation, qubits, step)
        ambient = [
            (error, on) for _, error, on in self._matcher.ambient(step, set(qubits), num_qubits)
        ]
        return [(own, qubits), *ambient] if own else ambient

    def fault_weight(self, circuit: QuantumCircuit, qubits: Sequence[int] | None = None) -> float:
        """−ln P[no gate errs], with every branch and every ``while`` loop counted once."""
        index_of = dict(zip(circuit.qubits, qubits or range(circuit.num_qubits)))
        total, step, plain = 0.0, 0, self._function is None and not self._matcher.unitary_sizes
        for instruction in circuit.data:
            on, name = tuple([index_of[qubit] for qubit in instruction.qubits]), instruction.name
            if name in ("barrier", "measure") or not on:
                continue
            if instruction.is_control_flow():
                flow = instruction.operation
                looped = flow.params[0] if isinstance(flow, ForLoopOp) else None
                repeats = len(looped) if isinstance(looped, Sequence) else 1
                total += repeats * sum(self.fault_weight(block, on) for block in flow.blocks)
                continue
            if name in INLINE_ERRORS:
                error: Error | None = inline_error(instruction.operation, "An error in the circuit")
            elif plain and instruction.is_standard_gate():
                error = self._matcher.gate_error(
                    self.rules.key_of(name, instruction.label, ()), on, step
                )
            else:
                error = self.error(instruction.operation, on, step)
            step += name not in NOT_STEPS
            total += min(-error.log_no_fault, _CERTAIN) if error else 0.0
        return total
