"""Noise that was learned on a device, as qiskit-ibm-runtime and samplomatic hold it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..._exceptions import InvalidArgumentError
from ..errors import as_error, is_error_object, is_runtime_object
from ..rules import Layer, Place, gate_place


def is_layer_errors(value: object) -> bool:
    """Whether this is a ``LayerError``, a list of them, or a ``NoiseLearnerResult``."""
    if isinstance(value, list | tuple):
        return bool(value) and all(is_runtime_object(item, "LayerError") for item in value)
    return is_runtime_object(value, "LayerError", "NoiseLearnerResult")


def is_errors_by_name(value: object) -> bool:
    """Whether this maps the ``ref`` of boxes, or other names, to whole errors."""
    return isinstance(value, Mapping) and any(map(is_error_object, value.values()))


def is_box_pairs(value: object) -> bool:
    """Whether this lists boxes with their errors, as the runtime's ``layer_noise_model`` does."""
    if not isinstance(value, list | tuple) or not value:
        return False
    return all(
        isinstance(pair, list | tuple) and len(pair) == 2 and getattr(pair[0], "name", "") == "box"
        for pair in value
    )


def errors_by_ref(pairs: Any) -> dict[str, Any]:
    """The errors of anything that ``is_box_pairs``, under the name by which each box is found."""
    found = {}
    for number, (item, error) in enumerate(pairs):
        box = getattr(item, "operation", item)
        refs = {type(note).__name__: getattr(note, "ref", None) for note in box.annotations}
        name = refs.get("InjectNoise") or refs.get("Tag") or box.label
        if not name:
            raise InvalidArgumentError(
                f"Box {number} of the noise has no InjectNoise, Tag or label by which to find it. "
                'Make the boxes with inject_noise_targets="all".'
            )
        found[name] = error
    return found


def layers_of(value: Any) -> list[Layer]:
    """The layers of anything that ``is_layer_errors``."""
    items = [value] if is_runtime_object(value, "LayerError") else list(value)
    return [_layer(item, f"Learned layer {number}") for number, item in enumerate(items)]


def _layer(item: Any, title: str) -> Layer:
    if item.error is None:
        raise InvalidArgumentError(
            f"{title} has no error, so its noise is unknown. Learn it, or give it rates of 0."
        )
    qubits = tuple(int(qubit) for qubit in item.qubits)
    gates = _wide_gates(item.circuit, qubits)
    return Layer.checked(gates, qubits, as_error(item.error, title), title)


def _wide_gates(circuit: Any, qubits: tuple[int, ...]) -> list[Place]:
    gates = []
    for instruction in circuit.data:
        on = tuple(qubits[circuit.find_bit(qubit).index] for qubit in instruction.qubits)
        if instruction.name == "box":
            gates += _wide_gates(instruction.operation.blocks[0], on)
        elif len(on) > 1 and instruction.name != "barrier":
            gates.append(gate_place(instruction.name, on))
    return gates
