"""A table of errors as a spreadsheet saves it: a row for each gate, a column for each error."""

from __future__ import annotations

import difflib
import re
from decimal import Decimal

from ..._exceptions import InvalidArgumentError, brief
from ..._files.tables import Row, find_table
from ..._files.text import PathLike, file_error
from ..._files.values import parse_number
from .. import building, names
from ..errors import is_pauli_label
from ..rules import Qubits, Rule, Rules

_COLUMNS = {"gate": "gate", "gates": "gate", "qubit": "qubits", "qubits": "qubits"}
_REMARKS = r"(comment|note|remark|description|source|date)s?"
_EVERY_GATE = ("*", "all")


def from_csv(text: str, path: PathLike) -> Rules:
    """The rules of a table."""
    rows, rules = find_table(text, path, is_header), Rules()
    if not rows:
        raise file_error(
            path,
            1,
            "this is neither a JSON object, nor a table with a header such as 'gate,qubits,X,Y,Z', "
            "nor a calibration with headings such as 'Qubit' and 'T1 (us)'.",
        )
    lines: dict[tuple[object, ...], int] = {}
    line, header = rows[0]
    try:
        columns = _columns(header, rows[1:])
        for line, cells in rows[1:]:
            if is_header([cell for cell, column in zip(cells, columns) if column != ""]):
                raise InvalidArgumentError("this is a second header. Keep one table in a file.")
            for rule in _row_rules(columns, cells):
                if (first := lines.setdefault((rule.kind, rule.name, rule.qubits), line)) != line:
                    raise InvalidArgumentError(
                        f"line {first} already gives these errors. Keep one of them."
                    )
                rules.rules.append(rule)
    except InvalidArgumentError as error:
        raise file_error(path, line, str(error)) from None
    if not rules.rules:
        raise file_error(path, line, "the table has a header but no rows.")
    return rules


def is_header(cells: list[str]) -> bool:
    """Whether this row has the headings of a table of errors."""
    return sum(map(bool, cells)) > 1 and any(_COLUMNS.get(cell.lower()) == "gate" for cell in cells)


def _columns(header: list[str], rows: list[Row]) -> list[str | None]:
    """For each column: a key, an error in upper case, empty to skip it, or ``None`` if unnamed."""
    columns: list[str | None] = []
    for place, cell in enumerate(header):
        error = re.sub(r"^P *[(\[] *(.*?) *[)\]]$", r"\1", cell.upper())
        if not cell or cell.lower() in _COLUMNS:
            columns.append(_COLUMNS.get(cell.lower()))
        elif is_pauli_label(error) or error.lower() in names.standard_widths():
            columns.append("I" if error == "ID" else error)
        else:
            _check_remarks(cell, [row.cells[place] for row in rows if place < len(row.cells)])
            columns.append("")
        if columns[-1] and columns[-1] in columns[:-1]:
            raise InvalidArgumentError(f"the column {brief(cell)} appears twice.")
    if not any(column and column.isupper() for column in columns):
        raise InvalidArgumentError("the header names no error. Add columns such as X, Y and Z.")
    return columns


def _check_remarks(heading: str, cells: list[str]) -> None:
    """A column of text can be skipped. One of numbers may be a misspelt error, or the qubits."""
    if re.fullmatch(_REMARKS, heading.lower()):
        return
    near = difflib.get_close_matches(heading.lower(), ["qubits"], cutoff=0.7)
    is_numeric = any(
        parse_number(cell) is not None or re.fullmatch(r"[(\[]?[q0-9 ,;_-]*[0-9][)\]]?", cell)
        for cell in cells
    )
    if near or is_numeric:
        hint = "Did you mean 'qubits'?" if near else "If it holds remarks, call it 'comment'."
        raise InvalidArgumentError(
            f"the column {brief(heading)} is no Pauli label or gate name. {hint}"
        )


def _row_rules(columns: list[str | None], cells: list[str]) -> list[Rule]:
    needed = max(place for place, column in enumerate(columns) if column) + 1
    if len(cells) < needed:
        raise InvalidArgumentError(
            f"the row has {len(cells)} cells, but the header has {needed}. Is it cut short?"
        )
    if any(
        cell for place, cell in enumerate(cells) if place >= len(columns) or columns[place] is None
    ):
        raise InvalidArgumentError(
            "the row has a cell under no heading. With decimal commas, separate the cells by "
            "semicolons."
        )
    fields = {column: cell for column, cell in zip(columns, cells) if column and cell}
    if "gate" not in fields:
        raise InvalidArgumentError("the row names no gate. Write * for every gate.")
    gate = names.gate_name(fields.pop("gate"))
    qubits = _qubits(fields.pop("qubits", ""), gate)
    numbers = {}
    for column, cell in fields.items():
        if (number := parse_number(cell)) is None:
            raise InvalidArgumentError(
                f"{brief(cell)} under {column} is not a number such as 0.001, 1E-3 or 0.1%."
            )
        numbers[column] = number
    _check_identity(numbers)
    errors = {
        column: float(number)
        for column, number in numbers.items()
        if number and set(column) != {"I"}
    }
    if gate.lower() == "idle":
        return building.ambient_rules("idle", errors, qubits)
    return [building.gate_rule(errors, None if gate.lower() in _EVERY_GATE else gate, qubits)]


def _qubits(cell: str, gate: str) -> Qubits | None:
    if cell.lower() in ("", *_EVERY_GATE):
        return None
    # For a gate on one qubit, "1,0" can only be 1.0 with a decimal comma.
    if names.standard_widths().get(gate) == 1:
        cell = re.sub(r"^([0-9]+),0+$", r"\1", cell)
    try:
        return building.indices(cell, "qubits")
    except InvalidArgumentError:
        raise InvalidArgumentError(
            f"the qubits {brief(cell)} must be distinct whole numbers with spaces between, as in "
            "'0 1'."
        ) from None


def _check_identity(numbers: dict[str, Decimal]) -> None:
    """A column for the identity is redundant, so it must agree, up to the digits that are shown."""
    if any(set(column) == {"I"} and number for column, number in numbers.items()):
        slack = sum(
            Decimal(5).scaleb(min(int(n.as_tuple().exponent), -2) - 1)
            for n in numbers.values()
            if n
        )
        if abs(sum(numbers.values(), Decimal(-1))) > Decimal(slack) + Decimal("1e-9"):
            raise InvalidArgumentError(
                f"the probabilities add up to {sum(numbers.values())}, not to 1. Mend the row, or "
                "leave its identity empty so that it takes the rest."
            )
