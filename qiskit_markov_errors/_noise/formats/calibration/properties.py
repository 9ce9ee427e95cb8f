"""Backend properties as JSON: what ``backend.properties().to_dict()`` holds."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ...._exceptions import InvalidArgumentError, brief
from ...._files.text import PathLike, file_error
from ...._files.values import parse_number
from ... import building
from .device import Calibration, scaled, unit_exponent

_QUANTITIES = {
    "T1": "time",
    "T2": "time",
    "frequency": "frequency",
    "readout_length": "time",
    "readout_error": "probability",
    "prob_meas1_prep0": "probability",
    "prob_meas0_prep1": "probability",
    "gate_length": "time",
    "gate_error": "probability",
    "operational": "probability",
}
_OF_A_QUBIT = {
    "T1": "t1",
    "T2": "t2",
    "frequency": "frequency",
    "prob_meas1_prep0": "zero_as_one",
    "prob_meas0_prep1": "one_as_zero",
}


def is_properties(root: object) -> bool:
    """Whether this JSON value looks like backend properties."""
    return isinstance(root, dict) and "version" not in root and {"qubits", "gates"} <= root.keys()


def from_properties(root: dict[str, Any], path: PathLike) -> Calibration:
    """The calibration in the parsed file."""
    calibration, place = Calibration(), "the file"
    try:
        # A qubit's own readout error comes last, since it wins over that of the gate "measure".
        for number, entry in enumerate(_listed(root["gates"])):
            place = f"entry {number} of 'gates'"
            _add_gate(calibration, entry)
        for qubit, entries in enumerate(_listed(root["qubits"])):
            place = f"qubit {qubit}"
            _add_qubit(calibration, qubit, dict(_values(calibration, entries)))
    except InvalidArgumentError as error:
        raise file_error(path, None, f"in {place}, {error}") from None
    calibration.num_qubits = len(root["qubits"])
    return calibration


def _listed(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InvalidArgumentError(f"a list was expected, but there is {brief(value)}.")
    return value


def _values(calibration: Calibration, entries: Any) -> Iterator[tuple[str, float]]:
    for entry in _listed(entries):
        if not isinstance(entry, dict) or not isinstance(name := entry.get("name"), str):
            raise InvalidArgumentError(f"{brief(entry)} must have a name, a unit and a value.")
        value = entry.get("value")
        if name not in _QUANTITIES:
            if "error" in name:
                calibration.unused.add(name)
        # Python writes a missing number as NaN, which differs from itself.
        elif value is not None and value == value:
            number = Decimal(value) if isinstance(value, bool) else parse_number(str(value))
            if number is None:
                raise InvalidArgumentError(f"{name} is {brief(value)}, which is no number.")
            exponent = unit_exponent(str(entry.get("unit") or ""), _QUANTITIES[name], name)
            yield name, scaled(number, exponent, _QUANTITIES[name], name)


def _add_gate(calibration: Calibration, entry: Any) -> None:
    if not isinstance(entry, dict) or not isinstance(name := entry.get("gate"), str):
        raise InvalidArgumentError("'gate' must name the gate.")
    qubits = building.indices(_listed(entry.get("qubits")), "qubits") or ()
    values = dict(_values(calibration, entry.get("parameters")))
    if not values.get("operational", True):
        return
    if "gate_error" in values:
        calibration.errors[name][qubits] = values["gate_error"]
    if "gate_length" in values:
        calibration.lengths[name][qubits] = values["gate_length"]


def _add_qubit(calibration: Calibration, qubit: int, values: dict[str, float]) -> None:
    if not values.get("operational", True):
        calibration.broken.add(qubit)
    for name in values.keys() & _OF_A_QUBIT.keys():
        calibration.qubits[_OF_A_QUBIT[name]][qubit] = values[name]
    if "readout_error" in values:
        calibration.errors["measure"][qubit,] = values["readout_error"]
    if "readout_length" in values:
        calibration.lengths["measure"][qubit,] = values["readout_length"]
