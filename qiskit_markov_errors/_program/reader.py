"""Reading a ``QuantumCircuit`` and its noise into a ``Program``."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from qiskit.circuit import (
    CASE_DEFAULT,
    BoxOp,
    CircuitInstruction,
    Clbit,
    Delay,
    ForLoopOp,
    Gate,
    IfElseOp,
    Instruction,
    Operation,
    Parameter,
    QuantumCircuit,
    Qubit,
    Reset,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.library import Initialize

from .._exceptions import InvalidArgumentError, UnsupportedCircuitError
from .._noise.mismatch import Coverage
from .._noise.rules import Layer, Qubits
from . import boxes, kinds
from .classical import Memory, UnknownValueError, constant
from .emitter import Emitter, ObstacleError
from .formulas import FALSE, TRUE, Formula, of_atom
from .gate_noise import GateNoise
from .layering import Layering
from .program import CERTAIN_WEIGHT, Program
from .start import StateLike, parse_state

MAX_UNROLLED = 5_000_000
_MAX_WHILE_ROUNDS = 1000
_TOO_LONG = f"is over the limit of {MAX_UNROLLED:,} gates when written out. Use fewer rounds"
_UNBOUNDED = (
    "has no bound on its rounds, so a chain can answer no question about it. Write it as a "
    "for_loop that ends early with break_loop, and all questions about outcomes and observables "
    "work. anneal and the transpiler take it as it is"
)


class Reading(NamedTuple):
    """A program, and what came up in reading it."""

    program: Program
    coverage: Coverage
    obstacle: str | None
    """Why the circuit cannot be analysed. The program then still has each gate's error, once."""
    skipped_weight: float
    """The fault weight of the rounds of loops that were too long to write out."""

    def analysable(self) -> Program:
        """The program, provided that it is the whole truth about the circuit."""
        if self.obstacle is not None:
            raise UnsupportedCircuitError(self.obstacle)
        return self.program

    @property
    def fault_weight(self) -> float:
        """−ln P[no gate errs], with each branch and ``while`` body counted once."""
        program = self.program
        if program.is_state_dependent:
            program = replace(program, ops=[op._replace(choose=None) for op in program.ops])
        return float(program.fault_weights(CERTAIN_WEIGHT)[-1]) + self.skipped_weight


