"""The JSON noise file. Every version that was ever written must stay readable."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..._algebra import matrices
from ..._arguments import one_of, probability, real_number, whole_number
from ..._exceptions import InvalidArgumentError, brief
from ..._files.located_json import Document, Located
from ..._files.text import FileError, PathLike, file_error
from ..._files.values import parse_number, suggestion
from .. import building, channels, names
from ..channels import Channel, ErrorChannel, PauliChannel, UnitaryChannel
from ..errors import as_error
from ..rules import KINDS, SCHEDULES, Coherence, Layer, Rule, Rules, gate_place

VERSION = 3
_FLAGS = {
    "ignore_labels": "ignore_labels",
    "open_controls_as_in_aer": "from_aer",
}
_PHASES = ("detuning", "zz")
_SECTIONS = (
    "rules",
    "layers",
    "readout",
    "relaxation",
    "detuning",
    "zz",
    "waiting",
    "lengths",
    "dt",
)
_MOST_ADDENDS = 10_000
_ERROR_KEYS = ("errors", "unitaries", "kraus")
_GATE_KEYS = ("gates", "label", "matrix")
_MAX_ERROR_QUBITS = 100_000


def to_json(rules: Rules) -> str:
    """The text of a file, with one rule on each line."""
    if rules.functions:
        raise InvalidArgumentError(
            "Noise given by a function cannot be saved. Write it as rules with add()."
        )
    sections: dict[str, Any] = {
        # The oldest version that can hold the noise is written, so that older releases read it.
        "version": _oldest_version(rules),
        "rules": [_rule_entry(rule) for rule in rules.rules],
    }
    sections["layers"] = [
        {
            "gates": [{"name": name, "qubits": qubits} for name, qubits in sorted(layer.gates)],
            "qubits": layer.qubits,
            **_error_entry(layer.error),
        }
        for layer in rules.layers
    ]
    sections["readout"] = [
        _present({"instruction": name, "qubits": None if q is None else [q], **flips._asdict()})
        for name, entries in [(None, rules.readout), *rules.other_readout.items()]
        for q, flips in entries.items()
    ]
    sections["relaxation"] = [
        {
            "qubits": [qubit],
            **{key: value for key, value in times._asdict().items() if math.isfinite(value)},
        }
        for qubit, times in rules.coherence.items()
    ]
    sections["detuning"] = [{"qubits": [q], "hertz": hertz} for q, hertz in rules.detuning.items()]
    sections["zz"] = [{"qubits": pair, "hertz": hertz} for pair, hertz in rules.zz.items()]
    if _needs_times(rules):
        sections["waiting"] = rules.waiting
        sections["lengths"] = [
            _present({"instruction": name, "qubits": qubits, "seconds": seconds})
            for (name, qubits), seconds in rules.lengths.items()
        ]
    sections["dt"] = rules.dt if rules.waiting_kinds or _needs_times(rules) else None
    sections["twirl_delays"] = "relaxation" in rules.twirled_kinds
    sections["twirled"] = sorted(rules.twirled_kinds.intersection(_PHASES))
    sections |= {key: getattr(rules, field) for key, field in _FLAGS.items()}

    def text(value: Any) -> str:
        if isinstance(value, list):
            return "[\n    " + ",\n    ".join(json.dumps(item) for item in value) + "\n  ]"
        return json.dumps(value)

    return (
        "{\n"
        + ",\n".join(f'  "{key}": {text(value)}' for key, value in sections.items() if value)
        + "\n}\n"
    )


def _needs_times(rules: Rules) -> bool:
    return rules.waiting in SCHEDULES or bool(rules.zz or rules.detuning)


def _oldest_version(rules: Rules) -> int:
    if _needs_times(rules) or any(r.on or r.addend or r.by_name or r.spares for r in rules.rules):
        return 3
    return 2 if rules.layers or any(rules.other_readout.values()) else 1


def _present(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if value is not None}


def _matrix_entry(matrix: np.ndarray) -> list[Any]:
    return [
        [[cell.real, cell.imag] if cell.imag else cell.real for cell in row]
        for row in matrix.astype(complex).tolist()
    ]


def _channel_entry(channel: Channel) -> dict[str, Any]:
    if isinstance(channel, PauliChannel):
        terms: dict[str, float] = {}
        for codes, chance in zip(channel.codes, channel.probabilities.tolist()):
            terms[matrices.pauli_label(codes)] = (
                terms.get(matrices.pauli_label(codes), 0.0) + chance
            )
        return {"errors": terms}
    if isinstance(channel, UnitaryChannel):
        pairs = zip(channel.unitaries, channel.probabilities.tolist())
        return {
            "unitaries": [
                {"matrix": _matrix_entry(unitary), "probability": chance}
                for unitary, chance in pairs
            ]
        }
    return {"kraus": [_matrix_entry(operator) for operator in channel.operators]}


def _rule_entry(rule: Rule) -> dict[str, Any]:
    is_standard = rule.name in names.standard_widths()
    entry = {
        "when": None if rule.kind == "gate" else rule.kind,
        "gates" if is_standard else "label": rule.name,
        "matrix": None if rule.unitary is None else _matrix_entry(rule.unitary),
        "qubits": rule.qubits,
        "steps": rule.steps and sorted(rule.steps),
        "each_qubit": None if rule.spread else False,
        "on": rule.on,
        "addend": rule.addend or None,
        "ignore_labels": rule.by_name or None,
        "spares": sorted(rule.spares) or None,
    }
    return _present(entry) | _error_entry(rule.error)


def _error_entry(error: ErrorChannel) -> dict[str, Any]:
    factors = error.factors
    if len(factors) == 1 and factors[0].positions == tuple(range(error.num_qubits)):
        return _channel_entry(factors[0].channel)
    parts = [{"on": positions, **_channel_entry(channel)} for channel, positions in factors]
    return {"num_qubits": error.num_qubits, "parts": parts}


def from_json(text: str, path: PathLike) -> Rules:
    """The rules of a file."""
    return _Reader(Document(text, path), path).rules()


class _Reader:
    def __init__(self, document: Document, path: PathLike) -> None:
        self._document, self._path = document, path

    @contextmanager
    def _entry(self, item: Any, allowed: Iterable[str]) -> Iterator[dict[str, Any]]:
        """An object's fields. What goes wrong while they are read is reported at its line."""
        if not isinstance(item, Located):
            raise InvalidArgumentError(f"expected an object in braces, but found {_as_json(item)}.")
        fields, allowed = {}, [*allowed, "comment"]
        for key, value in item.items():
            if (name := key.strip().lower()) not in allowed or name in fields:
                problem = (
                    "appears twice."
                    if name in fields
                    else f"is unknown. {suggestion(name, allowed)}"
                )
                raise file_error(
                    self._path, self._document.line(item, key), f"the key {brief(key)} {problem}"
                )
            fields[name] = value
        try:
            yield fields
        except FileError:
            raise
        except InvalidArgumentError as error:
            raise file_error(self._path, self._document.line(item), str(error)) from None

    def rules(self) -> Rules:
        root, rules = self._document.root, Rules()
        if not isinstance(root, Located):
            raise file_error(
                self._path, 1, 'a noise file is one object, such as {"version": 1, "rules": []}.'
            )
        version = root.get("version")
        if isinstance(version, int) and version > VERSION:
            raise file_error(
                self._path,
                self._document.line(root, "version"),
                f"this is version {version} of the format. Upgrade qiskit-markov-errors.",
            )
        with self._entry(
            root, ["version", *_SECTIONS, *_FLAGS, "twirl_delays", "twirled"]
        ) as fields:
            if _number(fields.get("version", 0), "version") not in (1, 2, 3):
                raise InvalidArgumentError('the file must say "version": 1, 2 or 3.')
            for key, field in _FLAGS.items():
                setattr(rules, field, _flag(fields, key, False))
            rules.dt = real_number(_number(fields["dt"], "dt"), "dt") if "dt" in fields else None
            for item in _items(fields, "rules"):
                rules.rules += self._rules(item)
            rules.add_layers([self._layer(item) for item in _items(fields, "layers")])
            for item in _items(fields, "readout"):
                self._add_readout(item, rules)
            for item in _items(fields, "relaxation"):
                with self._entry(item, ["qubits", "t1", "t2", "excited"]) as entry:
                    rules.coherence |= _coherence(entry)
            self._add_waiting(fields, rules)
        return rules

    def _add_waiting(self, fields: dict[str, Any], rules: Rules) -> None:
        twirled = [one_of(kind, "Each of twirled", _PHASES) for kind in _items(fields, "twirled")]
        if _flag(fields, "twirl_delays", False):
            twirled.append("relaxation")
        rules.twirled_kinds = frozenset(twirled)
        if "waiting" in fields:
            rules.waiting = one_of(fields["waiting"], "waiting", [*SCHEDULES, "delays"])
        for key, add in ("detuning", building.add_detuning), ("zz", building.add_zz):
            for item in _items(fields, key):
                with self._entry(item, ["qubits", "hertz"]) as entry:
                    add(rules, _number(entry.get("hertz"), "hertz"), entry.get("qubits"))
        for item in _items(fields, "lengths"):
            with self._entry(item, ["instruction", "qubits", "seconds"]) as entry:
                name, qubits = (
                    entry.get("instruction"),
                    building.indices(entry.get("qubits"), "qubits"),
                )
                if not isinstance(name, str):
                    raise InvalidArgumentError("a length needs an 'instruction', such as \"sx\".")
                seconds = _number(entry.get("seconds"), "seconds")
                rules.lengths[name, qubits] = real_number(seconds, "seconds")

    def _layer(self, item: Any) -> Layer:
        with self._entry(item, ["gates", "qubits", *_ERROR_KEYS, "parts", "num_qubits"]) as fields:
            gates = []
            for gate in _items(fields, "gates"):
                with self._entry(gate, ["name", "qubits"]) as entry:
                    name, on = entry.get("name"), building.indices(entry.get("qubits"), "qubits")
                    if not isinstance(name, str) or on is None:
                        raise InvalidArgumentError("a layer's gate needs 'name' and 'qubits'.")
                    gates.append(gate_place(names.gate_name(name), on))
            qubits = building.indices(fields.get("qubits"), "qubits") or ()
            return Layer.checked(gates, qubits, self._error(fields), "The layer")

    def _add_readout(self, item: Any, rules: Rules) -> None:
        with self._entry(item, ["instruction", "qubits", "zero_as_one", "one_as_zero"]) as entry:
            name = entry.get("instruction", "measure")
            if not isinstance(name, str) or name.split("_")[0] != "measure":
                raise InvalidArgumentError("'instruction' must be a name such as 'measure_2'.")
            up, down = (_number(entry.get(key), key) for key in ("zero_as_one", "one_as_zero"))
            own = rules.readout if name == "measure" else rules.other_readout.setdefault(name, {})
            own |= building.readout_entries(up, down, entry.get("qubits"))

    def _rules(self, item: Any) -> list[Rule]:
        allowed = [
            "when",
            *_GATE_KEYS,
            "qubits",
            "steps",
            "each_qubit",
            *_ERROR_KEYS,
            "parts",
            "num_qubits",
            "on",
            "addend",
            "ignore_labels",
            "spares",
        ]
        with self._entry(item, allowed) as fields:
            spares = [one_of(kind, "Each of spares", KINDS) for kind in _items(fields, "spares")]
            in_a_sum: dict[str, Any] = {
                "addend": whole_number(fields.get("addend", 0), "addend", 0, _MOST_ADDENDS),
                "by_name": _flag(fields, "ignore_labels", False),
                "spares": frozenset(spares),
            }
            when = fields.get("when", "gate")
            kind: Any = one_of(
                when.strip().lower() if isinstance(when, str) else when,
                "when",
                ["gate", "idle", "step"],
            )
            error = self._error(fields)
            where = (fields.get("qubits"), fields.get("steps"))
            given = [k for k in _GATE_KEYS if k in fields]
            if kind != "gate" and "on" in fields:
                given.append("on")
            if len(given) > (kind == "gate"):
                raise InvalidArgumentError(
                    f"a rule for {kind!r} cannot have {' and '.join(map(repr, given))}."
                )
            if kind != "gate":
                return [
                    replace(rule, **in_a_sum)
                    for rule in building.ambient_rules(kind, error, *where)
                ]
            gates: list[Any] = [_matrix(fields["matrix"])] if "matrix" in fields else [None]
            for key, read in (("gates", names.gate_name), ("label", names.checked_label)):
                if key in fields:
                    texts = fields[key] if isinstance(fields[key], list) else [fields[key]]
                    if not texts or not all(
                        isinstance(text, str) and text.strip() for text in texts
                    ):
                        raise InvalidArgumentError(
                            f"{key!r} must be a name or a list of names, not {_as_json(texts)}."
                        )
                    gates = [read(text) for text in texts]
            how = _flag(fields, "each_qubit", True), fields.get("on")
            return [
                replace(building.gate_rule(error, gate, *where, *how), **in_a_sum) for gate in gates
            ]

    def _error(self, fields: dict[str, Any]) -> ErrorChannel:
        given = [key for key in (*_ERROR_KEYS, "parts") if key in fields]
        if len(given) != 1 or ("num_qubits" in fields) != ("parts" in fields):
            raise InvalidArgumentError(
                "a rule needs exactly one of 'errors', 'unitaries', 'kraus', or 'parts' with "
                "'num_qubits'."
            )
        if "errors" in fields:
            if not isinstance(fields["errors"], Located):
                raise InvalidArgumentError("'errors' must be an object such as {\"X\": 0.01}.")
            terms = {
                key.strip().upper(): _number(value, key) for key, value in fields["errors"].items()
            }
            if len(terms) < len(fields["errors"]):
                raise InvalidArgumentError("an error appears twice, in different spellings.")
            return as_error(terms, "The rule")
        if "kraus" in fields:
            operators = channels.checked_kraus([_matrix(item) for item in _items(fields, "kraus")])
            return ErrorChannel.of(channels.kraus_channel(operators))
        pairs: list[Any] = []
        for item in _items(fields, "unitaries"):
            with self._entry(item, ["matrix", "probability"]) as entry:
                pairs.append(
                    (_matrix(entry.get("matrix")), _number(entry.get("probability"), "probability"))
                )
        if "unitaries" in fields:
            return as_error(pairs, "The rule")
        width = whole_number(fields["num_qubits"], "num_qubits", 1, _MAX_ERROR_QUBITS)
        for item in _items(fields, "parts"):
            with self._entry(item, ["on", *_ERROR_KEYS]) as entry:
                part, on = self._error(entry), building.indices(entry.get("on"), "on")
                if on is None or len(on) != part.num_qubits or max(on) >= width:
                    raise InvalidArgumentError(
                        f"'on' must list {part.num_qubits} positions below {width}."
                    )
                pairs.append((part, on))
        return ErrorChannel.joined(width, pairs)


