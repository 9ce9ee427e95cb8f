"""Noise rules from ``NoiseModel.to_dict()``, as it is or after a round trip through JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import PauliList

from ..._exceptions import InvalidArgumentError, MarkovError, brief
from .. import building, channels
from ..channels import ErrorChannel
from ..errors import is_pauli_label, lindblad_error, unitary_matrix
from ..rules import Rule, Rules
from ..sequences import PAULI_GATES, RESET, ErrorInstruction, mixture
from .aer import add_readout

_MAX_ERROR_QUBITS = 100_000
_USE_THE_MODEL = (
    "Pass the NoiseModel itself, or save it with NoiseSpec.from_noise_model(model).save"
)


def is_aer_dict(value: object) -> bool:
    """Whether this looks like the dictionary of a ``NoiseModel``."""
    return (
        isinstance(value, Mapping)
        and isinstance(value.get("errors"), list)
        and "version" not in value
    )


def rules_from_aer_dict(model: Mapping[str, Any]) -> Rules:
    """The rules that Aer applies for the model, but for delays, which its dictionary omits."""
    rules = Rules(from_aer=True)
    for number, entry in enumerate(model["errors"]):
        title = f"Error {number} of Aer's dictionary"
        try:
            _add_entry(rules, entry, title)
        except MarkovError:
            raise
        except (ArithmeticError, LookupError, TypeError, ValueError, QiskitError) as error:
            raise InvalidArgumentError(
                f"{title} is not as NoiseModel.to_dict() writes it: {brief(error)}. Write it anew."
            ) from None
    if not all(rule.error.is_unitary for rule in rules.rules):
        rules.delay_hint = f"Aer's dictionary omits the relaxation of delays. {_USE_THE_MODEL}."
    return rules


def _add_entry(rules: Rules, entry: Mapping[str, Any], title: str) -> None:
    kind = entry["type"]
    places = [building.indices(qubits, "qubits") for qubits in entry.get("gate_qubits") or [None]]
    if kind == "roerror":
        for qubits in places:
            add_readout(rules, np.array(entry["probabilities"], dtype=float), qubits)
        return
    if kind not in ("qerror", "plerror"):
        raise InvalidArgumentError(f"{title} has the unknown type {brief(kind)}.")
    names = entry["operations"]
    if isinstance(names, str) or not all(isinstance(name, str) for name in names):
        raise TypeError("'operations' must be a list of names")
    error = _lindblad(entry, title) if kind == "plerror" else _mixture(entry, title)
    struck = [
        building.indices(qubits, "noise_qubits") for qubits in entry.get("noise_qubits") or [None]
    ]
    if any(on is not None and len(on) < error.num_qubits for on in struck):
        raise ValueError("'noise_qubits' must list all the qubits of the error")
    rules.rules += [
        Rule(error, name=name, qubits=qubits, spread=False, on=on and on[: error.num_qubits])
        for name in names
        for qubits in places
        for on in struck
    ]


def _lindblad(entry: Mapping[str, Any], title: str) -> ErrorChannel:
    labels = [instruction["params"][0] for (instruction,) in entry["instructions"]]
    rates = [float(rate) for rate in entry["rates"]]
    if len(labels) != len(rates):
        raise ValueError("each generator needs one rate")
    return lindblad_error(PauliList(labels), rates, title)


def _mixture(entry: Mapping[str, Any], title: str) -> ErrorChannel:
    probabilities = channels.checked_probabilities(entry["probabilities"], title)
    if len(probabilities) != len(entry["instructions"]) or abs(probabilities.sum() - 1) > 1e-8:
        raise InvalidArgumentError(
            f"{title} needs one probability for each of its terms, and they must add up to 1."
        )
    distinct: list[ErrorInstruction] = []
    known: dict[tuple[object, ...], int] = {}
    sequences = []
    for instructions in entry["instructions"]:
        sequence = []
        for instruction in instructions:
            name, params = instruction["name"], instruction.get("params", [])
            content = np.array(params).tobytes() if params else None
            index = known.setdefault((name, content, *instruction["qubits"]), len(distinct))
            if index == len(distinct):
                distinct.append(_instruction(name, params, instruction["qubits"], title))
            sequence.append(index)
        sequences.append(sequence)
    width = 1 + max((max(item.positions) for item in distinct), default=0)
    if width > _MAX_ERROR_QUBITS:
        raise InvalidArgumentError(f"{title} is over the limit of {_MAX_ERROR_QUBITS:,} qubits.")
    return ErrorChannel.of(mixture(width, distinct, sequences, probabilities, title))


def _instruction(name: str, params: list[Any], qubits: list[int], title: str) -> ErrorInstruction:
    positions = building.indices(qubits, "qubits") or ()
    action = "I" * len(positions) if name == "barrier" else _action(name, params, title)
    size = 2 ** len(positions)
    if isinstance(action, str):
        fits = is_pauli_label(action) and len(action) == len(positions)
    else:
        fits = action.shape[1:] == (size, size)
    if not fits:
        raise InvalidArgumentError(f"{title} has a {name} that does not fit its qubits.")
    return ErrorInstruction(action, positions)


def _action(name: str, params: list[Any], title: str) -> str | np.ndarray:
    if name in PAULI_GATES:
        return PAULI_GATES[name]
    if name == "pauli":
        return str(params[0])
    if name == "reset":
        return RESET
    if name == "unitary":
        return unitary_matrix(_matrices(params)[0], title)[None]
    if name == "kraus":
        return channels.checked_kraus(list(_matrices(params)))
    gate = get_standard_gate_name_mapping().get(name)
    if gate is None:
        raise InvalidArgumentError(
            f"{title} names {brief(name)} without saying what it does. {_USE_THE_MODEL}."
        )
    return unitary_matrix(gate.base_class(*params), title)[None]


def _matrices(params: list[Any]) -> np.ndarray:
    """In JSON, a complex number is a list of its two parts."""
    stack = np.array(params, dtype=complex)
    if stack.ndim == 4:
        return stack[..., 0] + 1j * stack[..., 1]
    return stack
