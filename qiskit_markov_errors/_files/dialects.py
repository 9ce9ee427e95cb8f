"""The gates that other tools use in OpenQASM without defining them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import cache

from qiskit import qasm2
from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

# A name where a gate is called: at the start of a statement, or after a modifier or a condition.
# A lookbehind cannot skip spaces, so the first group holds them.
_CALL = re.compile(
    r"((?:\A|(?<=[;{}@)])|(?<=\belse ))\s*)([^\W\d]\w*)(?=\s*\(|\s+[^\W\d]|\s*\$)",
)
_STDGATES = frozenset({
    "p", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "rx", "ry", "rz", "cx", "cy", "cz", "cp",
    "crx", "cry", "crz", "ch", "swap", "ccx", "cswap", "cu", "CX", "phase", "cphase", "id", "u1",
    "u2", "u3",
})  # fmt: skip
# Amazon Braket's names for Qiskit's gates.
_BRAKET_NAMES = {
    "i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "phaseshift": "p", "prx": "r",
    "cnot": "cx", "cv": "csx", "cphaseshift": "cp", "xx": "rxx", "yy": "ryy", "zz": "rzz",
    "ccnot": "ccx",
}  # fmt: skip
_ZZ = "cx a, b; rz({}) b; cx a, b;"
_XX = f"h a; h b; {_ZZ} h a; h b;"
_YY = f"sx a; sx b; {_ZZ} inv @ sx a; inv @ sx b;"
# In terms of stdgates.inc, with the global phase, which a ctrl modifier would show.
_DEFINITIONS = {
    "xy": f"(k) a, b {{ {_XX.format('-k/2')} {_YY.format('-k/2')} }}",
    "pswap": "(k) a, b { cx a, b; p(k) b; cx a, b; swap a, b; }",
    "cphaseshift00": "(k) a, b { x a; x b; cp(k) a, b; x a; x b; }",
    "cphaseshift01": "(k) a, b { x a; cp(k) a, b; x a; }",
    "cphaseshift10": "(k) a, b { x b; cp(k) a, b; x b; }",
    "gpi": "(k) a { rz(-k) a; x a; rz(k) a; }",
    "gpi2": "(k) a { rz(-k) a; rx(pi/2) a; rz(k) a; }",
    "ms": f"(k, l, m) a, b {{ rz(-k) a; rz(-l) b; {_XX.format('m')} rz(k) a; rz(l) b; }}",
}
# A name with this prefix stands for one of Qiskit's own gates. Gates and registers share their
# names in Qiskit's readers, so r may be taken. And they would turn id into u, whose noise differs.
STAND_IN = "markov_errors_"
_QUANTINUUM_NAMES = {"U1q": "r", "Rxxyyzz": "rxxyyzz"}
# The numbers of angles and of qubits of an instruction, and what makes it from the angles.
_Kind = tuple[int, int, Callable[..., Instruction]]


@cache
def standard_gates() -> dict[str, _Kind]:
    """Qiskit's gates, by name."""
    return {
        name: (len(gate.params), gate.num_qubits, gate.base_class)
        for name, gate in get_standard_gate_name_mapping().items()
        if isinstance(gate, Gate) and gate.num_qubits
    }


def _renamed(text: str, names: Mapping[str, str]) -> str:
    return _CALL.sub(lambda found: found[1] + names.get(found[2], found[2]), text)


def _called(text: str) -> set[str]:
    return {found[2] for found in _CALL.finditer(text)}


def blanked(found: re.Match[str]) -> str:
    """What takes the place of removed text, so that messages keep their line numbers."""
    return " " + "\n" * found[0].count("\n")


def second_version(
    text: str, defined: set[str], opaque: set[str]
) -> tuple[str, list[qasm2.CustomInstruction]]:
    """An OpenQASM 2 program that Qiskit's reader takes, and the instructions to tell it of.

    This covers Quantinuum's ``hqslib1.inc``, and Qiskit's gates that ``qelib1.inc`` lacks.
    """
    kinds = dict(standard_gates())
    if re.search(r'"hqslib1(_dev)?\.inc"', text):
        text = _without_quantinuum(text, defined | opaque)
        kinds["rxxyyzz"] = (3, 2, _rxxyyzz)
    # These keep id as id and know the gates of Qiskit's exports, but must not hide the file's own.
    known = {i.name: i for i in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if i.name not in defined}
    missing = _called(text) - defined - opaque - known.keys()
    stand_ins = {name: name for name in missing & kinds.keys()}
    # If the reader knows an opaque gate, it takes each later definition for the one before. Qiskit
    # exports every delay as an opaque gate, and adds a number to all but the first.
    for name in opaque:
        if item := known.get(re.sub(r"^delay_[0-9]+$", "delay", name)):
            kinds[item.name] = (item.num_params, item.num_qubits, item.constructor)
            stand_ins[name] = item.name
    text = re.sub(
        r"\bopaque\s+(\w+)[^;]*;",
        lambda found: blanked(found) if found[1] in stand_ins else found[0],
        text,
    )
    added = [
        qasm2.CustomInstruction(STAND_IN + name, *kinds[name], builtin=True)
        for name in set(stand_ins.values())
    ]
    text = _renamed(text, {old: STAND_IN + new for old, new in stand_ins.items()})
    return text, [*known.values(), *added]


