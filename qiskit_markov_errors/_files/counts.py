"""Measured counts as people save them: as JSON, with ``str``, or in a table."""

from __future__ import annotations

import io
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import BitArray

from .._exceptions import InvalidArgumentError, brief, listing
from .located_json import Document, Located
from .saved_json import Keys, as_json, is_runtime, nested, runtime_bytes
from .tables import Row, find_table
from .text import PathLike, decode, file_error, read_bytes, write_atomically
from .values import parse_number

_KEY = r"(?i)0x[0-9a-f_]+|0b[01_]+|[0-9][0-9 _]*"
# What a heading means. It is matched in lower case, with spaces for punctuation.
_HEADINGS = {
    "outcome": r"(measured |measurement |(computational )?basis )?"
    r"(outcome|bit ?string|bit|state|key|result|measurement|memory|sample)s?",
    "count": r"counts?|frequenc(y|ies)|shots|occurrences|hits|n",
    "index": r"|shot|index|id|unnamed 0",
}
# A spreadsheet keeps this many digits of a number, and turns the others into zeros.
_KEPT_DIGITS = 15
_AS_TEXT = "Use the file as it was first saved, or import the column as text."


class _Entry(NamedTuple):
    """An outcome and its count as the file has them. A single shot has no count."""

    line: int | None
    key: str | int
    number: object = None


def counts_key(key: str | int, width: int) -> str:
    """One key of counts as ``width`` plain bits, with clbit 0 last.

    It may be an integer, start with ``0x`` or ``0b``, or be bits with spaces or underscores.
    """
    text = re.sub(r"[\s_]", "", key).lower() if isinstance(key, str) else ""
    if re.fullmatch("[01]+", text):
        if len(text) != width:
            raise InvalidArgumentError(
                f"the outcome {brief(key)} has {len(text)} bits, but the circuit has {width}."
            )
        return text
    value = int(key) if isinstance(key, Integral) and not isinstance(key, bool) else -1
    if re.fullmatch("0x[0-9a-f]+|0b[01]+", text):
        value = int(text, 0)
    if value < 0:
        raise InvalidArgumentError(
            f"the outcome {brief(key)} must be bits such as '0101', or a number such as '0x5'."
        )
    if value >> width:
        raise InvalidArgumentError(
            f"the outcome {brief(hex(value))} needs more than the circuit's {width} bits."
        )
    return f"{value:0{width}b}"


def read_counts(path: PathLike, register_sizes: Sequence[int]) -> dict[str, int]:
    """The counts in a file, with keys as ``counts_key`` gives them.

    ``register_sizes`` are the sizes of the groups in a key as Qiskit prints it, from the left.
    """
    text, sizes = decode(read_bytes(path), path), list(register_sizes)
    saved = as_json(text, path)
    entries = _of_table(text, sum(sizes), path) if saved is None else _of_json(saved, sizes, path)
    counts, lines = Counter[str](), dict[str, int | None]()
    for line, written, number in entries:
        try:
            groups = [len(group) for group in written.split()] if isinstance(written, str) else []
            if len(groups) > 1 and groups != sizes:
                raise InvalidArgumentError(
                    f"{brief(written)} has registers of {brief(groups)} bits, but the circuit's "
                    f"have {brief(sizes)}."
                )
            key = counts_key(written, sum(sizes))
            if number is not None and key in lines:
                where = f"line {lines[key]}" if lines[key] != line else "another key"
                raise InvalidArgumentError(
                    f"{where} already counts the outcome {brief(key)}. Keep one run in a file."
                )
            counts[key] += 1 if number is None else _count(number)
            lines[key] = line
        except InvalidArgumentError as error:
            raise file_error(path, line, str(error)) from None
    if not counts.total():
        raise file_error(path, None, "the file has no shots.")
    return dict(counts)


def _count(written: object) -> int:
    number = parse_number(str(written))
    # 1.02E+03 has lost digits, and 1.000 may be a thousand.
    is_unclear = re.search(r"%|^[0-9]{1,3}[.,][0-9]{3}$", str(written))
    if number is None or is_unclear or int(number.as_tuple().exponent) > 0 or number != int(number):
        raise InvalidArgumentError(
            f"the count {brief(written)} must be a plain whole number of shots, not a probability."
        )
    if number < 0:
        raise InvalidArgumentError(f"the count {brief(written)} is negative.")
    return int(number)


