"""Circuit files: OpenQASM 2, OpenQASM 3 and QPY."""

from __future__ import annotations

import io
import os
import re
import struct
from pathlib import Path

from qiskit import qasm2, qasm3, qpy
from qiskit.circuit import CircuitError, QuantumCircuit

from .._exceptions import brief, warn
from .comparison import difference, without_repeats
from .foreign import foreign_format
from .qasm import KEEP_UNITS, MAX_BITS, MAX_GATES, MAX_NESTING, can_read_third_version, parse_qasm
from .saved_json import as_json, is_runtime, nested, parse_json, runtime_bytes
from .text import FileError, PathLike, decode, display_name, file_error, read_bytes

_EXTENSIONS = (".qasm", ".qasm2", ".qasm3", ".qpy")
_OPENQASM = re.compile(r"(?i)(?:\s|//.*)*+OPENQASM\s+[0-9][0-9.]*\s*;")


def load_circuit(path: str | os.PathLike[str]) -> QuantumCircuit:
    """Read a circuit from an OpenQASM 2, OpenQASM 3 or QPY file, told apart by content.

    Unlike Qiskit's readers, this one keeps ``id`` as ``id``, so that it gets its noise. It also
    takes the exports of Qiskit, Cirq, pytket and Amazon Braket, Quantinuum's programs, JSON that
    holds one circuit, gzipped files, a byte-order mark and UTF-16.

    Args:
        path: The file, or ``"-"`` for standard input.

    Returns:
        The circuit.

    Raises:
        InvalidArgumentError: If the file is not valid, uses something that Qiskit's importers
            lack, or has over 20,000 qubits or 5,000,000 gates. The message names the line.
        MarkovError: If the file is OpenQASM 3 and the ``qasm3`` extra is not installed.

    Warns:
        UserWarning: If the file has delays but not their unit, as QPY and OpenQASM 2 do. They are
            read in ``dt``.

    Example:
        >>> import pathlib, tempfile
        >>> from qiskit_markov_errors import load_circuit
        >>> text = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; id q[0]; cx q[0], q[1];'
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "circuit.qasm")
        ...     _ = path.write_text(text)
        ...     [instruction.name for instruction in load_circuit(path).data]
        ['id', 'cx']
    """
    circuit, lacks_units = _parse(read_bytes(path), path)
    if not circuit.data:
        raise file_error(path, None, "the circuit has no instructions. Is the file cut short?")
    if lacks_units:
        warn(
            f"{display_name(path)}: this format drops the unit of a delay, so delays are read in "
            "dt. That is right for a circuit scheduled for a backend, but a delay of 100 µs has "
            f"become 100 dt. {KEEP_UNITS}",
            UserWarning,
        )
    return circuit


def _parse(data: bytes, path: PathLike) -> tuple[QuantumCircuit, bool]:
    """The circuit, and whether it has delays whose unit the file lacks."""
    if data.startswith(b"QISKIT"):
        return _parse_qpy(data, path)
    text = decode(data, path)
    if (saved := as_json(text, path)) is not None:
        return _parse_json(saved, path)
    try:
        return parse_qasm(text, path)
    except FileError:
        if not _OPENQASM.match(text) and (sentence := foreign_format(text)):
            raise file_error(path, None, sentence) from None
        raise


def _parse_json(text: str, path: PathLike) -> tuple[QuantumCircuit, bool]:
    """IBM's jobs hold their circuits as QPY, and those of Braket and others as OpenQASM."""
    found = [
        part
        for _, part in nested(parse_json(text, path))
        if is_runtime(part, "QuantumCircuit") or (isinstance(part, str) and _OPENQASM.match(part))
    ]
    if len(found) > 1:
        raise file_error(
            path,
            None,
            f"the JSON holds {len(found)} circuits. Save one in each file. For an IBM job, "
            "json.load(file, cls=qiskit_ibm_runtime.RuntimeDecoder) gives them.",
        )
    if not found or '"nbformat"' in text:
        unknown = "this is JSON without a circuit in it. Give a file of OpenQASM or QPY."
        raise file_error(path, None, foreign_format(text) or unknown)
    if isinstance(found[0], str):
        return parse_qasm(found[0], path)
    return _parse_qpy(runtime_bytes(found[0], path), path)


