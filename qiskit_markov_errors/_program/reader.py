"""Reading a ``QuantumCircuit`` and its noise into a ``Program``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

from qiskit.circuit import (
    BoxOp,
    CircuitInstruction,
    ControlledGate,
    Delay,
    Gate,
    Instruction,
    QuantumCircuit,
)
from qiskit.circuit.library import Initialize
from qiskit.quantum_info import Statevector

from .._algebra import actions
from .._algebra.actions import Action
from .._exceptions import InvalidArgumentError, UnsupportedCircuitError
from .._noise.channels import Error
from .._noise.errors import inline_error
from .._noise.functions import NoiseFunction
from .._noise.rules import Matcher, Qubits, Rules, Step
from .decompose import gate_parts, standard_parts
from .kinds import INLINE_ERRORS, NOT_GATES
from .program import Measurement, Op, Program
from .start import Block, parse_state


class Reader:
    """Reads one circuit.

    ``noisy``, ``seen`` and ``packed`` then tell how well the noise matched.
    """

    def __init__(self, rules: Rules, *, layers: bool = False, keep_idle: bool = False) -> None:
        self.matcher = Matcher(rules)
        self.function = NoiseFunction(self.matcher) if rules.function else None
        self.seen: set[tuple[str, Qubits]] = set()
        self.noisy = False
        self.packed: set[str] = set()
        self._rules = rules
        self._noisy_names = rules.names
        self._layers = layers
        self._keep_idle = keep_idle
        self._ops: list[Op] = []
        self._measurements: dict[int, Measurement] = {}
        self._measured: dict[int, int] = {}  # qubit: the time of its measurement
        self._used: set[int] = set()
        self._disturbed: set[int] = set()
        self._busy: dict[int, set[int]] = {}
        self._depth: dict[int, int] = {}
        self._num_steps = 0
        self._start: list[Block] = []
        self._initialized: list[Block] = []
        self._inline_errors: dict[int, tuple[Any, Error]] = {}

    def read(
        self, circuit: QuantumCircuit, initial_state: Any = None, faulty_state: Any = None
    ) -> Program:
        """The program of the circuit, on its active qubits."""
        if not isinstance(circuit, QuantumCircuit):
            raise InvalidArgumentError(
                f"Expected a QuantumCircuit, not a {type(circuit).__name__}."
            )
        width = circuit.num_qubits
        start = parse_state(initial_state, width, "initial_state")
        faulty = None if faulty_state is None else parse_state(faulty_state, width, "faulty_state")
        self._start = start + (faulty or [])
        self._disturbed.update(qubit for block in self._start for qubit in block.qubits)
        self._read_block(circuit, range(width), range(circuit.num_clbits), None)
        if self.matcher.has_ambient:
            self._add_ambient_noise(width)
        if self._layers or self.matcher.has_ambient:
            self._ops.sort(key=lambda op: op.time)
        program = Program(
            self._ops,
            self._num_steps,
            list(range(width)),
            width,
            start + self._initialized,
            None if faulty is None else faulty + self._initialized,
            sorted(self._measurements.values(), key=lambda measurement: measurement.clbit),
        )
        active = sorted(self._used | self._disturbed | set(self._measured))
        return program if self._keep_idle else _compacted(program, active)

    def _read_block(
        self,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        outer_index: int | None,
    ) -> None:
        qubit_of = dict(zip(circuit.qubits, qubits))
        clbit_of = dict(zip(circuit.clbits, clbits))
        for place, instruction in enumerate(circuit.data):
            index = place if outer_index is None else outer_index
            on = tuple([qubit_of[qubit] for qubit in instruction.qubits])
            if instruction.is_parameterized():
                names = ", ".join(sorted(parameter.name for parameter in circuit.parameters)[:5])
                _refuse(instruction, index, f"has an unbound parameter ({names}). Assign it first")
            if actions.is_plain_standard(instruction):
                parts = standard_parts(instruction, on)
                if parts is None:
                    _refuse(instruction, index, "has an angle that is not a finite number")
                self._gate(instruction, on, index, parts)
            else:
                self._other(instruction, on, [clbit_of[bit] for bit in instruction.clbits], index)

    def _other(
        self, instruction: CircuitInstruction, qubits: Qubits, clbits: list[int], index: int
    ) -> None:
        operation, name = instruction.operation, instruction.name
        if isinstance(operation, BoxOp):
            self._box(operation, qubits, clbits, index)
        elif instruction.is_control_flow() or name == "store":
            _refuse(instruction, index, "is control flow. Analyse each branch as its own circuit")
        elif name == "barrier" or name.startswith("save_"):
            self._synchronise(qubits)
        elif isinstance(operation, Delay):
            self._delay(instruction, qubits[0], index)
        elif name == "measure":
            self._measure(instruction, qubits[0], clbits[0], index)
        elif name == "reset" or isinstance(operation, Initialize):
            self._prepare(instruction, qubits, index)
        elif name in INLINE_ERRORS:
            if id(operation) not in self._inline_errors:
                error = inline_error(operation, f"The error at instruction {index}")
                self._inline_errors[id(operation)] = (operation, error)
            self._noise(self._inline_errors[id(operation)][1], qubits, index, name)
        elif _is_subroutine(operation):
            self._read_block(operation.definition, qubits, clbits, index)
        else:
            parts = gate_parts(operation, qubits)
            if parts is None:
                _refuse(instruction, index, "has no known matrix. Give it a definition")
            self._gate(instruction, qubits, index, parts)
            if qubits and self._ops[-1].error is None and self._hides_noisy_gates(operation):
                self.packed.add(name)

    def _hides_noisy_gates(self, operation: Any) -> bool:
        """Whether this is a circuit packed into one gate, and the noise knows the gates inside."""
        is_packed = type(operation) in (Gate, Instruction) and operation.label is None
        inner = operation.definition if is_packed and not self.function else None
        return inner is not None and not self._noisy_names.isdisjoint(inner.count_ops())

    def _advance(self, qubits: Qubits) -> int:
        """Begin the step of a gate or delay, and return the time at which it ends."""
        time = self._synchronise(qubits) + 1
        if self._layers:
            self._depth.update(dict.fromkeys(qubits, time))
        if self.matcher.has_ambient:
            self._busy.setdefault(time, set()).update(qubits)
        if time > self._num_steps:
            self._num_steps = time
        return time

    def _synchronise(self, qubits: Qubits) -> int:
        if not self._layers:
            return self._num_steps
        time = max((self._depth.get(qubit, 0) for qubit in qubits), default=0)
        self._depth.update(dict.fromkeys(qubits, time))
        return time

    def _key(self, instruction: CircuitInstruction) -> str:
        name = instruction.name
        return self._rules.key_of(
            name, instruction.label, instruction.params if name == "pauli" else ()
        )

    def _gate(
        self,
        instruction: CircuitInstruction,
        qubits: Qubits,
        index: int,
        parts: list[tuple[Action, Qubits]],
    ) -> None:
        if self._measured and not self._measured.keys().isdisjoint(qubits):
            _refuse(instruction, index, _REUSE)
        time, key, ops = self._advance(qubits), self._key(instruction), self._ops
        if not qubits:
            return
        self._used.update(qubits)
        self.seen.add((key, qubits))
        if "_o" in instruction.name and self._open_controls(instruction, qubits, index, time):
            return
        unitary_key = None
        if 2 ** len(qubits) in self.matcher.unitary_sizes:
            whole = parts[0][0] if len(parts) == 1 else actions.of_operation(instruction.operation)
            unitary_key = whole.key if whole else None
        error = self.matcher.gate_error(key, qubits, time - 1, unitary_key)
        error, choose = self._with_function(error, instruction, qubits, time)
        self.noisy = self.noisy or error is not None
        if len(parts) == 1 and parts[0][1] == qubits:
            ops.append(Op(parts[0][0], qubits, error, time, index, key, False, choose))
            return
        if choose is not None:
            _refuse(instruction, index, "is too wide for state-dependent noise. Decompose it")
        ops += [Op(action, on, None, time, index, key) for action, on in parts]
        ops.append(Op(None, qubits, error, time, index, key))

    def _with_function(
        self, error: Error | None, instruction: CircuitInstruction, qubits: Qubits, time: int
    ) -> tuple[Error | None, Any]:
        if self.function is None:
            return error, None
        self.noisy = True
        step = Step(time - 1, instruction.operation, qubits)
        if self._rules.state_dependent:
            return error, partial(self.function.error, step)
        extra, everywhere = self.function.error(step), tuple(range(len(qubits)))
        return self.matcher.join(len(qubits), [(e, everywhere) for e in (error, extra) if e]), None

    def _open_controls(
        self, instruction: CircuitInstruction, qubits: Qubits, index: int, time: int
    ) -> bool:
        """Do as Aer does: run the closed gate between X gates, each with its own noise."""
        gate = instruction.operation
        if not (self._rules.from_aer and isinstance(gate, ControlledGate)):
            return False
        closed = gate.to_mutable()
        closed.ctrl_state = None
        if not actions.is_plain_standard(CircuitInstruction(closed)):
            return False
        flip = actions.standard_action("x")
        opened = [q for i, q in enumerate(qubits[:-1]) if not gate.ctrl_state >> i & 1]
        opened = opened[: gate.num_ctrl_qubits - gate.ctrl_state.bit_count()]
        flips = [(flip, (qubit,), gate.label or "x") for qubit in opened]
        middle = (actions.of_operation(closed), qubits, gate.label or closed.name)
        for action, on, key in [*flips, middle, *flips]:
            try:
                error = self.matcher.gate_error(key, on, time - 1)
            except InvalidArgumentError:
                if on == qubits:
                    raise
                error = None
            self.noisy = self.noisy or error is not None
            self._ops.append(Op(action, on, error, time, index, key))
        return True

    def _delay(self, instruction: CircuitInstruction, qubit: int, index: int) -> None:
        delay, key, time = instruction.operation, self._key(instruction), self._advance((qubit,))
        error = self.matcher.gate_error(key, (qubit,), time - 1, is_gate=False)
        error, choose = self._with_function(error, instruction, (qubit,), time)
        errors = [error] if error else []
        coherence = self._rules.coherence.get(qubit)
        # Relaxation leaves a qubit in its ground state alone, although its twirl would not.
        excited = errors or qubit in self._used or qubit in self._disturbed
        if coherence and (excited or coherence.excited or self.matcher.has_ambient):
            if not isinstance(delay.duration, int | float):
                _refuse(instruction, index, "has no fixed duration. Resolve its stretch first")
            errors += filter(None, [self.matcher.delay_error(qubit, delay.duration, delay.unit)])
        error = self.matcher.join(1, [(part, (0,)) for part in errors])
        if error or choose:
            self.noisy = True
            self._disturbed.add(qubit)
            late = qubit in self._measured
            self._ops.append(Op(None, (qubit,), error, time, index, key, late, choose))

    def _noise(self, error: Error | None, qubits: Qubits, index: int, name: str) -> None:
        """Add an error that is no step, at the present time."""
        if error is None:
            return
        late = [qubit in self._measured for qubit in qubits]
        if any(late) and not all(late):
            raise UnsupportedCircuitError(f"Instruction {index} ({name}) {_REUSE}.")
        self.noisy = True
        self._disturbed.update(qubits)
        self._ops.append(Op(None, qubits, error, self._synchronise(qubits), index, name, all(late)))

    def _measure(self, instruction: CircuitInstruction, qubit: int, clbit: int, index: int) -> None:
        if qubit in self._measured:
            _refuse(instruction, index, _REUSE)
        self._measured[qubit] = self._num_steps
        error = self.matcher.gate_error("measure", (qubit,), is_gate=False)
        readout = self._rules.readout_of(qubit)
        self._measurements[clbit] = Measurement(qubit, clbit, index, error, readout)

    def _prepare(self, instruction: CircuitInstruction, qubits: Qubits, index: int) -> None:
        """A reset or ``initialize``, which is fine as long as there is nothing to erase."""
        given = {qubit for block in self._start + self._initialized for qubit in block.qubits}
        earlier = [op for op in self._ops if not set(op.qubits).isdisjoint(qubits)]
        erasable = all(op.time == 0 and set(op.qubits) <= set(qubits) for op in earlier)
        if not erasable or any(q in self._used or q in self._measured for q in qubits):
            _refuse(instruction, index, "comes after its qubit was used. Use a fresh qubit")
        if not given.isdisjoint(qubits):
            _refuse(instruction, index, "would erase the given initial state. Remove one of them")
        if earlier:
            self._ops = [op for op in self._ops if set(op.qubits).isdisjoint(qubits)]
        if instruction.name == "initialize":
            state = Statevector(instruction.operation) if len(qubits) <= 20 else None
            if all(isinstance(letter, str) for letter in instruction.params):
                state = "".join(instruction.params)
            elif state is None:
                _refuse(instruction, index, "is too wide. Give a label, or use X gates")
            for block in parse_state(state, len(qubits), f"Instruction {index}"):
                self._initialized.append(
                    replace(block, qubits=tuple(qubits[q] for q in block.qubits))
                )
            self._disturbed.update(qubits)
        key = "reset" if instruction.name == "reset" else self._key(instruction)
        self._noise(self.matcher.gate_error(key, qubits, is_gate=False), qubits, index, key)

    def _box(self, box: BoxOp, qubits: Qubits, clbits: list[int], index: int) -> None:
        """The box's gates, with the noise of its label or of the ``ref`` of an annotation."""
        keys = {"before": [], "after": [box.label] if box.label else []}
        for note in box.annotations:
            if isinstance(getattr(note, "ref", None), str):
                site = getattr(note, "site", "after")
                keys["before" if getattr(site, "value", site) == "before" else "after"] += [
                    note.ref
                ]
        for site, names in keys.items():
            if site == "after":
                self._read_block(box.blocks[0], qubits, clbits, index)
            self._synchronise(qubits)
            # Learned noise lists a layer's qubits in ascending order.
            ordered = tuple(sorted(qubits))
            for key in names:
                self._noise(
                    self.matcher.gate_error(key, ordered, is_gate=False), ordered, index, key
                )

    def _add_ambient_noise(self, width: int) -> None:
        for time in range(1, self._num_steps + 1):
            for kind, error, qubits in self.matcher.ambient(time - 1, self._busy[time], width):
                late = [self._measured.get(qubit, time) < time for qubit in qubits]
                if any(late) and not all(late):
                    raise UnsupportedCircuitError(f"The error after step {time - 1} {_REUSE}.")
                self._ops.append(Op(None, qubits, error, time, None, kind, all(late)))
                self._disturbed.update(qubits)
                self.noisy = True


