"""Gate names in noise files."""

from __future__ import annotations

import difflib
import re
import unicodedata
from functools import cache

from qiskit.circuit.library import get_standard_gate_name_mapping

from .._exceptions import InvalidArgumentError, NoiseMismatchWarning, brief, warn
from .._files.text import UNREADABLE

# The gates that Aer runs beside the standard ones.
AER_GATES = frozenset({
    "mcp", "mcphase", "mcr", "mcrx", "mcry", "mcrz", "mcswap", "mcsx", "mcu", "mcu1", "mcu2",
    "mcu3", "mcx", "mcx_gray", "mcy", "mcz", "cu2", "diagonal", "multiplexer", "unitary",
})  # fmt: skip
_OTHER_NAMES = frozenset({"initialize", "clifford", "xslow"})


@cache
def standard_widths() -> dict[str, int]:
    """The number of qubits of each of Qiskit's standard instructions."""
    return {name: gate.num_qubits for name, gate in get_standard_gate_name_mapping().items()}


def checked_label(text: str) -> str:
    """The text, provided that it was read without loss."""
    if UNREADABLE in text:
        raise InvalidArgumentError(
            f"the name {brief(text)} is in an unknown code page. Save the file as UTF-8."
        )
    return text


def gate_name(text: str) -> str:
    """A standard gate's name in lower case, and any other as it is."""
    text = checked_label(text).strip()
    if text.lower() in standard_widths():
        return text.lower()
    if near := nearest(text):
        warn(
            f"{brief(text)} is no standard gate, so it is taken as a label. Did you mean {near!r}?",
            NoiseMismatchWarning,
        )
    return text


def nearest(text: str) -> str | None:
    """The standard gate that a name is probably meant for."""
    plain = re.sub(r"\W", "", unicodedata.normalize("NFKC", text).lower()).replace("cnot", "cx")
    near = difflib.get_close_matches(plain, standard_widths(), n=1, cutoff=0.85)
    return near[0] if near else None


def is_known(name: str) -> bool:
    """Whether Qiskit, Aer or a device has an instruction whose noise is filed under this name."""
    if name in standard_widths() or name in AER_GATES or name in _OTHER_NAMES:
        return True
    return bool(re.fullmatch(r"[IXYZ]+|(measure|reset)_\w+", name))


def variants(name: str) -> list[str]:
    """A name, and that of the measurement whose errors it has unless it has its own."""
    return list(dict.fromkeys([name, name.replace("measure_reset", "measure")]))
