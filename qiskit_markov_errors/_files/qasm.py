"""Reading OpenQASM 2 and 3, with the limits checked on the text before anything is built."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import nullcontext, redirect_stderr

from qiskit import qasm2
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError

from .._exceptions import InvalidArgumentError, brief, missing_extra
from . import classical, dialects
from .dialects import blanked
from .text import UNREADABLE, PathLike, file_error

MAX_BITS = 20_000
MAX_GATES = 5_000_000
MAX_NESTING = 100
_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_STATEMENT = re.compile(r"\s*([^;{}]*)([;{}]|\Z)")
_NAME = re.compile(r"[^\W\d]\w*")
_DECLARATION = re.compile(
    r"(?:input +|output +)?(?:[qc]reg\s+(\w+)\s*\[([^\]]*)\]|(?:qu)?bit\s*\[([^\]]*)\]\s*(\w+))"
)
_INCLUDES = r"""["'](qelib1|stdgates|hqslib1|hqslib1_dev)\.inc["']"""
# What the OpenQASM 3 importer says of a program that is wrong, and not just beyond it.
_MISTAKES = r"(?i)not defined|undefined symbol|incorrect number|out of range|duplicate|mismatched"
# An OpenQASM 2 statement with a condition, an assignment or both.
_CLASSICAL = re.compile(
    r"(?<=[;}])(?P<space>\s*+)(?=if\b|[\w\[\] ]+=)(?:if\s*\((?P<condition>[^;]*?)\)\s*(?=[^\W\d]))?"
    r"(?:(?P<target>[\w\[\] ]+)=(?P<value>[^;]*)|(?P<action>[^;]*));"
)
_MARK = f"{dialects.STAND_IN}mark"
KEEP_UNITS = "Save the circuit with qiskit.qasm3.dump, which keeps units."
_LACKING = "this uses something that Qiskit's importer lacks"
_USE_QPY = "Write the program without it, or convert the circuit to Qiskit and save it as QPY."


def parse_qasm(text: str, path: PathLike) -> tuple[QuantumCircuit, bool]:
    """The circuit of either version, and whether it has delays whose unit the file lacks."""
    text = _COMMENT.sub(lambda found: found[0] if found[0][0] == '"' else blanked(found), text)
    if UNREADABLE in text:
        line = _line(text, text.index(UNREADABLE))
        raise file_error(
            path, line, "this is not OpenQASM, or not in a known encoding. Save it as UTF-8."
        )
    text = re.sub(r"(?i)\A(\s*)openqasm\b", r"\1OPENQASM", text)
    header = re.match(r"\s*OPENQASM\s+(\d)", text)
    is_third = header[1] == "3" if header else bool(re.search(r"stdgates\.inc|\bqubit\b", text))
    defined = set(re.findall(r"\bgate\s+(\w+)", text))
    opaque = set(re.findall(r"\bopaque\s+(\w+)", text))
    text = _with_lower_case_gates(text, defined | opaque)
    _check_limits(text, path)
    if is_third:
        subroutines = set(re.findall(r"\b(?:def|extern)\s+(\w+)", text))
        return _parse_third(dialects.third_version(text, defined | subroutines), path), False
    text, instructions = dialects.second_version(text, defined, opaque)
    return _parse_second(text, instructions, path), f"{dialects.STAND_IN}delay" in text


def _line(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _with_lower_case_gates(text: str, defined: set[str]) -> str:
    standard = set(get_standard_gate_name_mapping()) | {"barrier"}

    def lowered(found: re.Match[str]) -> str:
        keep = found[2] in defined or found[2] in ("U", "CX") or found[2].lower() not in standard
        return found[0] if keep else found[1] + found[2].lower()

    return re.sub(r"((?:\A|[;{}]|\bif *\([^;()]*\))\s*)([A-Z]\w*)\b(?!\s*[\[=])", lowered, text)


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    return ((found.start(1), found[1], found[2]) for found in _STATEMENT.finditer(text))


def _check_limits(text: str, path: PathLike) -> None:
    """Count bits and gates. A definition counts as its expansion, and a register as its size."""
    sizes: dict[str, tuple[int, int]] = {}
    registers: dict[str, int] = {}
    bits, total, depth, defining = {"q": 0, "c": 0}, 0, 0, None

    def refuse(place: int, message: str) -> None:
        raise file_error(path, _line(text, place), message)

    for place, statement, end in _statements(text):
        words = _NAME.findall(statement)
        if declared := _DECLARATION.match(statement):
            size = (declared[2] or declared[3] or "").strip()
            kind = "q" if statement[0] == "q" else "c"
            if not re.fullmatch("[0-9]+", size):
                refuse(
                    place,
                    f"Qiskit's importer lacks sizes such as {brief(size)}. Write a plain number.",
                )
            registers[declared[1] or declared[4]] = int(size[:12])
            bits[kind] += int(size[:12])
        elif words[:1] == ["include"] and not re.search(_INCLUDES, statement):
            refuse(
                place,
                "only qelib1.inc, stdgates.inc and hqslib1.inc can be included. Paste the "
                "definitions in.",
            )
        elif words[:1] == ["gate"] and len(words) > 1:
            defining, sizes[words[1]] = words[1], (0, 1)
        elif words:
            count, nesting = max(sizes.get(word, (1, 0)) for word in words)
            if defining is not None:
                sizes[defining] = (
                    min(sizes[defining][0] + max(count, 1), 2 * MAX_GATES),
                    max(sizes[defining][1], nesting + 1),
                )
                depth = max(depth, nesting)
            else:
                whole = (
                    re.findall(r"\b(\w+)\b(?!\s*\[)", statement)
                    if statement.count("[") < len(words) - 1
                    else []
                )
                total += max(count, 1) * max([1, *(registers.get(word, 1) for word in whole)])
        defining = None if end == "}" else defining
        physical = (
            [int(number[:12]) + 1 for number in re.findall(r"\$([0-9]+)", statement)]
            if "$" in statement
            else []
        )
        if max([*bits.values(), *physical]) > MAX_BITS:
            refuse(
                place, f"the circuit is over the limit of {MAX_BITS:,} qubits or classical bits."
            )
        if total > MAX_GATES:
            refuse(place, f"the circuit expands to over the limit of {MAX_GATES:,} gates.")
        if depth >= MAX_NESTING:
            refuse(place, f"gate definitions are nested over the limit of {MAX_NESTING} deep.")


def _parse_second(
    text: str, instructions: list[qasm2.CustomInstruction], path: PathLike
) -> QuantumCircuit:
    """Classical statements that the reader lacks are marked by gates, and built afterwards."""
    statements: list[re.Match[str]] = []
    register = re.search(r"\bqreg\s+(\w+)", text)

    def marked(found: re.Match[str]) -> str:
        is_plain = re.fullmatch(r"\s*\w+\s*==\s*[0-9]+\s*", found["condition"] or "c==0")
        if register is None or (is_plain and not found["target"]):
            return found[0]
        statements.append(found)
        mark, action = f"{_MARK} {register[1]}[0];", f"{found['action']};" * (not found["target"])
        breaks = found[0].count("\n") - found["space"].count("\n") - action.count("\n")
        return found["space"] + mark + action + mark + "\n" * breaks

    mark = qasm2.CustomInstruction(_MARK, 0, 1, lambda: Gate(_MARK, 1, []), builtin=True)
    try:
        circuit = qasm2.loads(
            _CLASSICAL.sub(marked, text),
            include_path=(),
            custom_instructions=[*instructions, mark],
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except (QiskitError, RecursionError) as error:
        line, message = _located(r"<input>:(\d+),\d+: (.*)", str(getattr(error, "message", error)))
        if "'delay' instruction" in message:
            raise file_error(path, line, f"a delay has lost its unit. {KEEP_UNITS}") from None
        if re.match(r"'(sleep|Rxxyyzz_zphase)'", message):
            raise file_error(path, line, f"{_LACKING}: {message}. {_USE_QPY}") from None
        raise file_error(path, line, f"invalid OpenQASM 2: {message}.") from None
    return _with_statements(circuit, statements, path) if statements else circuit


def _with_statements(
    marked: QuantumCircuit, statements: list[re.Match[str]], path: PathLike
) -> QuantumCircuit:
    """Each statement's own instructions stand between two marks."""
    parts: list[list[CircuitInstruction]] = [[]]
    for instruction in marked.data:
        if instruction.name == _MARK:
            parts.append([])
        else:
            parts[-1].append(instruction)
    circuit, symbols = marked.copy_empty_like(), {item.name: item for item in marked.cregs}
    for instruction in parts[0]:
        circuit.append(instruction, copy=False)
    for found, inside, after in zip(statements, parts[1::2], parts[2::2]):
        try:
            condition = found["condition"] and classical.condition(found["condition"], symbols)
            if found["target"]:
                inside = [classical.assignment(found["target"], found["value"], symbols)]
        except (InvalidArgumentError, RecursionError) as error:
            line = _line(found.string, found.end("space"))
            raise file_error(path, line, f"{_LACKING}: {error}. {_USE_QPY}") from None
        with circuit.if_test(condition) if found["condition"] else nullcontext():
            for instruction in inside:
                circuit.append(instruction, copy=False)
        for instruction in after:
            circuit.append(instruction, copy=False)
    return circuit


def _located(pattern: str, message: str) -> tuple[int | None, str]:
    message = re.sub(r"(\S{57})\S{4,}", r"\1...", message.replace(dialects.STAND_IN, ""))
    found = re.match(pattern, message, re.DOTALL)
    if found is None:
        return None, message
    return int(found[1]), found[2].strip()


def can_read_third_version() -> bool:
    """Whether the optional importer of OpenQASM 3 is installed."""
    try:
        import qiskit_qasm3_import  # noqa: F401
    except ImportError:
        return False
    return True


def _parse_third(text: str, path: PathLike) -> QuantumCircuit:
    if not can_read_third_version():
        raise missing_extra("Reading OpenQASM 3", "qasm3")
    import openqasm3

    from .importer import Importer

    # Both steps let errors of many kinds through, and often without a word.
    try:
        with redirect_stderr(io.StringIO()) as complaints:
            tree = openqasm3.parse(text)
    except Exception as error:
        line, message = _third_complaint(error, complaints.getvalue())
        raise file_error(path, line, f"invalid OpenQASM 3: {message}.") from None
    try:
        return Importer().convert(tree).circuit
    except Exception as error:
        line, message = _third_complaint(error, type(error).__name__)
    if re.search(_MISTAKES, message):
        raise file_error(path, line, f"invalid OpenQASM 3: {message}.")
    raise file_error(path, line, f"{_LACKING}: {message}. {_USE_QPY}")


def _third_complaint(error: Exception, fallback: str) -> tuple[int | None, str]:
    cause = error.__cause__ or error
    while cause.args and isinstance(cause.args[0], Exception):
        cause = cause.args[0]
    if (token := getattr(cause, "offendingToken", None)) is not None:
        return token.line, f"unexpected {brief(token.text)}".replace("'<EOF>'", "end of file")
    message = str(getattr(error, "message", error)) or fallback
    return _located(r"(?:L|line )?(\d+)[,:]C?\d+:? (.*)", message.strip('"').rstrip("."))
