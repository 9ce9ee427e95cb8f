"""Going through a circuit's instructions: loops are written out, and branches become conditions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from operator import xor
from typing import NamedTuple

from qiskit.circuit import (
    CASE_DEFAULT,
    BoxOp,
    CircuitInstruction,
    Clbit,
    ControlFlowOp,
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

from .._noise.mismatch import Coverage
from .._noise.rules import Layer, Qubits
from . import boxes, kinds
from .classical import Memory, UnknownValueError, constant
from .emitter import Emitter, ObstacleError
from .formulas import FALSE, TRUE, Formula, of_atom
from .layering import Layering
from .program import CERTAIN_WEIGHT
from .recorder import Recorder

MAX_UNROLLED = 5_000_000
_MAX_WHILE_ROUNDS = 1000
_TOO_LONG = f"is over the limit of {MAX_UNROLLED:,} gates when written out. Use fewer rounds"
_UNBOUNDED = (
    "has no bound on its rounds, so a chain can answer no question about it. Write it as a "
    "for_loop that ends early with break_loop, and all questions about outcomes and observables "
    "work. anneal and the transpiler take it as it is"
)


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


class Walker:
    """Hands each instruction to the emitter, and then to the recorder of times."""

    def __init__(
        self, out: Emitter, memory: Memory, times: Recorder, coverage: Coverage, layering: Layering
    ) -> None:
        self.obstacle: str | None = None
        self.skipped_weight = 0.0
        self._out, self._memory, self._logic, self._times = out, memory, memory.logic, times
        self._coverage, self._layering = coverage, layering
        self._loops = [_Loop()]
        self._is_too_long = False

    def walk_circuit(self, circuit: QuantumCircuit) -> None:
        """Go through a whole circuit."""
        scope = _Scope({}, {}).inside(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
        self._walk(circuit.data, scope, is_outermost=True)

    def _walk(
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
                self._times.instruction(None, instruction.qubits)
                continue
            qubits = tuple([qubit_of[qubit] for qubit in instruction.qubits])
            try:
                if instruction.is_standard_gate():
                    out.gate(instruction, qubits)
                    self._times.instruction(instruction.name if qubits else None, qubits)
                else:
                    self._other(instruction, qubits, scope)
            except (ObstacleError, UnknownValueError) as error:
                self._refuse(instruction.name, str(error))

    def _refuse(self, name: str, reason: str) -> None:
        self.obstacle = self.obstacle or f"Instruction {self._out.index} ({name}) {reason}."

    def _other(self, instruction: CircuitInstruction, qubits: Qubits, scope: _Scope) -> None:
        operation, name, out = instruction.operation, instruction.name, self._out
        clbits, times = [scope.clbits[bit] for bit in instruction.clbits], self._times
        if name == "barrier" or name.startswith("save_"):
            out.clock.now(qubits)
            times.instruction(None, qubits)
        elif kinds.is_measurement(instruction):
            atom = self._logic.new_atom()
            out.measure(instruction, qubits[0], atom)
            self._memory.write(clbits[0], of_atom(atom), out.condition)
            if name.startswith("measure_reset"):
                out.reset(CircuitInstruction(Reset()), qubits[0])
            times.instruction(name, qubits, (("clbit", clbits[0]), ("result", atom)))
        elif kinds.is_reset(instruction):
            out.reset(instruction, qubits[0])
            times.instruction(name, qubits)
        elif isinstance(operation, Initialize):
            out.initialize(instruction, qubits)
            times.instruction(name, qubits)
        elif isinstance(operation, Delay):
            out.delay(instruction, qubits[0])
            times.delay(operation, qubits)
        elif name in kinds.INLINE_ERRORS:
            out.inline_error(operation, qubits)
            times.instruction(None, qubits)
        elif name == "store":
            value = self._memory.value(operation.rvalue, scope.clbits)
            self._memory.store(operation.lvalue, value, out.condition, scope.clbits)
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
            times.instruction(name, qubits)

    def _block(
        self, block: QuantumCircuit, qubits: Qubits, clbits: Sequence[int], scope: _Scope
    ) -> None:
        self._walk(block.data, scope.inside(block, qubits, clbits))

    def _box(self, box: BoxOp, qubits: Qubits, scope: _Scope) -> None:
        out, coverage, is_noisy = self._out, self._coverage, False
        outside, coverage.perfect = coverage.perfect, set()
        out.clock.now(qubits)
        with self._times.box(box, qubits):
            for part in boxes.contents(box):
                if isinstance(part, str):
                    first = len(out.ops)
                    # Learned noise lists a layer's qubits in ascending order.
                    out.named_error(part, tuple(sorted(qubits)))
                    if len(out.ops) > first:
                        is_noisy = True
                        self._times.instruction(None, qubits)
                else:
                    self._walk(part, scope)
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
        conditions = conditions[: len(flow.blocks)]
        with self._times.branching(qubits, conditions) as slot:
            # If no branch runs, its qubits wait as long.
            if self._times.is_on and (none := reduce(xor, conditions, TRUE)):
                with self._only_if(none), self._times.branch(slot):
                    pass
            for condition, block in zip(conditions, flow.blocks):
                with self._only_if(condition), self._times.branch(slot):
                    self._block(block, qubits, clbits, scope)

    def _branch_conditions(self, flow: Operation, scope: _Scope) -> list[Formula]:
        if isinstance(flow, IfElseOp):
            condition = self._memory.holds(flow.condition, scope.clbits)
            return [condition, condition ^ TRUE]
        if not isinstance(flow, SwitchCaseOp):
            raise ObstacleError("is control flow of an unknown kind. Write it with if_test")
        target = self._memory.value(flow.target, scope.clbits)
        conditions, taken = [], FALSE
        for values, _ in flow.cases_specifier():
            # The cases exclude each other, so their sum is their union.
            condition = FALSE
            for value in values:
                if value is CASE_DEFAULT:
                    condition = taken ^ TRUE
                    break
                condition ^= self._memory.equal(target, constant(int(value)))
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
        first, rounds, entered = len(self._out.ops), len(values), self._out.condition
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
                    self._memory.store(counter, constant(value), TRUE, scope.clbits)
                if self._out.condition == FALSE:
                    break
                with self._times.round(qubits, entered):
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
        out, memory = self._out, self._memory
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
                    with self._times.round(qubits, entered):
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
        _unrolled_size(inner.operation) if isinstance(inner.operation, ControlFlowOp) else 1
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