_REUSE = (
    "uses a qubit that was already measured. Move the measurement to the end, or use a new qubit"
)


def _refuse(instruction: CircuitInstruction, index: int, reason: str) -> NoReturn:
    raise UnsupportedCircuitError(f"Instruction {index} ({instruction.name}) {reason}.")


def _is_subroutine(operation: Any) -> bool:
    """Whether this is a circuit in disguise that holds more than gates."""
    if isinstance(operation, Gate) or not isinstance(operation, Instruction):
        return False
    return operation.definition is not None and any(
        inner.name in NOT_GATES - {"barrier"}
        or inner.is_control_flow()
        or _is_subroutine(inner.operation)
        for inner in operation.definition.data
    )


def _compacted(program: Program, active: list[int]) -> Program:
    """The program without the qubits that nothing touches."""
    active = active or [0]
    if len(active) == program.register_size:
        return program
    place = {qubit: i for i, qubit in enumerate(active)}

    def moved(qubits: Qubits) -> Qubits:
        return tuple([place[qubit] for qubit in qubits])

    def moved_blocks(blocks: list[Block]) -> list[Block]:
        return [replace(block, qubits=moved(block.qubits)) for block in blocks]

    faulty = program.faulty_start
    return replace(
        program,
        ops=[op._replace(qubits=moved(op.qubits)) for op in program.ops],
        active=active,
        start=moved_blocks(program.start),
        faulty_start=None if faulty is None else moved_blocks(faulty),
        measurements=[m._replace(qubit=place[m.qubit]) for m in program.measurements],
    )
