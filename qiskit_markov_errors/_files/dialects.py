"""The gates that other tools use in OpenQASM without defining them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from qiskit import qasm2
from qiskit.circuit import Gate, QuantumCircuit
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
    "id": "a {}",
    "sxdg": "a { inv @ sx a; }",
    "r": "(k, l) a { rz(-l) a; rx(k) a; rz(l) a; }",
    "csx": "a, b { h b; cp(pi/2) a, b; h b; }",
    "rxx": f"(k) a, b {{ {_XX.format('k')} }}",
    "ryy": f"(k) a, b {{ {_YY.format('k')} }}",
    "rzz": f"(k) a, b {{ {_ZZ.format('k')} }}",
    "iswap": "a, b { s a; s b; cz a, b; swap a, b; }",
    "ecr": f"a, b {{ h b; {_ZZ.format('pi/2')} h b; x a; }}",
    "xy": f"(k) a, b {{ {_XX.format('-k/2')} {_YY.format('-k/2')} }}",
    "pswap": "(k) a, b { cx a, b; p(k) b; cx a, b; swap a, b; }",
    "cphaseshift00": "(k) a, b { x a; x b; cp(k) a, b; x a; x b; }",
    "cphaseshift01": "(k) a, b { x a; cp(k) a, b; x a; }",
    "cphaseshift10": "(k) a, b { x b; cp(k) a, b; x b; }",
    "gpi": "(k) a { rz(-k) a; x a; rz(k) a; }",
    "gpi2": "(k) a { rz(-k) a; rx(pi/2) a; rz(k) a; }",
    "ms": f"(k, l, m) a, b {{ rz(-k) a; rz(-l) b; {_XX.format('m')} rz(k) a; rz(l) b; }}",
}
# A gate that is declared under this prefix becomes Qiskit's own once it is read. So id stays id,
# which the reader would turn into u, whose noise differs.
_STAND_IN = "markov_errors_"
_QUANTINUUM_NAMES = {"U1q": "r", "Rxxyyzz": "rxxyyzz"}


class Second(NamedTuple):
    """An OpenQASM 2 program, and the instructions that Qiskit's reader must be told of."""

    text: str
    instructions: list[qasm2.CustomInstruction]
    is_quantinuum: bool


def _renamed(text: str, names: Mapping[str, str]) -> str:
    return _CALL.sub(lambda found: found[1] + names.get(found[2], found[2]), text)


def _called(text: str) -> set[str]:
    return {found[2] for found in _CALL.finditer(text)}


def second_version(text: str, defined: set[str], opaque: set[str]) -> Second:
    """Cover Quantinuum's ``hqslib1.inc``, and Qiskit's gates that ``qelib1.inc`` lacks."""
    text, includes = re.subn(r'"hqslib1(?:_dev)?\.inc"', '"qelib1.inc"', text)
    extra: dict[str, tuple[int, int, Callable[..., Gate]]] = {
        name: (len(gate.params), gate.num_qubits, gate.base_class)
        for name, gate in get_standard_gate_name_mapping().items()
        if isinstance(gate, Gate) and gate.num_qubits
    }
    if includes:
        text = _renamed(text, _QUANTINUUM_NAMES)
        text = re.sub(r"\bZZ\b(?:[ \t]*\([ \t]*\))?(?=\s*[a-z])", "rzz(pi/2)", text)
        extra["rxxyyzz"] = (3, 2, _rxxyyzz)
    # These keep id as id and know the gates of Qiskit's exports, but must not hide the file's own.
    known = [item for item in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if item.name not in defined]
    missing = _called(text) - defined - opaque - {item.name for item in known}
    # Gates and registers share their names in Qiskit's reader, so r may be taken.
    stand_ins = {name: _STAND_IN + name for name in missing & extra.keys()}
    known += [
        qasm2.CustomInstruction(stand_in, *extra[name], builtin=True)
        for name, stand_in in stand_ins.items()
    ]
    return Second(_renamed(text, stand_ins), known, bool(includes))


def _rxxyyzz(alpha: float, beta: float, gamma: float) -> Gate:
    gate, circuit = Gate("rxxyyzz", 2, [alpha, beta, gamma]), QuantumCircuit(2)
    circuit.rxx(alpha, 0, 1)
    circuit.ryy(beta, 0, 1)
    circuit.rzz(gamma, 0, 1)
    gate.definition = circuit
    return gate


def third_version(text: str, defined: set[str]) -> str:
    """The program with the gates that it takes for granted, and its lines where they were.

    Pass the circuit that is read from it through ``with_standard_gates``.
    """
    # These say what to report and how to compile, not what the circuit does.
    text = re.sub(r"(?m)^[ \t]*#?pragma[ \t]+braket[ \t]+(result|verbatim)\b.*", "", text)
    text = _renamed(text, {old: new for old, new in _BRAKET_NAMES.items() if old not in defined})
    missing = _called(text) - defined
    declared = {name: name for name in sorted(missing & _DEFINITIONS.keys())}
    for name in declared.keys() & get_standard_gate_name_mapping().keys():
        declared[name] = _STAND_IN + name
    opening = "".join(f" gate {new} {_DEFINITIONS[old]}" for old, new in declared.items())
    text = _renamed(text, declared)
    if include := re.search(r"""include\s*["']stdgates\.inc["']\s*;""", text):
        return text[: include.end()] + opening + text[include.end() :]
    if (missing & (_STDGATES | _DEFINITIONS.keys())) - {"id"}:
        opening = ' include "stdgates.inc";' + opening
    return re.sub(r"\A(\s*OPENQASM[^;]*;)?", lambda found: found[0] + opening, text)


def with_standard_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Put Qiskit's gates in the place of their stand-ins."""
    standard = get_standard_gate_name_mapping()
    for place, instruction in enumerate(circuit.data):
        name = instruction.name.removeprefix(_STAND_IN)
        if name != instruction.name and name in standard:
            gate = standard[name].base_class(*instruction.params)
            circuit.data[place] = instruction.replace(operation=gate)
        elif instruction.is_control_flow():
            flow = instruction.operation
            blocks = [with_standard_gates(block.copy()) for block in flow.blocks]
            circuit.data[place] = instruction.replace(operation=flow.replace_blocks(blocks))
    return circuit