def read(
    circuit: QuantumCircuit,
    noise: GateNoise,
    *,
    initial_state: StateLike | None = None,
    faulty_state: StateLike | None = None,
    layers: bool = False,
    keep_idle: bool = False,
    also_active: Iterable[int] = (),
    coverage: Coverage | None = None,
) -> Reading:
    """The program of a circuit, on its active qubits unless ``keep_idle``.

    Several circuits may share one ``coverage``.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InvalidArgumentError(f"Expected a QuantumCircuit, not a {type(circuit).__name__}.")
    width, coverage = circuit.num_qubits, coverage or Coverage()
    start = parse_state(initial_state, width, "initial_state")
    faulty = None if faulty_state is None else parse_state(faulty_state, width, "faulty_state")
    given = {qubit for block in start + (faulty or []) for qubit in block.qubits}
    out = Emitter(noise, coverage, layers, given)
    walker = _Walker(out, coverage, Layering(noise.rules.layers, width))
    scope = _Scope({}, {}).inside(circuit, range(width), range(circuit.num_clbits))
    walker.walk(circuit.data, scope, is_outermost=True)
    ops = out.clock.in_order(out.ops, width)
    program = Program(
        ops,
        out.clock.num_steps,
        list(range(width)),
        width,
        start + out.initialized,
        None if faulty is None else faulty + out.initialized,
        dict(sorted(walker.memory.clbits.items())),
        walker.memory.logic,
        tuple(out.erased),
    )
    coverage.hidden_rules = noise.matcher.hidden_rules
    active = out.touched.union(also_active)
    if len(ops) > len(out.ops):
        coverage.is_noisy = True
        active |= {qubit for op in ops for qubit in op.qubits}
    if not keep_idle:
        program = program.compacted(sorted(active) or [0])
    return Reading(program, coverage, walker.obstacle, walker.skipped_weight)


class _Scope(NamedTuple):
    """The index in the whole circuit of each bit of a block."""

    qubits: Mapping[Qubit, int]
    clbits: Mapping[Clbit, int]

    def inside(self, block: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]) -> _Scope:
        # A condition may name bits of the enclosing block that its own block does not list.
        inner = {**self.clbits, **dict(zip(block.clbits, clbits))}
        return _Scope(dict(zip(block.qubits, qubits)), inner)


@dataclass
class _Loop:
    """When a loop has been left by ``break``, and its round by ``break`` or ``continue``."""

    broken: Formula = FALSE
    skipping: Formula = FALSE


class _Walker:
    """Goes through instructions in order. Loops are written out, and branches become conditions."""

    def __init__(self, out: Emitter, coverage: Coverage, layering: Layering) -> None:
        self._layering = layering
        self.memory = Memory()
        self.obstacle: str | None = None
        self.skipped_weight = 0.0
        self._out, self._coverage, self._logic = out, coverage, self.memory.logic
        self._loops = [_Loop()]
        self._is_too_long = False

    def walk(
        self, instructions: Iterable[CircuitInstruction], scope: _Scope, is_outermost: bool = False
    ) -> None:
        out, qubit_of = self._out, scope.qubits
        for place, instruction in self._layering.ordered(instructions, qubit_of):
            if is_outermost:
                out.index = place
            if out.condition == FALSE:
                return
            if isinstance(instruction, Layer):
                out.error(instruction.error, instruction.qubits, "layer")
                continue
            qubits = tuple([qubit_of[qubit] for qubit in instruction.qubits])
            try:
                if instruction.is_standard_gate():
                    out.gate(instruction, qubits)
                else:
                    self._other(instruction, qubits, scope)
            except (ObstacleError, UnknownValueError) as error:
                self._refuse(instruction.name, str(error))

    def _refuse(self, name: str, reason: str) -> None:
        self.obstacle = self.obstacle or f"Instruction {self._out.index} ({name}) {reason}."

    def _other(self, instruction: CircuitInstruction, qubits: Qubits, scope: _Scope) -> None:
        operation, name, out = instruction.operation, instruction.name, self._out
        clbits = [scope.clbits[bit] for bit in instruction.clbits]
        if name == "barrier" or name.startswith("save_"):
            out.clock.now(qubits)
        elif kinds.is_measurement(instruction):
            atom = self._logic.new_atom()
            out.measure(instruction, qubits[0], atom)
            self.memory.write(clbits[0], of_atom(atom), out.condition)
            if name.startswith("measure_reset"):
                out.reset(CircuitInstruction(Reset()), qubits[0])
        elif kinds.is_reset(instruction):
            out.reset(instruction, qubits[0])
        elif isinstance(operation, Initialize):
            out.initialize(instruction, qubits)
        elif isinstance(operation, Delay):
            out.delay(instruction, qubits[0])
        elif name in kinds.INLINE_ERRORS:
            out.inline_error(operation, qubits)
        elif name == "store":
            value = self.memory.value(operation.rvalue, scope.clbits)
            self.memory.store(operation.lvalue, value, out.condition, scope.clbits)
        elif name in ("break_loop", "continue_loop"):
            self._leave(name == "break_loop")
        elif isinstance(operation, BoxOp):
            self._box(operation, qubits, scope.inside(operation.blocks[0], qubits, clbits))
        elif instruction.is_control_flow():
            self._control_flow(operation, qubits, clbits, scope)
        elif _is_subroutine(operation):
            self._block(operation.definition, qubits, clbits, scope)
        elif name == "roerror":
            raise ObstacleError("is a readout error, which Aer cannot run. Put it in the noise")
        else:
            out.gate(instruction, qubits)

    def _block(
        self, block: QuantumCircuit, qubits: Qubits, clbits: Sequence[int], scope: _Scope
    ) -> None:
        self.walk(block.data, scope.inside(block, qubits, clbits))

    def _box(self, box: BoxOp, qubits: Qubits, scope: _Scope) -> None:
        out, coverage, is_noisy = self._out, self._coverage, False
        outside, coverage.perfect = coverage.perfect, set()
        out.clock.now(qubits)
        for part in boxes.contents(box):
            if isinstance(part, str):
                first = len(out.ops)
                # Learned noise lists a layer's qubits in ascending order.
                out.named_error(part, tuple(sorted(qubits)))
                is_noisy |= len(out.ops) > first
            else:
                self.walk(part, scope)
        out.clock.now(qubits)
        # The box's noise stands for that of its gates.
        if not is_noisy:
            outside |= coverage.perfect
        coverage.perfect = outside

    def _control_flow(
        self, flow: Operation, qubits: Qubits, clbits: list[int], scope: _Scope
    ) -> None:
        if isinstance(flow, ForLoopOp):
            self._for(flow, qubits, clbits, scope)
            return
        self._out.clock.wait_for_measurements(qubits)
        if isinstance(flow, WhileLoopOp):
            self._while(flow, qubits, clbits, scope)
            return
        try:
            conditions = self._branch_conditions(flow, scope)
        except (ObstacleError, UnknownValueError) as error:
            self._refuse(flow.name, str(error))
            conditions = [of_atom(self._logic.new_atom()) for _ in flow.blocks]
        for condition, block in zip(conditions, flow.blocks):
            with self._only_if(condition):
                self._block(block, qubits, clbits, scope)

    def _branch_conditions(self, flow: Operation, scope: _Scope) -> list[Formula]:
        if isinstance(flow, IfElseOp):
            condition = self.memory.holds(flow.condition, scope.clbits)
            return [condition, condition ^ TRUE]
        if not isinstance(flow, SwitchCaseOp):
            raise ObstacleError("is control flow of an unknown kind. Write it with if_test")
        target = self.memory.value(flow.target, scope.clbits)
        conditions, taken = [], FALSE
        for values, _ in flow.cases_specifier():
            # The cases exclude each other, so their sum is their union.
            condition = FALSE
            for value in values:
                if value is CASE_DEFAULT:
                    condition = taken ^ TRUE
                    break
                condition ^= self.memory.equal(target, constant(int(value)))
            conditions.append(condition)
            taken ^= condition
        return conditions

    @contextmanager
    def _only_if(self, condition: Formula) -> Iterator[None]:
        outer, loop = self._out.condition, self._loops[-1]
        skipping = loop.skipping
        self._out.condition = self._logic.both(outer, condition)
        yield
        # Whatever left the round inside was part of ``outer``.
        self._out.condition = outer ^ skipping ^ loop.skipping

    def _leave(self, is_break: bool) -> None:
        loop, condition = self._loops[-1], self._out.condition
        loop.skipping ^= condition
        if is_break:
            loop.broken ^= condition
        self._out.condition = FALSE

    @contextmanager
    def _loop(self) -> Iterator[_Loop]:
        outer = self._out.condition
        self._loops.append(_Loop())
        try:
            yield self._loops[-1]
        finally:
            self._loops.pop()
            self._out.condition = outer

    def _next_round(self, loop: _Loop) -> None:
        goes_on = self._out.condition ^ loop.skipping ^ loop.broken
        self._out.condition = self._logic.shortened(goes_on)
        loop.skipping = loop.broken = FALSE

    def _for(self, flow: ForLoopOp, qubits: Qubits, clbits: list[int], scope: _Scope) -> None:
        values, counter, body = flow.params
        first, rounds = len(self._out.ops), len(values)
        if first + _unrolled_size(flow) > MAX_UNROLLED:
            self._refuse(flow.name, _TOO_LONG)
            self._is_too_long = True
        if self._is_too_long:
            values = values[:1]
        skipped_before = self.skipped_weight
        with self._loop() as loop:
            for value in values:
                block = body
                if isinstance(counter, Parameter):
                    block = body.assign_parameters({counter: value}, strict=False)
                elif counter is not None:
                    self.memory.store(counter, constant(value), TRUE, scope.clbits)
                self._block(block, qubits, clbits, scope)
                self._next_round(loop)
                if self._out.condition != TRUE:
                    self._out.clock.wait_for_measurements(qubits)
        if len(values) < rounds:
            errors = [op.error for op in self._out.ops[first:] if op.error]
            once = sum(min(-error.log_no_fault, CERTAIN_WEIGHT) for error in errors)
            self.skipped_weight += (rounds - 1) * (once + self.skipped_weight - skipped_before)

    def _while(self, flow: WhileLoopOp, qubits: Qubits, clbits: list[int], scope: _Scope) -> None:
        """Write the loop out if a counter bounds its rounds, and else read one round."""
        out, memory = self._out, self.memory
        first, entered, outer = len(out.ops), out.condition, memory.assumed
        # A round runs only if all before it did, so it knows what they stored.
        memory.assumed = {*outer, entered}
        counters, rounds, may_end = None, 0, False
        with self._loop() as loop:
            try:
                while goes_on := self._logic.both(
                    out.condition, memory.holds(flow.condition, scope.clbits)
                ):
                    before, counters = counters, memory.counters()
                    may_end |= goes_on != entered
                    if (may_end and counters in ({}, before)) or rounds == _MAX_WHILE_ROUNDS:
                        raise ObstacleError(_UNBOUNDED)
                    if len(out.ops) > MAX_UNROLLED:
                        raise ObstacleError(_TOO_LONG)
                    out.condition = goes_on
                    memory.assumed.add(goes_on)
                    self._block(flow.blocks[0], qubits, clbits, scope)
                    self._next_round(loop)
                    memory.assumed.add(out.condition)
                    if may_end:
                        out.clock.wait_for_measurements(qubits)
                    rounds += 1
            except (ObstacleError, UnknownValueError):
                del out.ops[first:]
                out.condition = entered
                self._block(flow.blocks[0], qubits, clbits, scope)
                raise
            finally:
                memory.assumed = outer


def _unrolled_size(flow: Operation) -> int:
    """The number of instructions in some control flow, with its ``for`` loops written out."""
    size = sum(
        _unrolled_size(inner.operation) if inner.is_control_flow() else 1
        for block in flow.blocks
        for inner in block.data
    )
    return len(flow.params[0]) * max(size, 1) if isinstance(flow, ForLoopOp) else size


def _is_subroutine(operation: Operation) -> bool:
    """Whether this is a circuit in disguise that holds more than gates."""
    if isinstance(operation, Gate) or not isinstance(operation, Instruction):
        return False
    return operation.definition is not None and any(
        (inner.name != "barrier" and not kinds.is_gate(inner)) or _is_subroutine(inner.operation)
        for inner in operation.definition.data
    )
