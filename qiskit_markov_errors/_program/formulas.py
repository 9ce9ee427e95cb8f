"""Classical bits as Boolean functions of the measurement results.

A formula is a sum modulo 2, held as the set of its terms. Term 0 is the constant 1, and every other
is an *atom*: the result of one measurement, or the product of two earlier formulas. So ``^`` adds
two formulas, and ``^ TRUE`` negates one.
"""

from __future__ import annotations

from collections.abc import Container, Iterable

Formula = frozenset[int]
FALSE: Formula = frozenset()
TRUE: Formula = frozenset({0})
_MOST_TERMS = 4


def of_atom(atom: int) -> Formula:
    """The formula that is one atom."""
    return frozenset({atom})


def of_bool(value: int) -> Formula:
    """A constant formula."""
    return TRUE if value else FALSE


def atoms(formula: Formula) -> list[int]:
    """The numbers of the atoms in the sum, in ascending order."""
    return sorted(formula - TRUE)


def is_negated(formula: Formula) -> bool:
    """Whether the sum has the constant 1."""
    return 0 in formula


def holds(formula: Formula, true_atoms: Container[int]) -> bool:
    """The value of a formula, given the atoms that are 1."""
    return sum(term == 0 or term in true_atoms for term in formula) % 2 == 1


class Logic:
    """Makes atoms. ``factors`` holds the two formulas of each that is a product."""

    def __init__(self) -> None:
        self.factors: dict[int, tuple[Formula, Formula]] = {}
        self._products: dict[frozenset[Formula], Formula] = {}
        self.num_atoms = 0

    def new_atom(self) -> int:
        """The number of an atom that no formula holds yet."""
        self.num_atoms += 1
        return self.num_atoms

    def both(self, a: Formula, b: Formula) -> Formula:
        """a and b."""
        if FALSE in (a, b) or a ^ b == TRUE:
            return FALSE
        if a in (TRUE, b):
            return b
        return a if b == TRUE else self._product(a, b)

    def _product(self, a: Formula, b: Formula) -> Formula:
        key = frozenset({a, b})
        if key not in self._products:
            atom = self.new_atom()
            self.factors[atom], self._products[key] = (a, b), of_atom(atom)
        return self._products[key]

    def either(self, a: Formula, b: Formula) -> Formula:
        """a or b."""
        return self.both(a ^ TRUE, b ^ TRUE) ^ TRUE

    def choose(self, condition: Formula, then: Formula, otherwise: Formula) -> Formula:
        """``then`` if the condition holds, and else ``otherwise``."""
        return self.shortened(otherwise ^ self.both(condition, then ^ otherwise))

    def shortened(self, formula: Formula) -> Formula:
        """The same function, as one atom if it is a long sum with products.

        A loop adds a term in each round, so without this its size would grow with the square of
        the rounds. Parities stay as they are, since the method for Clifford circuits needs them.
        """
        if len(formula) <= _MOST_TERMS or self.is_linear(formula):
            return formula
        return self._product(formula, TRUE)

    def is_linear(self, formula: Formula) -> bool:
        """Whether the formula is a parity of measurement results."""
        return not any(atom in self.factors for atom in formula)

    def underlying(self, formulas: Iterable[Formula]) -> set[int]:
        """Every atom that the formulas depend on, through products too."""
        return set(self.newly_underlying(formulas, set()))

    def newly_underlying(self, formulas: Iterable[Formula], known: set[int]) -> list[int]:
        """Those that are not ``known`` from an earlier call. They are added to it."""
        found, waiting = [], list(formulas)
        while waiting:
            new = [atom for atom in waiting.pop() if atom and atom not in known]
            known.update(new)
            found += new
            waiting += [factor for atom in new for factor in self.factors.get(atom, ())]
        return found