def _parse_qpy(data: bytes, path: PathLike) -> tuple[QuantumCircuit, bool]:
    try:
        version, count = struct.unpack_from("!B3xQ", data, 6)
        header = 19 + (version >= 10) + 8 * (version >= 16)
        *bits, gates = struct.unpack_from("!5xII12xQ", data, header)
    except struct.error:
        raise file_error(path, None, "the QPY file is cut short or damaged.") from None
    if version > qpy.QPY_VERSION:
        raise file_error(path, None, f"QPY version {version} needs a newer Qiskit. Upgrade it.")
    if count != 1:
        raise file_error(path, None, f"the file holds {count} circuits. Save one in each file.")
    if max(bits) > MAX_BITS or gates > MAX_GATES:
        raise file_error(
            path,
            None,
            f"the circuit is over the limit of {MAX_BITS:,} qubits or {MAX_GATES:,} gates.",
        )
    try:
        (circuit,) = qpy.load(io.BytesIO(data))
    except KeyboardInterrupt:
        raise
    # A damaged file can also make the reader panic, which is no Exception.
    except BaseException as error:
        # Its reason may come with colours and frames, over many lines.
        plain = re.sub(r"\x1b\[\d+m|[\u2500-\u257f]", "", str(getattr(error, "message", error)))
        reason = " ".join(plain.split())[:200].rstrip(".")
        advice = KEEP_UNITS if "'dt' unit" in reason else "The file may be cut short or damaged."
        raise file_error(path, None, f"Qiskit cannot load it: {reason}. {advice}") from None
    units: set[str] = set()
    try:
        size = _expanded_size(circuit, {}, 0, units)
    except CircuitError as error:
        # QPY drops the unit of a delay, which shows only when the instruction is first used.
        raise file_error(
            path,
            None,
            f"an instruction was not saved whole: {brief(error.message)}. {KEEP_UNITS}",
        ) from None
    if size > MAX_GATES:
        raise file_error(
            path,
            None,
            f"the circuit expands to over the limit of {MAX_GATES:,} gates, or {MAX_NESTING} "
            "levels.",
        )
    return circuit, "dt" in units


def _expanded_size(
    circuit: QuantumCircuit, known: dict[str, int], depth: int, units: set[str]
) -> int:
    """The number of instructions, with those inside them. Their delays add to ``units``."""
    total = len(circuit.data) if depth < MAX_NESTING else MAX_GATES + 1
    for instruction in circuit.data if total <= MAX_GATES else ():
        if instruction.is_standard_gate():
            continue
        operation = instruction.operation
        if operation.name == "delay":
            units.add(getattr(operation, "unit", ""))
        elif instruction.is_control_flow():
            total += sum(_expanded_size(block, known, depth, units) for block in operation.blocks)
        # Only plain Gate and Instruction objects carry a definition from the file.
        elif type(operation).__name__ in ("Gate", "Instruction") and operation.definition:
            key = f"{operation.name} {len(operation.definition.data)} {depth}"
            if key not in known:
                known[key] = _expanded_size(operation.definition, known, depth + 1, units)
            total += known[key]
    return total


def output_format(path: PathLike) -> str:
    """The extension, provided that it is one that can be written."""
    extension = Path(path).suffix.lower()
    if extension not in _EXTENSIONS:
        raise file_error(path, None, f"the extension must be one of {', '.join(_EXTENSIONS)}.")
    return extension


def circuit_bytes(circuit: QuantumCircuit, path: PathLike) -> bytes:
    """The circuit in the format of the extension, provided that it reads back the same.

    ``.qasm`` is version 2 if that can hold the circuit and it has no delays, and else version 3.
    """
    extension = output_format(path)
    forms = [extension]
    if extension == ".qasm":
        # Only version 3 says in which unit a delay is.
        forms = [".qasm3", ".qasm2"] if "delay" in circuit.count_ops() else [".qasm2", ".qasm3"]
    for form in forms:
        data, reason = _attempt(circuit, form)
        if reason is None:
            return data
    way_out = "No other format can hold it either."
    for other in (".qpy", ".qasm3"):
        if other != form and _attempt(circuit, other)[1] is None:
            way_out = f"Write a {other} file."
            break
    raise file_error(path, None, f"this format cannot hold the circuit: {reason}. {way_out}")


def _attempt(circuit: QuantumCircuit, extension: str) -> tuple[bytes, str | None]:
    """The content of a file, and the reason why it will not do, if there is one."""
    if extension != ".qpy" and any(i.label and i.name != "barrier" for i in circuit.data):
        return b"", "OpenQASM would lose its labels, and so its noise"
    try:
        data = checked = _dumped(circuit, extension)
        if extension == ".qasm3":
            # Reading version 3 takes milliseconds for each gate.
            circuit = without_repeats(circuit)
            checked = _dumped(circuit, extension)
    # The writers fail in many ways on instructions that they do not expect.
    except Exception as error:
        return b"", f"Qiskit cannot write it ({brief(getattr(error, 'message', error))})"
    if extension == ".qasm3" and not can_read_third_version():
        return data, None
    try:
        return data, difference(circuit, _parse(checked, "the file")[0])
    except FileError as error:
        return b"", f"it could not be read back ({str(error).partition(': ')[2][:80]})"


def _dumped(circuit: QuantumCircuit, extension: str) -> bytes:
    if extension == ".qpy":
        qpy.dump(circuit, buffer := io.BytesIO())
        return buffer.getvalue()
    writer = qasm2 if extension == ".qasm2" else qasm3
    return (writer.dumps(circuit).rstrip() + "\n").encode()
