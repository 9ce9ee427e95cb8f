"""Turning single instructions into operations with their noise."""

from __future__ import annotations

from dataclasses import replace

from qiskit.circuit import CircuitInstruction, Gate, Instruction, Operation
from qiskit.circuit.library import StatePreparation
from qiskit.quantum_info import Statevector

from .._exceptions import InvalidArgumentError
from .._noise.channels import Error
from .._noise.errors import inline_error
from .._noise.mismatch import Coverage
from .._noise.names import variants
from .._noise.rules import Qubits
from . import aer_rules
from .decompose import instruction_parts
from .formulas import TRUE, Formula
from .gate_noise import GateNoise
from .lengths import length_of
from .program import Measurement, Op
from .start import Block, parse_state
from .steps import Clock
from .unbound import Unbound

_MAX_PREPARED_QUBITS = 20
_NEEDS_VALUES = "has an unbound parameter on which its noise may depend. Assign it first"


class ObstacleError(Exception):
    """An instruction cannot be analysed. The argument completes a sentence about it."""


class Emitter:
    """Collects ``ops``. Each gets the present ``index`` and ``condition``."""

    def __init__(self, noise: GateNoise, coverage: Coverage, layers: bool, given: set[int]) -> None:
        self.ops: list[Op] = []
        self.erased: list[Op] = []
        self.initialized: list[Block] = []
        self.clock = Clock(noise.matcher, layers)
        self.index = 0
        self.condition: Formula = TRUE
        self._noise, self._rules, self._coverage = noise, noise.rules, coverage
        self._noisy_names = noise.rules.names
        # Qubits with a state to lose, and those that only noise has touched.
        self._used, self._disturbed = set(given), set[int]()
        self._inline_errors: dict[int, tuple[Operation, Error]] = {}

    def gate(self, instruction: CircuitInstruction, qubits: Qubits) -> None:
        """A gate, which is one step."""
        time = self.clock.advance(qubits)
        if not qubits:
            return
        pieces = aer_rules.open_controls(instruction) if self._rules.from_aer else None
        if pieces is None:
            key = aer_rules.key_of(self._rules, instruction)
            self._gate(instruction, key, qubits, time, time - 1)
            return
        for operation, positions, key in pieces:
            on = tuple(qubits[position] for position in positions)
            try:
                self._gate(CircuitInstruction(operation), key, on, time, time - 1)
            except InvalidArgumentError:
                if on == qubits:
                    raise
                # The error of the gate's label is too wide for the X gates, which share it.
                self._noiseless(operation, on, time, key)

    def _gate(
        self, instruction: CircuitInstruction, key: str, qubits: Qubits, time: int, step: int | None
    ) -> None:
        self._used.update(qubits)
        parts = instruction_parts(instruction, qubits)
        whole = parts[0][0] if parts and len(parts) == 1 and parts[0][1] == qubits else None
        is_unbound = isinstance(whole, Unbound)
        try:
            error = self._noise.of_gate(
                instruction, key, qubits, step, None if is_unbound else whole
            )
        except TypeError:
            if not instruction.is_parameterized():
                raise
            raise ObstacleError(_NEEDS_VALUES) from None
        choose = self._noise.chooser(instruction, qubits, time - 1)
        is_noisy = error is not None or self._rules.function is not None
        self._coverage.add_gate(key, qubits, is_noisy)
        if error is None and not instruction.is_standard_gate() and self._is_packed(instruction):
            self._coverage.packed.add(key)
        index, condition = self.index, self.condition
        if whole is None:
            self.ops += [
                Op(part, on, None, time, index, key, condition) for part, on in parts or ()
            ]
        self.ops.append(Op(whole, qubits, error, time, index, key, condition, choose))
        if parts is None and instruction.is_standard_gate():
            raise ObstacleError("has an angle that is not a finite number")
        if parts is None:
            raise ObstacleError("has no known matrix. Give it a definition")
        if is_unbound and 2 ** len(qubits) in self._noise.matcher.unitary_sizes:
            raise ObstacleError(_NEEDS_VALUES)
        if whole is None and choose is not None:
            raise ObstacleError("is too wide for state-dependent noise. Decompose it")

    def _noiseless(self, operation: Operation, qubits: Qubits, time: int, name: str) -> None:
        self._used.update(qubits)
        parts = instruction_parts(CircuitInstruction(operation), qubits) or ()
        self.ops += [Op(a, on, None, time, self.index, name, self.condition) for a, on in parts]

    def _is_packed(self, instruction: CircuitInstruction) -> bool:
        """Whether this is a circuit packed into one gate, and the noise knows the gates inside."""
        operation = instruction.operation
        if type(operation) not in (Gate, Instruction) or operation.label or self._rules.function:
            return False
        inner = operation.definition
        return inner is not None and not self._noisy_names.isdisjoint(inner.count_ops())

    def delay(self, instruction: CircuitInstruction, qubit: int) -> None:
        """A delay, which is one step."""
        key, time = aer_rules.key_of(self._rules, instruction), self.clock.advance((qubit,))
        self._coverage.other_keys.add(key)
        length = length_of(instruction.operation)
        is_excited = (
            qubit in self._used or qubit in self._disturbed or self._noise.matcher.has_ambient
        )
        relaxes = qubit in self._rules.coherence
        if relaxes and not length.is_fixed:
            if is_excited or self._rules.coherence[qubit].excited:
                raise ObstacleError("has no fixed duration. Resolve its stretch or parameter first")
            return
        error = self._noise.of_delay(instruction, key, qubit, time - 1, is_excited)
        choose = self._noise.chooser(instruction, (qubit,), time - 1)
        if error or choose:
            self._coverage.is_noisy = True
            self._disturbed.add(qubit)
            self.ops.append(
                Op(None, (qubit,), error, time, self.index, key, self.condition, choose)
            )
        elif is_excited and not relaxes and not length.is_zero:
            self._coverage.waiting.add(qubit)

    def error(self, error: Error | None, qubits: Qubits, name: str) -> None:
        """An error that is no step, at the present time."""
        if error is not None:
            self._coverage.is_noisy = True
            self._disturbed.update(qubits)
            time = self.clock.now(qubits)
            self.ops.append(Op(None, qubits, error, time, self.index, name, self.condition))

    def named_error(self, key: str, qubits: Qubits) -> None:
        """The error that is filed under a key that belongs to no gate."""
        self._coverage.other_keys.add(key)
        self.error(self._noise.matcher.gate_error(key, qubits, is_gate=False), qubits, key)

    def inline_error(self, operation: Instruction, qubits: Qubits) -> None:
        """An error that stands in the circuit."""
        if id(operation) not in self._inline_errors:
            error = inline_error(operation, f"The error at instruction {self.index}")
            # Holding the operation keeps its id from being reused.
            self._inline_errors[id(operation)] = (operation, error)
        self.error(self._inline_errors[id(operation)][1], qubits, operation.name)

    def measure(self, instruction: CircuitInstruction, qubit: int, atom: int) -> None:
        """A measurement of any kind."""
        name, keys = instruction.name, self._keys(instruction, "measure")
        self._used.add(qubit)
        self._coverage.measured.add(qubit)
        error = self._noise.of_first(keys, qubit)
        measurement = Measurement(atom, error, self._rules.readout_of(qubit, name))
        time = self.clock.measure(qubit)
        self.ops.append(
            Op(None, (qubit,), None, time, self.index, name, self.condition, None, measurement)
        )

    def reset(self, instruction: CircuitInstruction, qubit: int) -> None:
        """A reset of any kind."""
        self._erase((qubit,), instruction.name)
        error = self._noise.of_first(self._keys(instruction, "reset"), qubit)
        self.error(error, (qubit,), instruction.name)

    def _keys(self, instruction: CircuitInstruction, kind: str) -> list[str]:
        """Where the noise of a measurement or a reset may be filed, the most specific first."""
        keys = [*variants(instruction.name), kind]
        if not instruction.label or self._rules.ignore_labels:
            return keys
        if self._rules.from_aer:
            self._coverage.unmatchable.add(instruction.label)
            return keys
        self._coverage.other_keys.add(instruction.label)
        return [instruction.label, *keys]

    def _erase(self, qubits: Qubits, name: str) -> bool:
        """Put qubits in 0. Returns whether that could be done by starting them there."""
        time = self.clock.now(qubits)
        is_blank = self._used.isdisjoint(qubits) and self.condition == TRUE
        has_idled = time > 0 and self._noise.matcher.strikes_bystanders
        if is_blank and not has_idled and self._undo_errors(qubits):
            return True
        if not is_blank:
            self._used.update(qubits)
        self._disturbed.update(qubits)
        reset = Op(None, (), None, time, self.index, name, self.condition, is_reset=True)
        self.ops += [reset._replace(qubits=(qubit,), is_blank=is_blank) for qubit in qubits]
        return False

    def _undo_errors(self, qubits: Qubits) -> bool:
        """Move the errors on some qubits to ``erased``, unless anything else has seen them."""
        if self._disturbed.isdisjoint(qubits):
            return True
        earlier = [op for op in self.ops if not set(op.qubits).isdisjoint(qubits)]
        if not all(op.time == 0 and set(op.qubits) <= set(qubits) for op in earlier):
            return False
        self.erased += earlier
        self.ops = [op for op in self.ops if set(op.qubits).isdisjoint(qubits)]
        return True

    def initialize(self, instruction: CircuitInstruction, qubits: Qubits) -> None:
        """``initialize``, which is no step."""
        pieces = aer_rules.initialization(instruction)
        if pieces is not None and self._rules.from_aer:
            for operation, (position,), key in pieces:
                qubit = qubits[position]
                if key == "reset":
                    self.reset(CircuitInstruction(operation), qubit)
                else:
                    time = self.clock.now((qubit,))
                    self._gate(CircuitInstruction(operation), key, (qubit,), time, None)
            self._disturbed.update(qubits)
            return
        if pieces is None and len(qubits) > _MAX_PREPARED_QUBITS:
            raise ObstacleError("is too wide. Give a label, or use X gates")
        is_start, time = self._erase(qubits, "initialize"), self.clock.now(qubits)
        if is_start:
            self._start_in(instruction, qubits)
        elif pieces is None:
            self._noiseless(StatePreparation(instruction.params), qubits, time, "initialize")
        else:
            for operation, (position,), key in pieces:
                if key != "reset":
                    self._noiseless(operation, (qubits[position],), time, "initialize")
        self.named_error(aer_rules.key_of(self._rules, instruction), qubits)

    def _start_in(self, instruction: CircuitInstruction, qubits: Qubits) -> None:
        params = instruction.params
        if isinstance(params[0], str):
            state = "".join(params)
        elif len(params) == 1:
            state = f"{int(params[0].real):0{len(qubits)}b}"
        else:
            state = Statevector(params)
        for block in parse_state(state, len(qubits), f"Instruction {self.index}"):
            self.initialized.append(replace(block, qubits=tuple(qubits[q] for q in block.qubits)))
        self._used.update(qubits)

    @property
    def touched(self) -> set[int]:
        """The qubits that anything has acted on."""
        return self._used | self._disturbed
