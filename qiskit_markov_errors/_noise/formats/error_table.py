"""A table of errors as a spreadsheet saves it: a row for each gate, a column for each error."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from decimal import Decimal

from ..._exceptions import InvalidArgumentError
from ..._files.text import PathLike, file_error
from ..._files.values import parse_number, suggestion
from .. import building, names
from ..errors import is_pauli_label
from ..rules import Rule, Rules

_COLUMNS = {
    "gate": "gate",
    "gates": "gate",
    "qubit": "qubits",
    "qubits": "qubits",
    "comment": "",
    "note": "",
    "notes": "",
}
_EVERY_GATE = ("*", "all")


def from_csv(text: str, path: PathLike) -> Rules:
    """The rules of a table."""
    rows, rules = _rows_from_header(text, path), Rules()
    lines: dict[tuple[object, ...], int] = {}
    line, header = next(rows)
    try:
        columns = _columns(header)
        for line, cells in rows:
            if _is_header(cells):
                raise InvalidArgumentError("this is a second header. Keep one table in a file.")
            for rule in _row_rules(columns, cells):
                if (first := lines.setdefault((rule.kind, rule.name, rule.qubits), line)) != line:
                    raise InvalidArgumentError(
                        f"line {first} already gives these errors. Keep one of them."
                    )
                rules.rules.append(rule)
    except (InvalidArgumentError, csv.Error) as error:
        raise file_error(path, line, str(error)) from None
    if not rules.rules:
        raise file_error(path, line, "the table has a header but no rows.")
    return rules


def _is_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and any(_COLUMNS.get(cell.lower()) == "gate" for cell in cells)


def _rows_from_header(text: str, path: PathLike) -> Iterator[tuple[int, list[str]]]:
    """The header tells the separator. Whatever is above it is a title."""
    lines = text.split("\n")
    for skipped, line in enumerate(lines[:100]):
        for separator in ",;\t|":
            if (
                len(line) < 100_000
                and not line.lstrip().startswith("#")
                and _is_header([cell.strip(' "') for cell in line.split(separator)])
            ):
                reader = csv.reader(
                    io.StringIO("\n".join(lines[skipped:])),
                    delimiter=separator,
                    skipinitialspace=True,
                )
                for row in reader:
                    cells = [cell.strip() for cell in row]
                    if any(cells) and not cells[0].startswith("#"):
                        yield skipped + reader.line_num, cells
                return
    raise file_error(
        path,
        1,
        "this is neither a JSON object nor a table with a header such as 'gate,qubits,X,Y,Z'.",
    )


def _columns(header: list[str]) -> list[str | None]:
    """For each column: a key, an error in upper case, empty to skip it, or ``None`` if unnamed."""
    columns: list[str | None] = []
    for cell in header:
        error = re.sub(r"^P *[(\[] *(.*?) *[)\]]$", r"\1", cell.upper())
        if not cell or cell.lower() in _COLUMNS:
            columns.append(_COLUMNS.get(cell.lower()))
        elif is_pauli_label(error) or error.lower() in names.standard_widths():
            columns.append("I" if error == "ID" else error)
        else:
            hint = suggestion(cell, ["gate", "qubits", "comment"])
            raise InvalidArgumentError(
                f"the column {cell!r} is no Pauli label or gate name. {hint}"
            )
        if columns[-1] and columns[-1] in columns[:-1]:
            raise InvalidArgumentError(f"the column {cell!r} appears twice.")
    if not any(column and column.isupper() for column in columns):
        raise InvalidArgumentError("the header names no error. Add columns such as X, Y and Z.")
    return columns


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
    gate, qubits = names.gate_name(fields.pop("gate")), _qubits(fields.pop("qubits", ""))
    numbers = {}
    for column, cell in fields.items():
        if (number := parse_number(cell)) is None:
            raise InvalidArgumentError(
                f"{cell!r} under {column} is not a number such as 0.001, 1E-3 or 0.1%."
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


def _qubits(cell: str) -> list[int] | None:
    if cell.lower() in ("", *_EVERY_GATE):
        return None
    parts = re.split(r"[\s,;_-]+", cell.strip("()[] ,"))
    if not all(re.fullmatch(r"0|[1-9][0-9]{0,8}", part) for part in parts):
        raise InvalidArgumentError(
            f"the qubits {cell!r} must be whole numbers with spaces between, as in '0 1'."
        )
    return [int(part) for part in parts]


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
