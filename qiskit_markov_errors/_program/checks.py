"""What the ideal run of a Clifford program fixes about its measurements.

Its outcomes are uniform over the strings that pass some parity checks.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from .._algebra import gf2
from .._algebra.tableau import SignedPauli
from .formulas import Formula, atoms, is_negated
from .program import Program
from .pullback import Sweep


class Check(NamedTuple):
    """The bits in ``members`` have this parity, unless errors flip ``mask`` oddly at t = 0."""

    members: int
    parity: int
    mask: int

    @property
    def own_bit(self) -> int:
        """The one member that no other check has."""
        return self.members.bit_length() - 1

    def passes(self, outcome: int) -> bool:
        """Whether an outcome has the parity."""
        return gf2.parity(self.members & outcome) == self.parity


class Results:
    """The measurement results of a Clifford program whose measured qubits are left alone."""

    def __init__(self, program: Program) -> None:
        self._paulis: dict[int, SignedPauli] = {}
        sweep = Sweep(program, program.start)
        for _, ops, rows in sweep.batches(lambda op: op.measurement is not None):
            for place, op in enumerate(ops):
                assert op.measurement is not None
                self._paulis[op.measurement.atom] = rows.signed(2 * place + 1)

    def pauli(self, formula: Formula) -> SignedPauli:
        """The operator at t = 0 that is −1 where a parity of results holds."""
        sign = SignedPauli(phase=2 * is_negated(formula))
        return reduce(SignedPauli.times, (self._paulis[atom] for atom in atoms(formula)), sign)

    def checks(self, formulas: Iterable[Formula]) -> list[Check]:
        """A basis of the certain parities among some bits. Bit j is the j-th formula."""
        paulis, span, found = [self.pauli(formula) for formula in formulas], gf2.Span(), []
        for pauli in paulis:
            if members := span.add(pauli.x):
                product = reduce(SignedPauli.times, (paulis[j] for j in gf2.set_bits(members)))
                found.append(Check(members, product.phase // 2, product.z))
        return found


def passing_outcomes(checks: list[Check], num_bits: int) -> list[int]:
    """Every outcome that passes the checks."""
    own_bits = {check.own_bit for check in checks}
    outcomes = [sum(check.parity << check.own_bit for check in checks)]
    for bit in range(num_bits):
        if bit not in own_bits:
            flipped = sum(1 << check.own_bit for check in checks if check.members >> bit & 1)
            outcomes += [outcome ^ flipped ^ 1 << bit for outcome in outcomes]
    return outcomes


def restricts(checks: list[Check], mask: int, wanted: int) -> bool:
    """Whether some outcome whose bits in ``mask`` are as ``wanted`` fails a check."""
    return any(check.members & ~mask or not check.passes(wanted) for check in checks)


def share_selected(checks: list[Check], mask: int, wanted: int) -> float:
    """Of the outcomes that pass the checks, the share whose bits in ``mask`` are as wanted."""
    # Each equation is a row with its right side in the lowest bit.
    span, share = gf2.Span(check.members << 1 | check.parity for check in checks), 1.0
    for bit in gf2.set_bits(mask):
        share /= 1 if span.add(2 << bit | wanted >> bit & 1) else 2
    return 0.0 if 1 in span else share
