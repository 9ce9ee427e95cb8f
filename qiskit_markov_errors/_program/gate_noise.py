"""The error that follows one instruction."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from qiskit.circuit import CircuitInstruction, Operation
from qiskit.quantum_info import Statevector

from .._algebra import actions
from .._algebra.actions import Action
from .._noise.channels import ErrorChannel
from .._noise.functions import NoiseFunction
from .._noise.matching import Key, Matcher
from .._noise.rules import Qubits, Rules, Step
from .._noise.waiting import WaitingErrors
from . import aer_rules
from .lengths import length_of


class GateNoise:
    """Looks up errors, for the reader and for those who weigh gates that are in no circuit yet."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.matcher = Matcher(rules)
        self.waiting = WaitingErrors(rules)
        functions = [NoiseFunction(function, self.matcher) for function in rules.functions]
        self._of_the_state = [each for each in functions if each.function.is_state_dependent]
        self._of_the_step = [each for each in functions if not each.function.is_state_dependent]
        self.covers_every_gate = any(
            rule.kind == "gate" and rule.name is None and rule.on is None for rule in rules.rules
        )

    def key_of_gate(
        self, instruction: CircuitInstruction, label: str, qubits: Qubits, action: Action | None
    ) -> Key:
        """What a gate's rules are filed under, given what ``aer_rules.key_of`` calls it."""
        unitary = None
        if 2 ** len(qubits) in self.matcher.unitary_sizes:
            action = action or actions.of_operation(instruction.operation)
            unitary = action.key if action else None
        return Key(label, instruction.name if instruction.label == label else None, unitary)

    def of_gate(
        self, instruction: CircuitInstruction, key: Key, qubits: Qubits, step: int | None
    ) -> ErrorChannel | None:
        """The error of a gate or a delay in some step, without what depends on the state."""
        of_functions = {}
        for each in self._of_the_step:
            if error := each.error(Step(step or 0, instruction.operation, qubits)):
                of_functions[each.function.addend] = error
        return self.matcher.gate_error((key,), qubits, step, of_functions)

    def of_operation(
        self, operation: Operation, qubits: Qubits, step: int = 0
    ) -> ErrorChannel | None:
        """``of_gate`` for a gate that is in no circuit."""
        instruction = CircuitInstruction(operation)
        label = aer_rules.key_of(self.rules, instruction)
        if operation.name == "delay":
            return self.of_delay(instruction, label, qubits[0], step, is_excited=True)
        return self.of_gate(
            instruction, self.key_of_gate(instruction, label, qubits, None), qubits, step
        )

    def of_delay(
        self, instruction: CircuitInstruction, label: str, qubit: int, step: int, is_excited: bool
    ) -> ErrorChannel | None:
        """The error of a delay. Unless ``is_excited``, the qubit is known to be in 0.

        The waiting of a delay without a fixed length is left to the timeline.
        """
        errors = [self.of_gate(instruction, Key(label, "delay", is_gate=False), (qubit,), step)]
        length = length_of(instruction.operation)
        # Waiting leaves a qubit in its ground state alone, although its twirl would not.
        can_err = is_excited or errors[0] or self.is_warm(qubit)
        if can_err and length.is_fixed and self.waiting.affects(qubit):
            errors.append(self.waiting.of_qubit(qubit, length.seconds(self.rules.dt, qubit)))
        return self._in_a_row((qubit,), *errors)

    def is_warm(self, qubit: int) -> bool:
        """Whether waiting can excite the qubit."""
        return qubit in self.rules.coherence and self.rules.coherence[qubit].excited > 0

    def of_first(self, names: Iterable[str], qubit: int) -> ErrorChannel | None:
        """The error of a measurement or a reset, under the first of some names that has one."""
        return self.matcher.gate_error([Key(name, is_gate=False) for name in names], (qubit,))

    def chooser(
        self, instruction: CircuitInstruction, qubits: Qubits, step: int
    ) -> Callable[[Statevector], ErrorChannel | None] | None:
        """For noise that depends on the state, the function from the state to the error."""
        if not self._of_the_state:
            return None
        return partial(self._of_state, Step(step, instruction.operation, qubits))

    def _of_state(self, step: Step, state: Statevector) -> ErrorChannel | None:
        return self._in_a_row(
            step.qubits, *(each.error(step, state) for each in self._of_the_state)
        )

    def of_step(
        self, operation: Operation, qubits: Qubits, step: int, num_qubits: int
    ) -> list[tuple[ErrorChannel, Qubits]]:
        """Every error of a step that is one gate, those of the other qubits included."""
        own = self.of_operation(operation, qubits, step)
        ambient = [
            (error, on) for _, error, on in self.matcher.ambient(step, set(qubits), num_qubits)
        ]
        return [(own, qubits), *ambient] if own else ambient

    def _in_a_row(self, qubits: Qubits, *errors: ErrorChannel | None) -> ErrorChannel | None:
        everywhere = tuple(range(len(qubits)))
        return self.matcher.join(len(qubits), [(error, everywhere) for error in errors if error])
