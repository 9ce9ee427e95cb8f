"""Backend properties as JSON: what ``backend.properties().to_dict()`` holds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...._exceptions import InvalidArgumentError, brief
from ...._files.text import PathLike, file_error
from ... import building
from .crosstalk import reported_zz
from .device import Calibration
from .units import json_number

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


def is_properties(value: object, is_nested: bool) -> bool:
    """Whether this JSON value, or part of one, looks like backend properties."""
    if not isinstance(value, dict) or "version" in value or {"qubits", "gates"} - value.keys():
        return False
    # The rules of a noise file have these keys too, but list plain numbers as their qubits.
    qubits = value["qubits"]
    return not is_nested or (isinstance(qubits, list) and any(type(q) is list for q in qubits))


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
    calibration.zz = reported_zz(root)
    return calibration


def _listed(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InvalidArgumentError(f"a list was expected, but there is {brief(value)}.")
    return value


def _values(calibration: Calibration, entries: Any) -> Iterator[tuple[str, float]]:
    for entry in _listed(entries):
        if not isinstance(entry, dict) or not isinstance(name := entry.get("name"), str):
            raise InvalidArgumentError(f"{brief(entry)} must have a name, a unit and a value.")
        if name in _QUANTITIES:
            value = json_number(entry.get("value"), entry.get("unit"), _QUANTITIES[name], name)
            if value is not None:
                yield name, value
        elif "error" in name:
            calibration.unused.add(name)


def _add_gate(calibration: Calibration, entry: Any) -> None:
    if not isinstance(entry, dict) or not isinstance(name := entry.get("gate"), str):
        raise InvalidArgumentError("'gate' must name the gate.")
    qubits = building.indices(_listed(entry.get("qubits")), "qubits") or ()
    values = dict(_values(calibration, entry.get("parameters")))
    if values.get("operational", True):
        calibration.report(name, qubits, values.get("gate_error"), values.get("gate_length"))


def _add_qubit(calibration: Calibration, qubit: int, values: dict[str, float]) -> None:
    if not values.get("operational", True):
        calibration.broken.add(qubit)
    for name in values.keys() & _OF_A_QUBIT.keys():
        calibration.qubits[_OF_A_QUBIT[name]][qubit] = values[name]
    error, length = values.get("readout_error"), values.get("readout_length")
    calibration.report("measure", (qubit,), error, length)
