"""Telling the formats of circuits that cannot be read, to say how to convert them."""

from __future__ import annotations

import re

# A sign of each format at the start of a line, its name, and the way to OpenQASM.
_FORMATS = [
    (r'.*"cirq_type"', "Cirq's JSON", "cirq.read_json(path).to_qasm()"),
    (r'.*"implicit_permutation"', "pytket's JSON", "pytket.qasm.circuit_to_qasm"),
    (r'.*"braket\.ir\.jaqcd', "Braket's JAQCD", "the source of circuit.to_ir('OPENQASM')"),
    (r'.*"nbformat"', "a notebook", "qiskit.qasm3.dump on its circuit"),
    (r"(from [\w.]+ )?import \w", "Python, which is not run", "qiskit.qasm3.dump on its circuit"),
    (r".*@__quantum__qis__", "QIR", "the tool that made it"),
    (r"DECLARE \w+ BIT|MEASURE \d+ \w+\[|R[XYZ]\(.*\) \d+$", "Quil", "a converter such as qBraid"),
    (
        r"[A-Z][A-Z_0-9]*(\([^()]*\))?( +(!?[XYZ]?\d+\*?|rec\[-\d+\]))+ *$",
        "a Stim circuit",
        "stim.Circuit.from_file(path).without_noise().to_qasm(open_qasm_version=2, "
        "skip_dets_and_obs=True), and give its noise separately",
    ),
]


def foreign_format(text: str) -> str | None:
    """A sentence on the format of a text that is not OpenQASM, if the format is known."""
    for sign, name, way_out in _FORMATS:
        if re.search(rf"(?m)^[ \t]*+(?:{sign})", text):
            return f"this looks like {name}. Save it as OpenQASM, with {way_out}."
    return None
