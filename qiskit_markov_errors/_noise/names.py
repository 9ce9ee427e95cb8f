"""Gate names in noise files."""

from __future__ import annotations

from functools import cache

from qiskit.circuit.library import get_standard_gate_name_mapping

from .._exceptions import InvalidArgumentError
from .._files.text import UNREADABLE


@cache
def standard_widths() -> dict[str, int]:
    """The number of qubits of each of Qiskit's standard instructions."""
    return {name: gate.num_qubits for name, gate in get_standard_gate_name_mapping().items()}


def checked_label(text: str) -> str:
    """The text, provided that it was read without loss."""
    if UNREADABLE in text:
        raise InvalidArgumentError(
            f"the name {text!r} is in an unknown code page. Save the file as UTF-8."
        )
    return text


def gate_name(text: str) -> str:
    """A standard gate's name in lower case, and any other as it is."""
    text = checked_label(text).strip()
    return text.lower() if text.lower() in standard_widths() else text
