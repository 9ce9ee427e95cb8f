"""Checked rules from what users write, in code or in files."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from numbers import Integral
from typing import Any, Literal

from .._arguments import probability, real_number
from .._exceptions import InvalidArgumentError, brief
from .errors import as_error, unitary_matrix
from .names import standard_widths
from .rules import Qubits, Readout, Rule, Rules, describe


def indices(values: Any, name: str) -> Qubits | None:
    """One index or several distinct ones, as a tuple. Files also write them as 0.0 or "0 1"."""
    if values is None:
        return None
    if isinstance(values, str):
        values = re.split(r"(?<=[0-9])[\s,;_-]+", values.strip("()[] ,"))
    elif not isinstance(values, Iterable):
        values = [values]
    found = tuple(_index(value, name) for value in values)
    if not found or len(set(found)) < len(found):
        raise InvalidArgumentError(
            f"{name} must be distinct and at least one, not {brief(list(found))}."
        )
    return found


def _index(value: object, name: str) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    if isinstance(value, str | float):
        digits = re.fullmatch(r"(0|[1-9][0-9]{0,8})(\.0+)?", str(value).strip())
        if digits:
            return int(digits[1])
    raise InvalidArgumentError(
        f"Each of {name} must be an integer of at least 0, but it is {brief(value)}."
    )


def _step_set(steps: Any) -> frozenset[int] | None:
    found = indices(steps, "steps")
    return None if found is None else frozenset(found)


def _check_width(width: int, expected: int | None, title: str) -> None:
    if expected is not None and width not in (1, expected):
        raise InvalidArgumentError(
            f"{title} has an error on {width} qubits, but it must act on {expected}."
        )


def gate_rule(
    error: Any,
    gate: Any,
    qubits: Any = None,
    steps: Any = None,
    spread: bool = True,
    on: Any = None,
) -> Rule:
    """The rule for a name, for a gate object or matrix, or for every gate."""
    where, by_name = indices(qubits, "qubits"), gate is None or isinstance(gate, str)
    title = describe(gate if by_name else getattr(gate, "name", "unitary"), where)
    converted = as_error(error, title)
    unitary = None if by_name else unitary_matrix(gate, title)
    width = standard_widths().get(gate) if unitary is None else len(unitary).bit_length() - 1
    if where is not None and len(where) > 1 and width not in (None, len(where)):
        raise InvalidArgumentError(
            f"{title} is for a gate on {width} qubits. Give the gate's own as qubits=, and any "
            "others that its error strikes as on=."
        )
    struck = indices(on, "on")
    _check_width(converted.num_qubits, len(struck or where or ()) or width, title)
    return Rule(
        converted,
        "gate",
        gate if by_name else None,
        unitary,
        where,
        _step_set(steps),
        spread,
        struck,
    )


def ambient_rules(
    kind: Literal["idle", "step"], error: Any, qubits: Any = None, steps: Any = None
) -> list[Rule]:
    """The rules for idle qubits or for the end of a step."""
    where = indices(qubits, "qubits")
    title = describe(kind, where)
    converted = as_error(error, title)
    _check_width(
        converted.num_qubits, 1 if kind == "idle" else len(where) if where else None, title
    )
    places = [(qubit,) for qubit in where] if where and converted.num_qubits == 1 else [where]
    return [Rule(converted, kind, qubits=place, steps=_step_set(steps)) for place in places]


def readout_entries(zero_as_one: Any, one_as_zero: Any, qubits: Any) -> dict[int | None, Readout]:
    """The readout error of each of some qubits, or of all."""
    where = indices(qubits, "qubits")
    title, second = describe("readout", where), zero_as_one if one_as_zero is None else one_as_zero
    return dict.fromkeys(
        where or [None], Readout(probability(zero_as_one, title), probability(second, title))
    )


def add_detuning(rules: Rules, hertz: Any, qubits: Any) -> None:
    """Add to the detuning of some qubits."""
    hertz, found = real_number(hertz, "hertz", -math.inf), indices(qubits, "qubits")
    if found is None:
        raise InvalidArgumentError("A detuning needs its qubits, such as range(num_qubits).")
    for qubit in found:
        rules.detuning[qubit] = rules.detuning.get(qubit, 0.0) + hertz


def add_zz(rules: Rules, hertz: Any, pair: Any) -> None:
    """Add to the ZZ of a pair."""
    hertz, found = real_number(hertz, "hertz", -math.inf), indices(pair, "pair") or ()
    if len(found) != 2:
        raise InvalidArgumentError(
            f"ZZ acts on a pair of qubits, such as (0, 1), not {brief(pair)}."
        )
    key = min(found), max(found)
    rules.zz[key] = rules.zz.get(key, 0.0) + hertz
