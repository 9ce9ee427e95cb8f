"""Turning single instructions into operations with their noise."""

from __future__ import annotations

from dataclasses import replace

from qiskit.circuit import CircuitInstruction, Gate, Instruction, Operation
from qiskit.circuit.library import StatePreparation
from qiskit.quantum_info import Statevector

from .._exceptions import InvalidArgumentError
from .._noise.channels import ErrorChannel
from .._noise.errors import inline_error
from .._noise.matching import Key, PlacedErrors
from .._noise.mismatch import Coverage
from .._noise.names import variants
from .._noise.rules import SCHEDULES, Qubits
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

    def __init__(
        self, noise: GateNoise, coverage: Coverage, layers: bool, given: set[int], width: int
    ) -> None:
        self.ops: list[Op] = []
        self.erased: dict[int, Op] = {}
        """By their place in ``ops``, the errors that a reset undid before the first step."""
        self.restarted: dict[int, bool] = {}
        """Qubits that the instruction just read put at their start, and whether that is not 0."""
        self.initialized: list[Block] = []
        self.clock = Clock(noise.matcher, layers)
        self.index = 0
        self.condition: Formula = TRUE
        self._noise, self._rules, self._coverage = noise, noise.rules, coverage
        self._width = width
        self._noisy_names = noise.rules.names
        # Qubits with a state to lose, and those that only noise has touched.
        self._used, self._disturbed = set(given), set[int]()
        self._inline_errors: dict[int, tuple[Operation, ErrorChannel]] = {}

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
        keys = self._noise.key_of_gate(instruction, key, qubits, None if is_unbound else whole)
        try:
            error = self._noise.of_gate(instruction, keys, qubits, step)
        except TypeError:
            if not instruction.is_parameterized():
                raise
            raise ObstacleError(_NEEDS_VALUES) from None
        choose = self._noise.chooser(instruction, qubits, time - 1)
        on_neighbours = self._noise.matcher.on_neighbours((keys,), qubits, step)
        is_noisy = bool(error or on_neighbours or self._rules.functions)
        # A device knows its gates by name, also where noise that was added to it goes by label.
        name = keys.name if keys.name and self._rules.target is not None else key
        self._coverage.add_gate(name, qubits, is_noisy)
        if error is None and not instruction.is_standard_gate() and self._is_packed(instruction):
            self._coverage.packed.add(key)
        index, condition = self.index, self.condition
        if whole is None:
            self.ops += [
                Op(part, on, None, time, index, key, condition) for part, on in parts or ()
            ]
        self.ops.append(Op(whole, qubits, error, time, index, key, condition, choose))
        self._strike(on_neighbours, time, key)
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
        if type(operation) not in (Gate, Instruction) or operation.label or self._rules.functions:
            return False
        inner = operation.definition
        return inner is not None and not self._noisy_names.isdisjoint(inner.count_ops())

    def _strike(self, errors: PlacedErrors, time: int, name: str) -> None:
        """The errors that an instruction causes on qubits of their own."""
        for error, qubits in errors:
            outside = [qubit for qubit in qubits if qubit >= self._width]
            if outside and len(qubits) > 1:
                raise InvalidArgumentError(
                    f"The noise of instruction {self.index} ({name}) strikes qubit {outside[0]}, "
                    f"but the circuit has {self._width} qubits. Transpile it for the device."
                )
            if not outside:
                self._coverage.is_noisy = True
                self._disturbed.update(qubits)
                self.ops.append(Op(None, qubits, error, time, self.index, name, self.condition))

    def _strike_by_name(self, names: list[str], qubit: int, time: int, step: int | None) -> None:
        if self._noise.matcher.strikes_bystanders:
            keys = [Key(name, is_gate=False) for name in names]
            self._strike(self._noise.matcher.on_neighbours(keys, (qubit,), step), time, names[0])

    def delay(self, instruction: CircuitInstruction, qubit: int) -> None:
        """A delay, which is one step."""
        key, time = aer_rules.key_of(self._rules, instruction), self.clock.advance((qubit,))
        self._coverage.other_keys.add(key)
        length, noise = length_of(instruction.operation), self._noise
        is_excited = qubit in self._used or qubit in self._disturbed or noise.matcher.has_ambient
        can_err = noise.waiting.affects(qubit) and (is_excited or noise.is_warm(qubit))
        if can_err and not length.is_known:
            raise ObstacleError("has no fixed duration. Assign its parameter first")
        error = noise.of_delay(instruction, key, qubit, time - 1, is_excited)
        choose = noise.chooser(instruction, (qubit,), time - 1)
        if error or choose:
            self._coverage.is_noisy = True
            self._disturbed.add(qubit)
            self.ops.append(
                Op(None, (qubit,), error, time, self.index, key, self.condition, choose)
            )
        elif is_excited and not noise.waiting.affects(qubit) and not length.is_zero:
            self._coverage.waiting.add(qubit)
        self._strike_by_name([key], qubit, time, time - 1)

    def error(self, error: ErrorChannel | None, qubits: Qubits, name: str) -> None:
        """An error that is no step, at the present time."""
        if error is not None:
            self._coverage.is_noisy = True
            self._disturbed.update(qubits)
            time = self.clock.now(qubits)
            self.ops.append(Op(None, qubits, error, time, self.index, name, self.condition))

    def named_error(self, key: str, qubits: Qubits) -> None:
        """The error that is filed under a key that belongs to no gate."""
        self._coverage.other_keys.add(key)
        self.error(self._noise.matcher.gate_error([Key(key, is_gate=False)], qubits), qubits, key)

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
        self._strike_by_name(keys, qubit, time, None)

    def reset(self, instruction: CircuitInstruction, qubit: int) -> None:
        """A reset of any kind."""
        self._erase((qubit,), instruction.name)
        keys = self._keys(instruction, "reset")
        self.error(self._noise.of_first(keys, qubit), (qubit,), instruction.name)
        self._strike_by_name(keys, qubit, self.clock.now((qubit,)), None)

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
        matcher = self._noise.matcher
        # A schedule may put a neighbour's later gate, and so its error, before this.
        is_exposed = time > 0 and matcher.has_ambient
        is_exposed |= matcher.strikes_bystanders and self._rules.waiting in SCHEDULES
        if is_blank and not is_exposed and self._undo_errors(qubits):
            self.restarted |= dict.fromkeys(qubits, False)
            return True
        if not is_blank:
            self._used.update(qubits)
        self._disturbed.update(qubits)
        reset = Op(None, (), None, time, self.index, name, self.condition, is_reset=True)
        self.ops += [reset._replace(qubits=(qubit,), is_blank=is_blank) for qubit in qubits]
        return False

    def _undo_errors(self, qubits: Qubits) -> bool:
        """Mark the errors on some qubits as ``erased``, unless anything else has seen them."""
        if self._disturbed.isdisjoint(qubits):
            return True
        earlier = {i: op for i, op in enumerate(self.ops) if not set(op.qubits).isdisjoint(qubits)}
        if not all(op.time == 0 and set(op.qubits) <= set(qubits) for op in earlier.values()):
            return False
        self.erased |= earlier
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
        self.restarted |= dict.fromkeys(qubits, True)

    @property
    def touched(self) -> set[int]:
        """The qubits that anything has acted on."""
        return self._used | self._disturbed
