"""Amazon Braket's device capabilities as JSON: what ``device.properties.json()`` gives.

The fields are those of the package amazon-braket-schemas. Versions 1 and 2 of its standardized
properties have figures for each qubit and pair. Version 3 has one of each for the whole device.
"""

from __future__ import annotations

from itertools import permutations
from typing import Any

from ...._exceptions import InvalidArgumentError, brief
from ...._files.qasm import MAX_BITS
from ...._files.text import PathLike, file_error
from ...rules import Qubits
from .device import Calibration
from .units import json_number

# Qiskit's gates for each native one. With a free rz, they take as many pulses as it does. Rigetti's
# rx turns only by multiples of π/2.
_SINGLE_GATES = {"prx": ("r", "rx"), "rx": ("sx", "x"), "gpi2": ("sx",), "gpi": ("x",)}
_PAIR_GATES = {
    "cz": "cz", "cnot": "cx", "ecr": "ecr", "iswap": "iswap", "cphaseshift": "cp", "zz": "rzz",
    "xx": "rxx", "ms": "rxx",
}  # fmt: skip
# The names that IonQ's own section has for the fields of version 3.
_IONQ_TIMES = {
    "T1": "T1", "T2": "T2", "1Q": "singleQubitGateDuration", "2Q": "twoQubitGateDuration",
    "readout": "readoutDuration", "reset": "activeResetDuration",
}  # fmt: skip
_IONQ_FIDELITIES = {
    "1Q": "singleQubitFidelity", "2Q": "twoQubitGateFidelity", "spam": "readoutFidelity",
}  # fmt: skip
_MAX_FULLY_CONNECTED = 500


def is_braket(root: object) -> bool:
    """Whether this JSON value looks like a Braket device's capabilities."""
    return isinstance(root, dict) and {"paradigm", "service"} <= root.keys()


def from_braket(root: dict[str, Any], path: PathLike) -> Calibration:
    """The calibration in the parsed file. Qubits keep the device's own numbers."""
    try:
        return _calibration(root)
    except InvalidArgumentError as error:
        raise file_error(path, None, str(error)) from None
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise file_error(
            path,
            None,
            f"this is not the calibration of a Braket device with gates: {brief(error)}. Save "
            "device.properties.json() as it is.",
        ) from None


def _calibration(root: dict[str, Any]) -> Calibration:
    paradigm, figures = root["paradigm"], _figures(root)
    native = [name.lower() for name in paradigm["nativeGateSet"]]
    single_gates = [gate for name in native for gate in _SINGLE_GATES.get(name, ())]
    by_qubit = {int(key): own for key, own in figures.get("oneQubitProperties", {}).items()}
    qubits = by_qubit.keys() or range(int(paradigm["qubitCount"]))[: MAX_BITS + 1]
    if min(qubits) < 0 or max(qubits) >= MAX_BITS:
        raise InvalidArgumentError(f"the qubits must have numbers from 0 to {MAX_BITS - 1:,}.")
    known = Calibration(max(qubits) + 1, fractional_gates=())
    known.broken = set(range(known.num_qubits)) - set(qubits)
    for qubit in qubits:
        _add_qubit(known, qubit, figures | by_qubit.get(qubit, {}), single_gates)
    for key, own in figures.get("twoQubitProperties", {}).items():
        _add_pair(known, tuple(map(int, key.split("-"))), own["twoQubitGateFidelity"])
    if "twoQubitProperties" not in figures:
        if not paradigm["connectivity"]["fullyConnected"] or len(qubits) > _MAX_FULLY_CONNECTED:
            raise InvalidArgumentError("it has no figures for pairs under 'standardized'.")
        error = _error(figures.get("twoQubitGateFidelity", []), "twoQubitGateFidelity")
        length = _seconds(figures, "twoQubitGateDuration")
        for gate in (_PAIR_GATES[name] for name in native if name in _PAIR_GATES):
            for pair in permutations(qubits, 2):
                known.report(gate, pair, error, length)
    return known


def _figures(root: dict[str, Any]) -> dict[str, Any]:
    """The standardized properties, and what only IonQ's own section has, in the same form."""
    provider = root.get("provider") or {}
    found: dict[str, Any] = {}
    for key, seconds in provider.get("timing", {}).items():
        found[_IONQ_TIMES.get(key, key)] = {"value": seconds, "unit": "s"}
    for key, figure in provider.get("fidelity", {}).items():
        found[_IONQ_FIDELITIES.get(key, key)] = [{"fidelity": figure.get("mean")}]
    found |= {key: value for key, value in (root.get("standardized") or {}).items() if value}
    if not found:
        raise InvalidArgumentError("it has no calibration under 'standardized'.")
    return found


def _add_qubit(known: Calibration, qubit: int, own: dict[str, Any], gates: list[str]) -> None:
    entries, title = own.get("oneQubitFidelity", []), f"A fidelity of qubit {qubit}"
    readouts = {_method(entry): entry for entry in entries if "READOUT" in _method(entry)}
    of_gates = [entry for entry in entries if _method(entry) not in readouts]
    error = _error(of_gates or own.get("singleQubitFidelity", []), title)
    for gate in gates:
        known.report(gate, (qubit,), error, _seconds(own, "singleQubitGateDuration"))
    mean = [readouts["READOUT"]] if "READOUT" in readouts else own.get("readoutFidelity", [])
    known.report("measure", (qubit,), _error(mean, title), _seconds(own, "readoutDuration"))
    known.report("reset", (qubit,), None, _seconds(own, "activeResetDuration"))
    # Here the field "fidelity" holds an error.
    values = {
        key: json_number(readouts.get(method, {}).get("fidelity"), "", "probability", title)
        for key, method in [
            ("zero_as_one", "READOUT_ERROR_0_TO_1"),
            ("one_as_zero", "READOUT_ERROR_1_TO_0"),
        ]
    }
    for key, value in (values | {"t1": _seconds(own, "T1"), "t2": _seconds(own, "T2")}).items():
        if value is not None:
            known.qubits[key][qubit] = value


def _add_pair(known: Calibration, pair: Qubits, entries: list[dict[str, Any]]) -> None:
    by_place: dict[tuple[str, Qubits], list[dict[str, Any]]] = {}
    for entry in entries:
        name, way = entry["gateName"].lower(), entry.get("direction")
        if name in _PAIR_GATES:
            for on in [(int(way["control"]), int(way["target"]))] if way else [pair, pair[::-1]]:
                by_place.setdefault((_PAIR_GATES[name], on), []).append(entry)
        elif "clifford" not in name:
            known.unused.add(name)
    for (gate, on), own in by_place.items():
        known.report(gate, on, _error(own, f"A fidelity of the pair {list(pair)}"), None)
        known.listed[gate].add(on)


def _method(entry: dict[str, Any]) -> str:
    return str((entry.get("fidelityType") or {}).get("name")).upper()


def _error(entries: list[dict[str, Any]], title: str) -> float | None:
    """Gates run side by side in a circuit, so a figure that was measured so comes first."""
    for entry in sorted(entries, key=lambda entry: "SIMULTANEOUS" not in _method(entry)):
        fidelity = json_number(entry["fidelity"], "", "probability", title)
        # Rigetti gives 0.5 ± 1 where a calibration has failed.
        if fidelity is not None and float(entry.get("standardError") or 0) < 1:
            return 1 - fidelity
    return None


def _seconds(figures: dict[str, Any], key: str) -> float | None:
    entry = figures.get(key) or {"value": None}
    return json_number(entry["value"], entry.get("unit"), "time", key)
