"""The error that follows one instruction."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from qiskit.circuit import CircuitInstruction, Operation
from qiskit.quantum_info import Statevector

from .._algebra import actions
from .._algebra.actions import Action
from .._noise.channels import Error
from .._noise.functions import NoiseFunction
from .._noise.matching import Matcher
from .._noise.rules import Qubits, Rules, Step
from . import aer_rules
from .lengths import length_of


class GateNoise:
    """Looks up errors, for the reader and for those who weigh gates that are in no circuit yet."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.matcher = Matcher(rules)
        self._function = NoiseFunction(self.matcher) if rules.function else None
        self.covers_every_gate = any(
            rule.kind == "gate" and rule.name is None for rule in rules.rules
        )

    def of_gate(
        self,
        instruction: CircuitInstruction,
        key: str,
        qubits: Qubits,
        step: int | None,
        action: Action | None = None,
    ) -> Error | None:
        """The error of a gate in some step, without what depends on the state."""
        matrix_key = None
        if 2 ** len(qubits) in self.matcher.unitary_sizes:
            action = action or actions.of_operation(instruction.operation)
            matrix_key = action.key if action else None
        error = self.matcher.gate_error(key, qubits, step, matrix_key)
        if self._function is None:
            return error
        return self._in_a_row(qubits, error, self._of_function(instruction, qubits, step))

    def of_operation(self, operation: Operation, qubits: Qubits, step: int = 0) -> Error | None:
        """``of_gate`` for a gate that is in no circuit."""
        instruction = CircuitInstruction(operation)
        key = aer_rules.key_of(self.rules, instruction)
        if operation.name == "delay":
            return self.of_delay(instruction, key, qubits[0], step, is_excited=True)
        return self.of_gate(instruction, key, qubits, step)

    def of_delay(
        self, instruction: CircuitInstruction, key: str, qubit: int, step: int, is_excited: bool
    ) -> Error | None:
        """The error of a delay. Unless ``is_excited``, the qubit is known to be in 0."""
        errors = [
            self.matcher.gate_error(key, (qubit,), step, is_gate=False),
            self._of_function(instruction, (qubit,), step),
        ]
        coherence = self.rules.coherence.get(qubit)
        # Relaxation leaves a qubit in its ground state alone, although its twirl would not.
        if coherence and (is_excited or any(errors) or coherence.excited):
            length = length_of(instruction.operation)
            errors.append(self.matcher.delay_error(qubit, length.seconds(self.rules.dt, qubit)))
        return self._in_a_row((qubit,), *errors)

    def of_first(self, keys: Iterable[str], qubit: int) -> Error | None:
        """The error of a measurement or a reset, under the first of some keys that has one."""
        errors = (self.matcher.gate_error(key, (qubit,), is_gate=False) for key in keys)
        return next(filter(None, errors), None)

    def chooser(
        self, instruction: CircuitInstruction, qubits: Qubits, step: int
    ) -> Callable[[Statevector], Error | None] | None:
        """For noise that depends on the state, the function from the state to the error."""
        if self._function is None or not self.rules.state_dependent:
            return None
        return partial(self._function.error, Step(step, instruction.operation, qubits))

    def of_step(
        self, operation: Operation, qubits: Qubits, step: int, num_qubits: int
    ) -> list[tuple[Error, Qubits]]:
        """Every error of a step that is one gate, those of the other qubits included."""
        own = self.of_operation(operation, qubits, step)
        ambient = [
            (error, on) for _, error, on in self.matcher.ambient(step, set(qubits), num_qubits)
        ]
        return [(own, qubits), *ambient] if own else ambient

    def _of_function(
        self, instruction: CircuitInstruction, qubits: Qubits, step: int | None
    ) -> Error | None:
        if self._function is None or self.rules.state_dependent:
            return None
        return self._function.error(Step(step or 0, instruction.operation, qubits))

    def _in_a_row(self, qubits: Qubits, *errors: Error | None) -> Error | None:
        everywhere = tuple(range(len(qubits)))
        return self.matcher.join(len(qubits), [(error, everywhere) for error in errors if error])
