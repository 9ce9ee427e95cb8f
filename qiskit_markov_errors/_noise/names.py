"""Gate names in noise files."""

from __future__ import annotations

import difflib
import re
import unicodedata
from functools import cache

from qiskit.circuit.library import get_standard_gate_name_mapping

from .._exceptions import InvalidArgumentError, NoiseMismatchWarning, warn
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
    if text.lower() in standard_widths():
        return text.lower()
    plain = re.sub(r"\W", "", unicodedata.normalize("NFKC", text).lower()).replace("cnot", "cx")
    if near := difflib.get_close_matches(plain, standard_widths(), n=1, cutoff=0.85):
        warn(
            f"{text!r} is no standard gate, so it is taken as a label. Did you mean {near[0]!r}?",
            NoiseMismatchWarning,
        )
    return text