def _without_quantinuum(text: str, own: set[str]) -> str:
    include = r'include\s*"(?:qelib1|hqslib1|hqslib1_dev)\.inc"\s*;'
    text = re.sub(include, blanked, text)
    text = _after_header(text, ' include "qelib1.inc";')
    # These say how to arrange the ions, and leave the state alone.
    text = re.sub(
        r"\b((?:order|group)[0-9]+)(?:[ \t]*\([ \t]*\))?(?=\s+[a-z])",
        lambda found: found[0] if found[1] in own else "barrier",
        text,
    )
    text = _renamed(text, _QUANTINUUM_NAMES)
    return re.sub(r"\bZZ\b(?:[ \t]*\([ \t]*\))?(?=\s*[a-z])", "rzz(pi/2)", text)


def _after_header(text: str, opening: str) -> str:
    return re.sub(r"\A(\s*OPENQASM[^;]*;)?", lambda found: found[0] + opening, text)


def _rxxyyzz(alpha: float, beta: float, gamma: float) -> Gate:
    gate, circuit = Gate("rxxyyzz", 2, [alpha, beta, gamma]), QuantumCircuit(2)
    circuit.rxx(alpha, 0, 1)
    circuit.ryy(beta, 0, 1)
    circuit.rzz(gamma, 0, 1)
    gate.definition = circuit
    return gate


def third_version(text: str, defined: set[str]) -> str:
    """The program with the gates that it takes for granted, and its lines where they were."""
    # These say what to report and how to compile, not what the circuit does.
    text = re.sub(r"(?m)^[ \t]*#?pragma[ \t]+braket[ \t]+(result|verbatim)\b.*", "", text)
    text = re.sub(r"(\bgate\s+\w+\s*\()(([^()]*)\)[^{};]*\{[^}]*)", _with_sorted_angles, text)
    if "measure_ff" not in defined:
        text = _without_feed_forward(text)
    text = _renamed(text, {old: new for old, new in _BRAKET_NAMES.items() if old not in defined})
    missing = _called(text) - defined
    opening = "".join(
        f" gate {name} {_DEFINITIONS[name]}" for name in sorted(missing & _DEFINITIONS.keys())
    )
    lacking = (missing & standard_gates().keys()) - (_STDGATES - {"id"})
    text = _renamed(text, {name: STAND_IN + name for name in lacking})
    if include := re.search(r"""include\s*["']stdgates\.inc["']\s*;""", text):
        return text[: include.end()] + opening + text[include.end() :]
    if opening or (missing - lacking) & _STDGATES:
        opening = ' include "stdgates.inc";' + opening
    return _after_header(text, opening)


def _with_sorted_angles(definition: re.Match[str]) -> str:
    """The importer gives a gate its angles in the order of their names, not as they are listed."""
    angles = re.findall(r"\w+", definition[3])
    names = {angle: f"{STAND_IN}{place:06}" for place, angle in enumerate(angles)}
    return definition[1] + re.sub(r"\w+", lambda word: names.get(word[0], word[0]), definition[2])


def _without_feed_forward(text: str) -> str:
    """On Braket's IQM devices, ``measure_ff(key)`` keeps a bit, and ``cc_prx`` acts if it is 1."""
    measurement = re.compile(r"\bmeasure_ff[ \t]*\([ \t]*([0-9]+)[ \t]*\)")
    if not (first := measurement.search(text)):
        return text
    keys = sorted(set(measurement.findall(text)), key=lambda key: (len(key), key))
    bits = {key: f"feedback[{place}]" for place, key in enumerate(keys)}
    # The new register goes after the program's own, whose bits so keep their indices.
    before = re.match(r"(?s).*\bbit\s*\[[^;]*;|\s*OPENQASM[^;]*;|", text[: first.start()])
    place = before.end() if before else 0
    text = f"{text[:place]} bit[{len(keys)}] feedback;{text[place:]}"
    text = measurement.sub(lambda found: f"{bits[found[1]]} = measure ", text)
    return re.sub(
        r"\bcc_prx[ \t]*\(([^;]*),[ \t]*([0-9]+)[ \t]*\)",
        lambda found: f"if ({bits.get(found[2], f'measure_ff({found[2]})')}) prx({found[1]})",
        text,
    )
