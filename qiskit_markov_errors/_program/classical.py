"""The classical bits and variables of a circuit, and the value of Qiskit's expressions on them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from itertools import zip_longest
from typing import TypeAlias

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from .formulas import FALSE, TRUE, Formula, Logic, of_bool

# A number, as a formula for each binary digit, the lowest first.
Word = list[Formula]
Operand: TypeAlias = expr.Expr | Clbit | ClassicalRegister
_Op = expr.Binary.Op


class UnknownValueError(Exception):
    """An expression cannot be followed. The argument completes a sentence on its instruction."""


def constant(value: int) -> Word:
    """The digits of a number that is not negative."""
    return [of_bool(value >> place & 1) for place in range(max(value.bit_length(), 1))]


def _width(kind: types.Type) -> int:
    if kind.kind is types.Bool:
        return 1
    if kind.kind is types.Uint:
        return kind.width
    raise UnknownValueError(f"computes with a {kind}. Use Booleans and unsigned integers")


class Memory:
    """What each clbit and variable holds. ``scope`` gives the index of each of a block's clbits."""

    def __init__(self) -> None:
        self.logic = Logic()
        self.clbits: dict[int, Formula] = {}
        self.assumed: set[Formula] = set()
        """Conditions that hold wherever the instruction that is being read runs."""
        self._variables: dict[expr.Var, Word] = {}
        # The condition and the value of the last store to each variable.
        self._last_stores: dict[expr.Var, tuple[Formula, Word]] = {}

    def counters(self) -> dict[expr.Var, Word]:
        """The variables whose value here depends on no measurement."""
        words = {variable: self._variable(variable) for variable in self._variables}
        return {variable: word for variable, word in words.items() if _is_constant(word)}

    def _variable(self, variable: expr.Var) -> Word:
        condition, value = self._last_stores[variable]
        return value if condition in self.assumed else self._variables[variable]

    def write(self, clbit: int, value: Formula, condition: Formula) -> None:
        """Set a clbit, if the condition holds."""
        self.clbits[clbit] = self.logic.choose(condition, value, self.clbits.get(clbit, FALSE))

    def store(
        self, target: expr.Expr, value: Word, condition: Formula, scope: Mapping[Clbit, int]
    ) -> None:
        """Assign to a variable, a register, a clbit or one digit, if the condition holds."""
        if isinstance(target, expr.Index):
            whole = list(self.value(target.target, scope))
            whole[self._place(target.index, len(whole), scope)] = value[0]
            self.store(target.target, whole, condition, scope)
            return
        value = _fitted(value, _width(target.type))
        if target.standalone:
            old = self._variables.get(target, value)
            self._last_stores[target] = (condition, value)
            self._variables[target] = [
                self.logic.choose(condition, *digits) for digits in zip(value, old)
            ]
            return
        bits = [target.var] if isinstance(target.var, Clbit) else target.var
        for bit, digit in zip(bits, value):
            self.write(scope[bit], digit, condition)

    def holds(
        self, condition: expr.Expr | tuple[Operand, int], scope: Mapping[Clbit, int]
    ) -> Formula:
        """The condition of an ``if`` or a ``while``."""
        if isinstance(condition, tuple):
            operand, wanted = condition
            wanted = bool(wanted) if isinstance(operand, Clbit) else wanted
            return self.equal(self.value(operand, scope), constant(int(wanted)))
        return self._any(self.value(condition, scope))

    def equal(self, left: Word, right: Word) -> Formula:
        """Whether two numbers are the same."""
        return self._any([a ^ b for a, b in zip_longest(left, right, fillvalue=FALSE)]) ^ TRUE

    def value(self, operand: Operand, scope: Mapping[Clbit, int]) -> Word:
        """The digits of an expression, a register or a clbit."""
        if isinstance(operand, Clbit | ClassicalRegister):
            bits = [operand] if isinstance(operand, Clbit) else operand
            return [self.clbits.get(scope[bit], FALSE) for bit in bits]
        # A parity of hundreds of bits nests that deep, so the tree is not walked by recursion.
        nodes = [operand]
        for node in nodes:
            nodes += _children(node)
        words: dict[int, Word] = {}
        for node, children in reversed(_numbered(nodes)):
            width = _width(nodes[node].type)
            operands = [words.pop(child) for child in children]
            words[node] = _fitted(self._evaluate(nodes[node], operands, scope), width)
        return words[0]

    def _evaluate(self, node: expr.Expr, operands: list[Word], scope: Mapping[Clbit, int]) -> Word:
        if isinstance(node, expr.Value):
            return constant(int(node.value))
        if isinstance(node, expr.Var):
            if not node.standalone:
                return self.value(node.var, scope)
            if node not in self._variables:
                raise UnknownValueError(f"reads {node.name!r}, which has no value. Store one first")
            return self._variable(node)
        if isinstance(node, expr.Cast):
            return [self._any(operands[0])] if node.type.kind is types.Bool else operands[0]
        if isinstance(node, expr.Index):
            return [operands[0][self._place(node.index, len(operands[0]), scope)]]
        if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return [digit ^ TRUE for digit in operands[0]]
        if isinstance(node, expr.Binary):
            return self._binary(node.op, *operands)
        raise UnknownValueError("has an expression that is no function of bits. Rewrite it")

    def _binary(self, op: expr.Binary.Op, left: Word, right: Word) -> Word:
        pairs = list(zip_longest(left, right, fillvalue=FALSE))
        match op:
            case _Op.BIT_XOR:
                return [a ^ b for a, b in pairs]
            case _Op.BIT_AND | _Op.LOGIC_AND:
                return [self.logic.both(a, b) for a, b in pairs]
            case _Op.BIT_OR | _Op.LOGIC_OR:
                return [self.logic.either(a, b) for a, b in pairs]
            case _Op.EQUAL | _Op.NOT_EQUAL:
                return [self.equal(left, right) ^ of_bool(op == _Op.NOT_EQUAL)]
            case _Op.GREATER_EQUAL | _Op.LESS:
                return [self._difference(pairs)[-1] ^ of_bool(op == _Op.LESS)]
            case _Op.LESS_EQUAL | _Op.GREATER:
                return [
                    self._difference([(b, a) for a, b in pairs])[-1] ^ of_bool(op == _Op.GREATER)
                ]
            case _Op.ADD:
                return self._sum(pairs, FALSE)
            case _Op.SUB:
                return self._difference(pairs)
            case _Op.SHIFT_LEFT | _Op.SHIFT_RIGHT:
                return self._shifted(left, right, op == _Op.SHIFT_LEFT)
        raise UnknownValueError("multiplies or divides. Write that with shifts and sums")

    def _any(self, word: Word) -> Formula:
        return reduce(self.logic.either, word, FALSE)

    def _sum(self, pairs: list[tuple[Formula, Formula]], carry: Formula) -> Word:
        """The digits of a sum, and then its carry."""
        digits = []
        for a, b in pairs:
            digits.append(a ^ b ^ carry)
            carry = self.logic.choose(a ^ b, carry, a)
        return [*digits, carry]

    def _difference(self, pairs: list[tuple[Formula, Formula]]) -> Word:
        """The digits of a − b, and then whether a ≥ b."""
        return self._sum([(a, b ^ TRUE) for a, b in pairs], TRUE)

    def _shifted(self, word: Word, amount: Word, is_left: bool) -> Word:
        for place, digit in enumerate(amount):
            step = min(2**place, len(word))
            moved = _fitted([FALSE] * step + word if is_left else word[step:], len(word))
            word = [self.logic.choose(digit, new, old) for new, old in zip(moved, word)]
        return word

    def _place(self, index: expr.Expr, size: int, scope: Mapping[Clbit, int]) -> int:
        digits = self.value(index, scope)
        place = sum((digit == TRUE) << power for power, digit in enumerate(digits))
        if not _is_constant(digits) or place >= size:
            raise UnknownValueError(
                "has an index that is measured or out of range. Use a switch over its values"
            )
        return place


def _is_constant(word: Word) -> bool:
    return all(digit in (FALSE, TRUE) for digit in word)


def _fitted(word: Word, width: int) -> Word:
    return (word + [FALSE] * width)[:width]


def _children(node: expr.Expr) -> list[expr.Expr]:
    if isinstance(node, expr.Binary):
        return [node.left, node.right]
    if isinstance(node, expr.Unary | expr.Cast):
        return [node.operand]
    return [node.target] if isinstance(node, expr.Index) else []


def _numbered(nodes: list[expr.Expr]) -> list[tuple[int, range]]:
    """The place of each node in a breadth-first list, with those of its children."""
    numbered, first = [], 1
    for place, node in enumerate(nodes):
        numbered.append((place, range(first, first + len(_children(node)))))
        first = numbered[-1][1].stop
    return numbered
