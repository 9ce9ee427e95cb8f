"""IBM's calibration CSV: a row for each qubit. Its columns have changed from year to year."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from ...._exceptions import InvalidArgumentError, brief
from ...._files.qasm import MAX_BITS
from ...._files.tables import Numbers, Row
from ...._files.text import PathLike, file_error
from ...._files.values import parse_number
from ...rules import Qubits
from .device import Calibration
from .units import scaled, unit_exponent

# What a heading means. It is matched in lower case, with spaces for punctuation, without its unit.
_HEADINGS = [
    (r"qubits?( index| id| number)?", "qubit"),
    (r"(is )?operational", "operational"),
    (r"t1", "t1"),
    (r"t2", "t2"),
    (r"(qubit )?frequency", "frequency"),
    (r"prob meas ?1 prep ?0", "zero_as_one"),
    (r"prob meas ?0 prep ?1", "one_as_zero"),
    (r"readout( assignment)? error( rate)?", "readout error"),
    (r"readout (length|time|duration)", "readout length"),
    (r"single qubit gate (length|time|duration)", "single length"),
    (r"(two qubit )?gate (length|time|duration)", "pair length"),
]
_QUANTITIES = {
    "t1": "time",
    "t2": "time",
    "frequency": "frequency",
    "readout length": "time",
    "single length": "time",
    "pair length": "time",
}
_SINGLE_GATES = ("id", "sx", "x", "rx", "rz", "u1", "u2", "u3")
_PAIR_GATES = ("cx", "ecr", "cz", "rzz")
_GATE_WORDS = {"cnot": "cx", "pauli x": "x", "sqrt x": "sx", "identity": "id"}
_MISSING = ("", "-", "n/a", "na", "nan", "null", "none", "undefined", "#n/a")
# Spreadsheets translate true and false.
_YES = ("yes", "true", "y", "1", "wahr", "vrai", "verdadero", "vero", "waar")
_NO = ("no", "false", "n", "0", "falsch", "faux", "falso", "onwaar")
_QUBIT = r"(?:0|[1-9][0-9]{0,8})"
# "cx0_1: 0.01", "0_1:0.01", or "1:0.01" in the row of qubit 0.
_PAIR = rf"[a-z]*(?:({_QUBIT})_)?({_QUBIT}) *:"


class _Column(NamedTuple):
    """``meaning`` is one of those in ``_HEADINGS``, or the instruction whose error this is."""

    heading: str
    meaning: str
    quantity: str
    exponent: int


def is_header(cells: list[str]) -> bool:
    """Whether this row has the headings of a calibration."""
    meanings = {_meaning(cell)[0] for cell in cells}
    return "qubit" in meanings and not meanings.isdisjoint(["t1", "t2", "readout error", "sx"])


def from_table(rows: list[Row], path: PathLike) -> Calibration:
    """The calibration in a header and its rows."""
    line, header = rows[0]
    try:
        reader = _Reader(header, Numbers(cell for row in rows[1:] for cell in row.cells))
        for row in rows[1:]:
            line = row.line
            reader.add(row)
    except InvalidArgumentError as error:
        raise file_error(path, line, str(error)) from None
    if not reader.lines:
        raise file_error(path, line, "the table has a header but no rows.")
    absent = set(range(max(reader.lines))) - reader.lines.keys()
    if absent:
        raise file_error(
            path, None, f"qubit {min(absent)} has no row. Add one that is not operational."
        )
    reader.calibration.num_qubits = len(reader.lines)
    return reader.calibration


def _meaning(heading: str) -> tuple[str | None, str]:
    """What a heading means, if anything, and its unit."""
    name, unit = unicodedata.normalize("NFKC", heading[:200]), ""
    if found := re.fullmatch(r"(.*)[(\[]([^()\[\]]*)[)\]] *", name):
        name, unit = found[1], found[2]
    words = " ".join(re.findall("[a-z0-9]+", name.lower()))
    for pattern, meaning in _HEADINGS:
        if re.fullmatch(pattern, words):
            return meaning, unit
    if error := re.fullmatch(r"(?:single qubit )?(.+?)(?: gate)? error(?: rate)?", words):
        # "√x (sx) error" says in brackets what it means, and its √ may be lost.
        bracketed = re.search(r"\( *(\w+) *\)", name)
        gate = bracketed[1].lower() if bracketed else _GATE_WORDS.get(error[1], error[1])
        if gate == "x" and not re.match(r"(?i) *(single|pauli|x)", name):
            gate = "sx"
        if gate in (*_SINGLE_GATES, *_PAIR_GATES) or re.fullmatch("measure( [0-9]+)?", gate):
            return gate.replace(" ", "_"), unit
    return None, unit


class _Reader:
    def __init__(self, header: list[str], numbers: Numbers) -> None:
        self.calibration = Calibration()
        self.lines: dict[int, int] = {}
        self._numbers, self._header = numbers, header
        self._columns: dict[int, _Column] = {}
        self._meanings: set[str] = set()
        for place, heading in enumerate(header):
            meaning, unit = _meaning(heading)
            if meaning in self._meanings:
                raise InvalidArgumentError(f"{brief(heading)} repeats an earlier column.")
            if meaning is not None:
                self._meanings.add(meaning)
                quantity = _QUANTITIES.get(meaning, "probability")
                exponent = unit_exponent(unit, quantity, heading)
                self._columns[place] = _Column(heading, meaning, quantity, exponent)
            elif re.search("(?i)error|prob|length|t1|t2", heading):
                self.calibration.unused.add(heading)
        if "qubit" not in self._meanings:
            raise InvalidArgumentError("the header has no column 'Qubit'. Is a quote left open?")

    def add(self, row: Row) -> None:
        needed = max(self._columns) + 1
        if len(row.cells) < needed:
            raise InvalidArgumentError(
                f"the row has {len(row.cells)} cells, but the header has {needed}. Is it cut short?"
            )
        if any(row.cells[max(place for place, text in enumerate(self._header) if text) + 1 :]):
            raise InvalidArgumentError(
                "the row has more cells than the header. Put quotes around cells that hold the "
                "separator."
            )
        cells = {column: row.cells[place] for place, column in self._columns.items()}
        qubit = _qubit(next(cell for column, cell in cells.items() if column.meaning == "qubit"))
        if (first := self.lines.setdefault(qubit, row.line)) != row.line:
            raise InvalidArgumentError(
                f"line {first} already gives qubit {qubit}. Keep one calibration in a file."
            )
        for column, cell in cells.items():
            if column.meaning == "operational":
                self._add_state(qubit, cell)
            elif column.meaning == "qubit" or cell.lower() in _MISSING:
                continue
            elif column.meaning in (*_PAIR_GATES, "pair length"):
                for pair, value in self._pairs(qubit, column, cell):
                    self._store(column.meaning, pair, value)
            else:
                self._store(column.meaning, (qubit,), self._number(column, cell))

    def _add_state(self, qubit: int, cell: str) -> None:
        if cell.lower() in _NO:
            self.calibration.broken.add(qubit)
        elif cell.lower() not in (*_YES, *_MISSING):
            raise InvalidArgumentError(f"{brief(cell)} under Operational must be Yes or No.")

    def _number(self, column: _Column, cell: str) -> float:
        # A spreadsheet keeps a list of pairs as text, in the notation of the download.
        is_text = column.meaning in (*_PAIR_GATES, "pair length")
        number = parse_number(cell) if is_text else self._numbers.read(cell)
        if number is None:
            raise InvalidArgumentError(f"{brief(cell)} under {brief(column.heading)} is no number.")
        has_own_unit = cell.endswith("%") and column.quantity == "probability"
        return scaled(
            number, 0 if has_own_unit else column.exponent, column.quantity, column.heading
        )

    def _pairs(self, qubit: int, column: _Column, cell: str) -> list[tuple[Qubits, float]]:
        pairs: list[tuple[Qubits, float]] = []
        between = rf";|\n|,(?= *[a-z]*{_QUBIT}(?:_{_QUBIT})? *:)"
        for entry in filter(None, map(str.strip, re.split(between, cell.lower().strip(" ,")))):
            found = re.fullmatch(rf"{_PAIR}([^:]*)", entry)
            if found is None:
                raise InvalidArgumentError(
                    f"{brief(entry)} under {brief(column.heading)} must be a pair and its value, "
                    "as in '0_1:0.01' or '1:0.01'. A spreadsheet may have taken it for a time of "
                    "day: use the file as it was downloaded."
                )
            first, value = int(found[1] or qubit), found[3].strip()
            if value not in _MISSING:
                pairs.append(((first, int(found[2])), self._number(column, value)))
        return pairs

    def _store(self, meaning: str, qubits: Qubits, value: float) -> None:
        known = self.calibration
        if meaning in ("single length", "pair length"):
            gates = _SINGLE_GATES if meaning == "single length" else _PAIR_GATES
            for gate in self._meanings.intersection(gates):
                known.lengths[gate][qubits] = value
        elif meaning == "readout length":
            known.lengths["measure"][qubits] = value
        elif meaning == "readout error":
            known.errors["measure"][qubits] = value
        elif meaning == "measure":
            # It repeats the readout error, which wins as it does in a backend.
            known.errors["measure"].setdefault(qubits, value)
        elif meaning in ("t1", "t2", "frequency", "zero_as_one", "one_as_zero"):
            known.qubits[meaning][qubits[0]] = value
        elif known.errors[meaning].setdefault(qubits, value) != value:
            raise InvalidArgumentError(f"{meaning}{list(qubits)} has two errors. Keep one of them.")


def _qubit(cell: str) -> int:
    # Downloads of 2021 leave the name of qubit 0 empty.
    found = re.fullmatch(rf"(?:q|qubit)? *({_QUBIT})(?:[.,]0+)?", cell.lower() or "0")
    if found is None or int(found[1]) >= MAX_BITS:
        raise InvalidArgumentError(
            f"the qubit {brief(cell)} must be a number such as 3 or Q3, below {MAX_BITS:,}."
        )
    return int(found[1])
