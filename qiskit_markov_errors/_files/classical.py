"""Conditions and assignments that Qiskit's importers lack, as Cirq and pytket write them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from qiskit.circuit import ClassicalRegister, Clbit, Store
from qiskit.circuit.classical import expr, types

from .._exceptions import InvalidArgumentError, brief

Symbols = Mapping[str, object]
# From the loosest binding to the tightest, as in OpenQASM 3.
_OPERATORS = [
    {"||": expr.logic_or},
    {"&&": expr.logic_and},
    {"|": expr.bit_or},
    {"^": expr.bit_xor},
    {"&": expr.bit_and},
    {"==": expr.equal, "!=": expr.not_equal},
    {"<": expr.less, "<=": expr.less_equal, ">": expr.greater, ">=": expr.greater_equal},
]
_TOKEN = re.compile(r"\w+(?:\s*\[\s*[0-9]+\s*\])?|[=!<>]=|&&|\|\||<<|>>|\S")


def condition(text: str, symbols: Symbols) -> expr.Expr | tuple[Clbit | ClassicalRegister, int]:
    """What ``if_test`` takes for a condition on the bits and registers that ``symbols`` names."""
    tree = _Parser(text, symbols).whole()
    if (
        isinstance(tree, expr.Binary)
        and tree.op is expr.Binary.Op.EQUAL
        and isinstance(tree.left, expr.Var)
        and isinstance(tree.right, expr.Value)
    ):
        # More tools take this form.
        return tree.left.var, tree.right.value
    return _as(tree, types.Bool())


def assignment(target: str, value: str, symbols: Symbols) -> Store:
    """The instruction that sets a bit or a register. Digits that do not fit are dropped."""
    place, number = _Parser(target, symbols).whole(), _Parser(value, symbols).whole()
    if not isinstance(place, expr.Var):
        raise InvalidArgumentError(f"{brief(target)} is no bit or register")
    if _width(number) > _width(place):
        number = expr.bit_and(number, 2 ** _width(place) - 1)
    return Store(place, _as(number, place.type))


def _width(value: expr.Expr) -> int:
    return 1 if value.type == types.Bool() else value.type.width


def _as(value: expr.Expr, kind: types.Type) -> expr.Expr:
    """OpenQASM mixes bits and numbers of any width, where Qiskit wants one type."""
    if value.type == kind:
        return value
    if isinstance(value, expr.Value):
        return expr.Value((bool if kind == types.Bool() else int)(value.value), kind)
    return expr.Cast(value, kind, implicit=True)


class _Parser:
    def __init__(self, text: str, symbols: Symbols) -> None:
        self._text, self._symbols = text.strip(), symbols
        self._tokens = ["", *reversed(_TOKEN.findall(text))]

    def whole(self) -> expr.Expr:
        tree = self._operation(0)
        self._take("")
        return tree

    def _take(self, expected: str) -> None:
        if (token := self._tokens.pop()) != expected:
            raise self._unexpected(token)

    def _unexpected(self, token: str) -> InvalidArgumentError:
        return InvalidArgumentError(
            f"{brief(self._text)} cannot be read at {brief(token) if token else 'its end'}. Only "
            "declared bits and registers, whole numbers, comparisons and logic can be used"
        )

    def _operation(self, level: int) -> expr.Expr:
        if level == len(_OPERATORS):
            return self._operand()
        left = self._operation(level + 1)
        while (sign := self._tokens[-1]) in _OPERATORS[level]:
            self._take(sign)
            right = self._operation(level + 1)
            kind = types.Uint(max(_width(left), _width(right)))
            has_bit = types.Bool() in (left.type, right.type)
            if sign in ("||", "&&") or (has_bit and kind.width == 1 and sign[0] not in "<>"):
                kind = types.Bool()
            left = _OPERATORS[level][sign](_as(left, kind), _as(right, kind))
        return left

    def _operand(self) -> expr.Expr:
        token = self._tokens.pop()
        if token == "(":
            inner = self._operation(0)
            self._take(")")
            return inner
        if token in ("!", "~"):
            inner = self._operand()
            # The complement of a register hangs on a width that the dialects do not agree on.
            if token == "!" or inner.type == types.Bool():
                return expr.logic_not(_as(inner, types.Bool()))
        if token in ("true", "false"):
            return expr.lift(token == "true")
        if re.fullmatch("[0-9]{1,1000}", token):
            return expr.lift(int(token))
        name, _, index = token.removesuffix("]").partition("[")
        found = self._symbols.get(name.strip())
        if index and isinstance(found, ClassicalRegister) and int(index[:20]) < len(found):
            return expr.lift(found[int(index)])
        if not index and isinstance(found, Clbit | ClassicalRegister):
            return expr.lift(found)
        raise self._unexpected(token)