def _of_json(text: str, sizes: list[int], path: PathLike) -> Iterator[_Entry]:
    document = Document(text, path)
    parts = dict(nested(document.root))
    for part in parts.values():
        # Hexadecimal keys do not show their width, but Qiskit's results state it.
        if isinstance(part, dict) and part.get("memory_slots", sum(sizes)) != sum(sizes):
            found = brief(part["memory_slots"])
            raise file_error(path, None, f"it has {found} bits, but the circuit has {sum(sizes)}.")
    candidates = [
        [keys for keys, part in parts.items() if is_runtime(part, "DataBin")],
        [
            keys
            for keys, part in parts.items()
            if keys[-1:] == ("counts",) and type(part) is Located
        ],
        [keys for keys, part in parts.items() if _is_counts(part)],
        [keys for keys, part in parts.items() if _is_shots(keys, part)],
    ]
    places = next(filter(None, candidates), [])
    if len(places) != 1:
        raise file_error(path, None, _not_one(places))
    if {"measurement_counts", "measurementCounts"} & set(places[0]):
        raise file_error(
            path, None, "Braket's keys have bit 0 on the left. Reverse each, and call them counts."
        )
    found = parts[places[0]]
    if is_runtime(found, "DataBin"):
        yield from _of_sampler(found, sizes, path)
    elif isinstance(found, dict):
        lines = document.lines(found) if isinstance(found, Located) else {}
        yield from (_Entry(lines.get(key), key, str(number)) for key, number in found.items())
    elif all(type(shot) is int and not str(shot).strip("01") for shot in found) and max(found) > 1:
        raise file_error(path, None, f"the shot {max(found)} may be bits or a number. Quote bits.")
    else:
        yield from (_Entry(None, shot) for shot in found)


def _is_counts(part: object) -> bool:
    if not isinstance(part, dict) or any(isinstance(value, dict | list) for value in part.values()):
        return False
    return any(re.fullmatch(_KEY, key.strip()) for key in part)


def _is_shots(keys: Keys, part: object) -> bool:
    if not isinstance(part, list) or not part:
        return False
    if isinstance(part[0], str):
        return bool(re.fullmatch(_KEY, part[0].strip()))
    # Other lists of numbers are qubits, or the bits of one shot in an unknown order.
    return isinstance(part[0], int) and (not keys or _meaning(str(keys[-1])) == "outcome")


def _not_one(places: list[Keys]) -> str:
    if not places:
        return 'it has neither counts such as {"01": 5}, nor a list of shots such as ["01", "11"].'
    names = listing(("/".join(map(str, keys)) for keys in places), 3)
    return f"it has {len(places)} sets of counts or shots, under {names}. Keep one in a file."


def _of_sampler(data: Any, sizes: list[int], path: PathLike) -> Iterator[_Entry]:
    try:
        fields = [data["__value__"]["fields"][name] for name in data["__value__"]["field_names"]]
        registers = [
            BitArray(np.load(io.BytesIO(runtime_bytes(bits["array"], path))), bits["num_bits"])
            for bits in (field["__value__"] for field in fields)
        ]
        shots = BitArray.concatenate_bits(registers)
    except (LookupError, TypeError, ValueError, EOFError, MemoryError):
        raise file_error(path, None, "this is no sampler's result, or a damaged one.") from None
    if shots.size > 1:
        raise file_error(
            path, None, f"it has shots for {shots.size} sets of parameters. Save one set's counts."
        )
    found = [register.num_bits for register in reversed(registers)]
    if found != sizes:
        raise file_error(
            path, None, f"it has registers of {found} bits, but the circuit's have {sizes}."
        )
    return (_Entry(None, key, number) for key, number in shots.get_counts().items())


def _of_table(text: str, width: int, path: PathLike) -> list[_Entry]:
    rows = find_table(text, path, _starts_table)
    if not rows:
        raise file_error(
            path, None, "this is neither JSON, nor a table with headings such as 'outcome,count'."
        )
    if _is_data(rows[0].cells):
        meanings: list[str | None] = ["outcome", "count"]
        del meanings[len(rows[0].cells) :]
    else:
        meanings = _meanings(rows.pop(0), rows, path)
    entries = []
    for line, cells in rows:
        if any(cells[len(meanings) :]):
            raise file_error(
                path, line, "the row has a cell under no heading. Add 'outcome' and 'count'."
            )
        cell = dict(zip(meanings, [*cells, *[""] * len(meanings)]))
        # A spreadsheet marks text as '01 or ="01", and pandas writes a number as 11.0.
        key = re.sub(r"[.,]00?$", "", cell["outcome"].strip("'=\""))
        if re.fullmatch(r"(?i)[0-9][0-9.,]*e\+?[0-9]+", key):
            raise file_error(
                path, line, f"a spreadsheet has rounded the outcome to {brief(key)}. {_AS_TEXT}"
            )
        entries.append(_Entry(line, key, cell.get("count")))
    keys = [str(entry.key) for entry in entries]
    if "count" not in meanings and len(set(keys)) == len(keys) >= max(2 ** (width - 1), 2):
        raise file_error(
            path, None, "each outcome stands once, as if its count were lost. Add a column 'count'."
        )
    if any(str(entry.number).isdigit() for entry in entries):
        # Beside a count without decimals, the mark in 1,024 can only group digits.
        entries = [entry._replace(number=_ungrouped(str(entry.number))) for entry in entries]
    return _with_zeros(entries, width, path)


