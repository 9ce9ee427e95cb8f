"""Probabilities of recorded bits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import xor

import numpy as np

from ..._algebra import gf2
from ..._program.checks import Check
from ..._program.formulas import Formula, of_atom
from ..._program.program import Program
from ..answers import OutOfReachError
from ..questions import MAX_LISTED_BITS, Selection
from ..readouts import basis_outcomes
from ..support import IMPOSSIBLE, Support
from ..work import spend
from .contractor import Contractor
from .execution import contract, open_shape
from .network import RUN
from .plan import Plan

# A probability below this may be the rounding of 0.
_ROUNDING = 1e-15
# The relative change of the tensors by which such a probability is tested.
_NUDGE = 1e-11
_MAX_VECTOR_QUBITS = 14
# The ideal outcomes are found this many bits at a time.
_CHUNK = 11
# The most ideal outcomes that are followed, where the bits are too many to list.
MAX_SUPPORT = 4096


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
        indices = [wiring.open_bit(formula) for formula in opened]
        if by_runs and count:
            indices.append(RUN)
            self._places = np.arange(len(rows))
        else:
            self._places = rows[:, varies] @ (1 << np.arange(count))
        self.plan: Plan = contractor.plan(wiring, indices[::-1])
        self.zeroed = 0.0
        """The sum of the entries that ``values`` could not tell from 0."""

    def values(self, rounding: float = _ROUNDING) -> np.ndarray:
        """The table. An entry below ``rounding`` is 0, unless its digits are shown to be right.

        An impossible outcome comes out as the difference of large terms, and changes utterly when
        the tensors change a little. A rare one that is a product of many chances does not.
        """
        table = self._of(self._contractor.value(self.plan))
        is_noise = table < rounding
        if (table[is_noise] > 0).any():
            again = self._of(contract(_nudged(self.plan), self._contractor.options.executor))
            is_noise &= ~(np.abs(again - table) < table / 10)
        self.zeroed = float(table[is_noise].sum())
        table[is_noise] = 0.0
        return np.minimum(table, 1.0)

    def _of(self, contracted: np.ndarray) -> np.ndarray:
        return contracted.reshape(-1, self._width)[self._places]

    def summed(self) -> tuple[Plan, np.ndarray]:
        """The sum of the table, as a weight for each value of the plan."""
        weights = np.zeros(open_shape(self.plan.network))
        weights.reshape(-1, self._width)[self._places] = 1.0
        return self.plan, weights


def _nudged(plan: Plan) -> Plan:
    tensors = plan.network.tensors
    sizes = [tensor.data.size for tensor in tensors]
    factors = 1 + _NUDGE * np.random.default_rng(0).uniform(
        -1, 1, max(sizes, default=0) + len(sizes)
    )
    tensors = [
        tensor._replace(data=tensor.data * factors[place : place + size].reshape(tensor.data.shape))
        for place, (tensor, size) in enumerate(zip(tensors, sizes))
    ]
    return plan._replace(network=plan.network._replace(tensors=tensors))


def one_row(bits: Sequence[int]) -> np.ndarray:
    """The rows of a table that has one."""
    return np.array(bits, dtype=np.uint8).reshape(1, len(bits))


def passing(contractor: Contractor, checks: Sequence[Check]) -> Table:
    """The chance that the outcome passes all checks."""
    outputs = list(contractor.program.outputs.values())
    parities = [reduce(xor, (outputs[j] for j in gf2.set_bits(c.members))) for c in checks]
    return Table(contractor, parities, one_row([check.parity for check in checks]))


def ideal_support(ideal: Contractor) -> Support:
    """The ideal outcomes that pass the selection, with their chances among all runs."""
    program = ideal.program
    qubits = _measured_qubits(program)
    if qubits is not None and max(program.num_qubits, len(qubits)) <= _MAX_VECTOR_QUBITS:
        return _from_state_vector(ideal, qubits)
    support = _bit_by_bit(ideal)
    if support.dropped and qubits is not None:
        # Amplitudes resolve the rare outcomes that probabilities cannot.
        return _from_state_vector(ideal, qubits)
    return support


def _bit_by_bit(ideal: Contractor) -> Support:
    """Extend the possible beginnings of an outcome by a few bits at a time."""
    outputs = list(ideal.program.outputs.values())
    rounding = min(IMPOSSIBLE, max(_ROUNDING, np.finfo(float).eps * len(ideal.pieces)))
    support, work = Support.start(), 0.0
    for first in range(0, len(outputs), _CHUNK):
        table = Table(ideal, outputs[:first], support.rows, outputs[first : first + _CHUNK])
        work += table.plan.work
        ideal.seconds(table.plan._replace(work=work))
        values = table.values(rounding)
        dropped = table.zeroed if table.zeroed > IMPOSSIBLE else 0.0
        if len(outputs) > MAX_LISTED_BITS and np.count_nonzero(values) > MAX_SUPPORT:
            is_rare = values < IMPOSSIBLE
            dropped += float(values[is_rare].sum())
            values[is_rare] = 0.0
            if np.count_nonzero(values) > MAX_SUPPORT or dropped > 1e-7:
                raise too_many_outcomes()
        if not values.any():
            return Support(np.zeros((0, len(outputs)), np.uint8), np.zeros(0), np.zeros(0))
        support = support.extended(values)._replace(dropped=support.dropped + dropped)
    return support


def too_many_outcomes() -> OutOfReachError:
    """The error for an ideal distribution that is too broad to follow."""
    return OutOfReachError(
        f"The ideal circuit has more than {MAX_SUPPORT:,} outcomes, on more than "
        f"{MAX_LISTED_BITS} bits."
    )


def _measured_qubits(program: Program) -> list[int] | None:
    """The qubit of each output, if a state vector tells their distribution."""
    if program.collapse or not program.has_matrices:
        return None
    if max(program.num_qubits, len(program.outputs)) > MAX_LISTED_BITS:
        return None
    qubit_of = {of_atom(atom): op.qubits[0] for atom, (op, _) in program.measurements.items()}
    if not qubit_of.keys() >= set(program.outputs.values()):
        return None
    return [qubit_of[formula] for formula in program.outputs.values()]


def _from_state_vector(ideal: Contractor, qubits: list[int]) -> Support:
    program = ideal.program
    spend(len(program.ops) * 2**program.num_qubits * 1e-8, "The ideal state")
    outcomes = basis_outcomes(program.num_qubits, qubits)
    chances = np.bincount(outcomes, np.abs(program.ideal_state()) ** 2, 2 ** len(qubits))
    return Support.of(chances, *Selection(tuple(ideal.selected.items())).pattern(program.outputs))