def _as_json(value: Any) -> str:
    text = json.dumps(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def _items(fields: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(fields.get(key, []), list):
        raise InvalidArgumentError(f"{key!r} must be a list in square brackets.")
    return fields.get(key, [])


def _flag(fields: dict[str, Any], key: str, default: bool) -> bool:
    if not isinstance(fields.get(key, default), bool):
        raise InvalidArgumentError(f"{key!r} must be true or false.")
    return fields.get(key, default)


def _number(value: Any, name: str) -> float:
    number = parse_number(value) if isinstance(value, str) else value
    if isinstance(number, bool | list | dict) or number is None or not abs(number) < 1e300:
        raise InvalidArgumentError(f"{brief(name)} must be a finite number, not {_as_json(value)}.")
    return float(number)


def _matrix(value: Any) -> np.ndarray:
    size = len(value) if isinstance(value, list) else 0
    if size not in [2**n for n in range(1, 9)] or not all(
        isinstance(row, list) and len(row) == size for row in value
    ):
        raise InvalidArgumentError("a matrix must be a square list of rows on 1 to 8 qubits.")
    cells = [
        cell if isinstance(cell, list) and len(cell) == 2 else [cell, 0]
        for row in value
        for cell in row
    ]
    parts = [
        real_number(_number(part, "matrix"), "A matrix entry", -2, 2)
        for cell in cells
        for part in cell
    ]
    return np.array(parts).view(complex).reshape(size, size)


def _coherence(entry: dict[str, Any]) -> dict[int, Coherence]:
    t1 = _number(entry["t1"], "t1") if "t1" in entry else math.inf
    t2, qubits = _number(entry.get("t2"), "t2"), building.indices(entry.get("qubits"), "qubits")
    if qubits is None or not 0 < t2 <= 2 * t1:
        raise InvalidArgumentError(
            "relaxation needs 'qubits', and times in seconds with 0 < t2 ≤ 2·t1."
        )
    return dict.fromkeys(
        qubits,
        Coherence(t1, t2, probability(_number(entry.get("excited", 0), "excited"), "excited")),
    )
