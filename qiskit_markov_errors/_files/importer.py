"""Qiskit's importer of OpenQASM 3, taught Qiskit's other gates and more conditions.

Importing this module needs the ``qasm3`` extra.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import openqasm3
from openqasm3 import ast
from qiskit.circuit import Gate
from qiskit_qasm3_import import ConversionError, types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Scope, Symbol
from qiskit_qasm3_import.expression import resolve_condition
from qiskit_qasm3_import.state import LocalScope, State

from .._exceptions import InvalidArgumentError
from . import classical
from .dialects import STAND_IN, standard_gates


class Importer(ConvertVisitor):
    """Its ``convert`` turns a syntax tree into a state, whose ``circuit`` is the result."""

    def visit_Program(self, node: ast.Program, context: State) -> State:
        """Declare the stand-ins first."""
        for name, (num_angles, width, kind) in standard_gates().items():
            build, signature = partial(_gate, name, num_angles, kind), types.Gate(num_angles, width)
            context.symbol_table.insert(Symbol(STAND_IN + name, build, signature, Scope.GLOBAL))
        return super().visit_Program(node, context)

    def visit_BranchingStatement(self, node: ast.BranchingStatement, context: State) -> State:
        """The importer itself only compares one bit or register with a constant."""
        try:
            resolve_condition(node.condition, context)
        except ConversionError:
            symbols = {symbol.name: symbol.data for symbol in context.symbol_table.globals()}
        else:
            return super().visit_BranchingStatement(node, context)
        try:
            condition = classical.condition(openqasm3.dumps(node.condition), symbols)
        except InvalidArgumentError as error:
            raise ConversionError(str(error), node) from None
        with context.circuit.if_test(condition) as otherwise:
            self._visit_block(node.if_block, context)
        if node.else_block:
            with otherwise:
                self._visit_block(node.else_block, context)
        return context

    def _visit_block(self, statements: list[ast.Statement], context: State) -> None:
        with LocalScope(context) as inner:
            for statement in statements:
                self.visit(statement, inner)


def _gate(name: str, num_angles: int, kind: Callable[..., Gate], *angles: float) -> Gate:
    if len(angles) != num_angles:
        raise ConversionError(f"incorrect number of parameters for {name}")
    return kind(*angles)
