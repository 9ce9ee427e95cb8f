"""Classical bits as Boolean functions of the measurement results.

A formula is a sum modulo 2, held in an integer. Bit 0 stands for the constant 1, and every other
bit for an *atom*: the result of one measurement, or the product of two earlier formulas. So ``^``
adds two formulas, and ``^ TRUE`` negates one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .._algebra.gf2 import set_bits

Formula = int
FALSE, TRUE = 0, 1


def atoms(formula: Formula) -> Iterator[int]:
    """The numbers of the atoms in the sum."""
    return set_bits(formula & ~TRUE)


class Logic:
    """Makes atoms. ``factors`` holds the two formulas of each that is a product."""

    def __init__(self) -> None:
        self.factors: dict[int, tuple[Formula, Formula]] = {}
        self._products: dict[tuple[Formula, Formula], Formula] = {}
        self._count = 0

    def new_atom(self) -> int:
        """The number of an atom that no formula holds yet."""
        self._count += 1
        return self._count

    def both(self, a: Formula, b: Formula) -> Formula:
        """a and b."""
        a, b = sorted((a, b))
        if a == FALSE or a ^ b == TRUE:
            return FALSE
        if a in (TRUE, b):
            return b
        if (a, b) not in self._products:
            atom = self.new_atom()
            self.factors[atom], self._products[a, b] = (a, b), 1 << atom
        return self._products[a, b]

    def either(self, a: Formula, b: Formula) -> Formula:
        """a or b."""
        return self.both(a ^ TRUE, b ^ TRUE) ^ TRUE

    def choose(self, condition: Formula, then: Formula, otherwise: Formula) -> Formula:
        """``then`` if the condition holds, and else ``otherwise``."""
        return otherwise ^ self.both(condition, then ^ otherwise)

    def is_linear(self, formula: Formula) -> bool:
        """Whether the formula is a parity of measurement results."""
        return not self.factors or self.factors.keys().isdisjoint(atoms(formula))

    def underlying(self, formulas: Iterable[Formula]) -> set[int]:
        """Every atom that the formulas depend on, through products too."""
        found: set[int] = set()
        waiting = list(formulas)
        while waiting:
            new = set(atoms(waiting.pop())) - found
            found |= new
            waiting += [factor for atom in new for factor in self.factors.get(atom, ())]
        return found