def _ungrouped(cell: str) -> str:
    is_grouped = re.fullmatch(r"[1-9][0-9]{0,2}([.,' \u202f][0-9]{3})+", cell)
    return re.sub("[^0-9]", "", cell) if is_grouped else cell


def _meaning(heading: str) -> str | None:
    words = " ".join(re.findall("[a-z0-9]+", heading.lower()))
    return next((name for name, form in _HEADINGS.items() if re.fullmatch(form, words)), None)


def _is_data(cells: list[str]) -> bool:
    return any(re.fullmatch(r"['=\"]*[-+0-9][-+0-9a-fA-Fx.,_ ]*['\"]*", cell) for cell in cells)


def _starts_table(cells: list[str]) -> bool:
    """A first row of data counts too, even a damaged one, lest it be skipped as a title."""
    if any(re.search(r"[;\t|]", cell) for cell in cells):
        return False
    meanings = set(map(_meaning, cells))
    return _is_data(cells) or "outcome" in meanings or ("count" in meanings and len(cells) > 1)


def _meanings(header: Row, rows: list[Row], path: PathLike) -> list[str | None]:
    cells = header.cells[: max(place for place, cell in enumerate(header.cells) if cell) + 1]
    meanings = list(map(_meaning, cells))
    if "outcome" not in meanings and len(cells) == 2 and "count" in meanings:
        meanings[1 - meanings.index("count")] = "outcome"
    # Without counts each row is a shot, unless the counts stand under a heading unknown here.
    is_unclear = "count" not in meanings and any(
        meaning is None and _is_data([cell])
        for row in rows[:1]
        for meaning, cell in zip(meanings, row.cells)
    )
    if meanings.count("outcome") != 1 or meanings.count("count") > 1 or is_unclear:
        raise file_error(
            path,
            header.line,
            f"the headings {brief(cells)} are unclear. Call one column 'outcome' and one 'count', "
            "or for a row for each shot, keep only 'outcome'.",
        )
    return meanings


def _with_zeros(entries: list[_Entry], width: int, path: PathLike) -> list[_Entry]:
    """Put back the leading zeros, if all are gone, as they are after a spreadsheet read numbers."""
    keys = [str(entry.key) for entry in entries]
    is_numbers = all(re.fullmatch("0|[1-9][0-9]*", key) for key in keys)
    if not is_numbers or all(len(key) >= width for key in keys):
        return entries
    long = [entry for entry, key in zip(entries, keys) if len(key) > _KEPT_DIGITS]
    if long and not any(key[_KEPT_DIGITS:].strip("0") for key in keys):
        raise file_error(
            path,
            long[0].line,
            f"a spreadsheet seems to have kept only {_KEPT_DIGITS} digits here. {_AS_TEXT}",
        )
    return [
        entry if key.strip("01") else entry._replace(key=key.zfill(width))
        for entry, key in zip(entries, keys)
    ]


def counts_bytes(path: PathLike, counts: Mapping[str, int]) -> bytes:
    """Counts whose keys are bits, as JSON or CSV by the extension."""
    plain = {key: int(number) for key, number in sorted(counts.items())}
    extension = Path(path).suffix.lower()
    if extension == ".json":
        return f"{json.dumps(plain, indent=1)}\n".encode()
    if extension == ".csv":
        return "".join(f"{a},{b}\n" for a, b in [("outcome", "count"), *plain.items()]).encode()
    raise file_error(path, None, "the extension must be .json or .csv.")


def write_counts(path: PathLike, counts: Mapping[str, int]) -> None:
    """Replace a file by one with these counts."""
    write_atomically(path, counts_bytes(path, counts))
