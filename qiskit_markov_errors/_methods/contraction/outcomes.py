"""Probabilities of recorded bits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from ..._algebra import gf2
from ..._program.checks import Check
from ..._program.formulas import Formula, of_atom
from ..._program.program import Program
from ..answers import OutOfReachError
from ..questions import IMPOSSIBLE, MAX_LISTED_BITS
from ..readouts import basis_outcomes
from .contractor import Contractor
from .network import RUN
from .plan import Plan

# A probability below this is the rounding of 0.
_ROUNDING = 1e-15
_MAX_VECTOR_QUBITS = 14
# The ideal outcomes are found this many bits at a time.
_CHUNK = 11
# The most ideal outcomes that are followed, where the bits are too many to list.
MAX_SUPPORT = 4096


class Support(NamedTuple):
    """The outcomes that the ideal circuit can give, as rows of bits, and their probabilities."""

    rows: np.ndarray
    probabilities: np.ndarray


class Table:
    """P[some bits hold a row and others a column], for given rows and all columns."""

    def __init__(
        self,
        contractor: Contractor,
        given: Sequence[Formula],
        rows: np.ndarray,
        listed: Sequence[Formula] = (),
    ) -> None:
        self._contractor, self._width = contractor, 2 ** len(listed)
        wiring = contractor.wiring(formulas=[*given, *listed])
        varies = (rows != rows[0]).any(axis=0)
        count = int(varies.sum())
        # Bits that differ between the rows are listed too if that adds little, and else are runs.
        by_runs = 2**count > 16 * len(rows) or count + len(listed) > MAX_LISTED_BITS
        opened = list(listed)
        for formula, column, is_varying in zip(given, rows.T, varies):
            if not is_varying:
                wiring.add(np.eye(2)[column[0]], wiring.bit(formula))
            elif by_runs:
                wiring.add(np.eye(2)[column], RUN, wiring.bit(formula))
            else:
                opened.append(formula)
        indices = [wiring.new_index() for _ in opened]
        for formula, index in zip(opened, indices):
            wiring.add(np.eye(2), index, wiring.bit(formula))
        if by_runs and count:
            indices.append(RUN)
            self._places = np.arange(len(rows))
        else:
            self._places = rows[:, varies] @ (1 << np.arange(count))
        self.plan: Plan = contractor.plan(wiring, indices[::-1])

    def values(self) -> np.ndarray:
        """The table."""
        table = self._contractor.value(self.plan).reshape(-1, self._width)[self._places]
        table[table < _ROUNDING] = 0.0
        return np.minimum(table, 1.0)


def one_row(bits: Sequence[int]) -> np.ndarray:
    """The rows of a table that has one."""
    return np.array(bits, dtype=np.uint8).reshape(1, len(bits))


def passing(contractor: Contractor, checks: Sequence[Check]) -> Table:
    """The chance that the outcome passes all checks."""
    outputs = list(contractor.program.outputs.values())
    parities = [reduce(xor, (outputs[j] for j in gf2.set_bits(c.members))) for c in checks]
    return Table(contractor, parities, one_row([check.parity for check in checks]))


def ideal_support(ideal: Contractor) -> Support:
    """Extend the possible beginnings of an outcome by a few bits at a time."""
    program = ideal.program
    outputs = list(program.outputs.values())
    if (qubits := _measured_qubits(program)) is not None:
        return _from_state_vector(program, qubits)
    rows, probabilities, work = one_row([]), np.ones(1), 0.0
    for first in range(0, len(outputs), _CHUNK):
        chunk = outputs[first : first + _CHUNK]
        table = Table(ideal, outputs[:first], rows, chunk)
        work += table.plan.work
        ideal.seconds(table.plan._replace(work=work))
        values = table.values()
        old, new = np.nonzero(values >= IMPOSSIBLE)
        if len(outputs) > MAX_LISTED_BITS and len(old) > MAX_SUPPORT:
            raise too_many_outcomes()
        rows, probabilities = np.hstack([rows[old], _bits(new, len(chunk))]), values[old, new]
    return Support(rows, probabilities)


def too_many_outcomes() -> OutOfReachError:
    """The error for an ideal distribution that is too broad to follow."""
    return OutOfReachError(
        f"The ideal circuit has more than {MAX_SUPPORT:,} outcomes, on more than "
        f"{MAX_LISTED_BITS} bits."
    )


def _bits(numbers: np.ndarray, count: int) -> np.ndarray:
    octets = numbers.astype("<u4").view(np.uint8).reshape(-1, 4)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little")


def _measured_qubits(program: Program) -> list[int] | None:
    """The qubit of each output, if a short state vector tells their distribution."""
    if program.num_qubits > _MAX_VECTOR_QUBITS or program.collapse or not program.has_matrices:
        return None
    qubit_of = {of_atom(atom): op.qubits[0] for atom, (op, _) in program.measurements.items()}
    outputs = program.outputs.values()
    if len(outputs) > _MAX_VECTOR_QUBITS or not qubit_of.keys() >= set(outputs):
        return None
    return [qubit_of[formula] for formula in outputs]


def _from_state_vector(program: Program, qubits: list[int]) -> Support:
    outcomes = basis_outcomes(program.num_qubits, qubits)
    chances = np.bincount(outcomes, np.abs(program.ideal_state()) ** 2)
    possible = np.flatnonzero(chances >= IMPOSSIBLE)
    return Support(_bits(possible, len(qubits)), chances[possible])
