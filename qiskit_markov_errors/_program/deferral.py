"""A dynamic program as one that never uses a qubit again after measuring it.

A measured qubit stays behind as the record of its result, and its wire goes on with a fresh qubit:
a copy, or after a reset a blank one. A Pauli gate under a parity of results becomes a controlled
Pauli from each of their records. Only errors keep their conditions.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from .._algebra import actions
from .._algebra.actions import Action
from .._algebra.tableau import Tableau
from .formulas import TRUE, Formula, atoms, holds, is_negated, of_atom
from .program import Measurement, Op, Program
from .pullback import Sweep

# By Pauli code.
_PAULI_GATES = {1: "x", 2: "z", 3: "y"}


class Deferred(NamedTuple):
    """The program. Its ``active`` has the circuit's qubit for each fresh one too."""

    program: Program
    holds_on_failure: bool
    """False if a branch was fixed at its ideal course, which any right outcome implies."""


class _NotDeferrableError(Exception):
    pass


def deferred(program: Program) -> Deferred | None:
    """The deferred program, or ``None`` if a branch or an output is of another kind."""
    if not all(map(program.logic.is_linear, program.outputs.values())):
        return None
    if (
        program.collapse is None
        and not program.has_resets
        and not _touches_measured_qubits(program)
    ):
        return Deferred(program, True)
    try:
        return _Builder(program).build()
    except _NotDeferrableError:
        return None


def _touches_measured_qubits(program: Program) -> bool:
    measured: set[int] = set()
    for op in program.ops:
        if measured and not measured.isdisjoint(op.qubits):
            return True
        if op.measurement:
            measured.update(op.qubits)
    return False


def _pauli_codes(action: Action) -> list[int] | None:
    """The code on each qubit, if the gate is a Pauli."""
    table = action.pullback
    if table is None or action.deviation:
        return None
    for row, codes in enumerate(table[:, :-1].tolist()):
        if codes[row // 2] != 1 + row % 2 or sum(codes) != 1 + row % 2:
            return None
    return (table[1::2, -1] + 2 * table[::2, -1]).tolist()


class _Builder:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._ops: list[Op] = []
        self._active = list(program.active)
        self._qubit_of: dict[int, int] = {wire: wire for wire in range(program.num_qubits)}
        self._records: dict[int, int] = {}
        self._fixed: dict[Formula, bool] = {}
        self._tableau: Tableau | None = None
        self._num_swept = 0

    def build(self) -> Deferred:
        copied = self._still_needed()
        for op in self._program.ops:
            if op.condition != TRUE and not self._is_feed_forward(op):
                if not self._ideal_value(op.condition):
                    continue
                op = op._replace(condition=TRUE)
            if op.measurement:
                self._measure(op, op.measurement, op.measurement.atom in copied)
            elif op.is_reset:
                self._qubit_of.pop(op.qubits[0], None)
            else:
                self._gate(op._replace(qubits=tuple(map(self._qubit, op.qubits))))
        return Deferred(replace(self._program, ops=self._ops, active=self._active), not self._fixed)

    def _still_needed(self) -> set[int]:
        """The measurements whose qubit is used again before any reset."""
        found, used = set(), set[int]()
        for op in reversed(self._program.ops):
            if op.measurement and op.qubits[0] in used:
                found.add(op.measurement.atom)
            if op.is_reset and op.condition == TRUE:
                used.discard(op.qubits[0])
            elif op.action or op.measurement:
                used.update(op.qubits)
        return found

    def _is_feed_forward(self, op: Op) -> bool:
        if op.measurement or op.is_reset or not self._program.logic.is_linear(op.condition):
            return False
        return op.action is None or _pauli_codes(op.action) is not None

    def _qubit(self, wire: int) -> int:
        if wire not in self._qubit_of:
            self._qubit_of[wire] = len(self._active)
            self._active.append(self._program.active[wire])
        return self._qubit_of[wire]

    def _perfect(self, op: Op, name: str, *qubits: int) -> None:
        self._ops.append(
            Op(actions.standard_action(name), qubits, None, op.time, op.index, op.name)
        )

    def _measure(self, op: Op, measurement: Measurement, is_copied: bool) -> None:
        (wire,) = op.qubits
        record = self._records[measurement.atom] = self._qubit(wire)
        del self._qubit_of[wire]
        if is_copied:
            if measurement.error is not None:
                self._ops.append(Op(None, (record,), measurement.error, op.time, op.index, op.name))
            measurement = measurement._replace(error=None)
            self._perfect(op, "cx", record, self._qubit(wire))
        self._ops.append(op._replace(qubits=(record,), measurement=measurement))

    def _gate(self, op: Op) -> None:
        if op.condition == TRUE or op.action is None:
            self._ops.append(op)
            return
        for qubit, code in zip(op.qubits, _pauli_codes(op.action) or ()):
            if not code:
                continue
            if is_negated(op.condition):
                self._perfect(op, _PAULI_GATES[code], qubit)
            for atom in atoms(op.condition):
                self._perfect(op, f"c{_PAULI_GATES[code]}", self._records[atom], qubit)
        if op.error is not None:
            self._ops.append(op._replace(action=None))

    def _ideal_value(self, condition: Formula) -> bool:
        """The value of a condition on results that are certain and stay in the outcome."""
        if condition not in self._fixed:
            program, true_atoms = self._program, set[int]()
            for atom in sorted(program.logic.underlying([condition])):
                if atom in program.logic.factors:
                    value = all(holds(f, true_atoms) for f in program.logic.factors[atom])
                else:
                    value = self._certain_result(atom)
                if value:
                    true_atoms.add(atom)
            self._fixed[condition] = holds(condition, true_atoms)
        return self._fixed[condition]

    def _certain_result(self, atom: int) -> bool:
        program = self._program
        is_clifford = program.has_clifford_gates and all(b.state.preparation for b in program.start)
        if not is_clifford or of_atom(atom) not in program.outputs.values():
            raise _NotDeferrableError
        if self._tableau is None:
            spare = sum(bool(op.measurement or op.is_reset) for op in program.ops)
            widest = replace(program, active=program.active + [0] * spare)
            self._tableau = Sweep(widest, program.start).tableau
        new, self._num_swept = self._ops[self._num_swept :], len(self._ops)
        tables = [op.action.pullback if op.action else None for op in new]
        self._tableau.run(tables, [op.qubits for op in new], [False] * len(new))
        expectation = self._tableau.rows.signed(2 * self._records[atom] + 1).on_zero
        if not expectation:
            raise _NotDeferrableError
        return expectation < 0
