"""Circuit files: OpenQASM 2, OpenQASM 3 and QPY."""

from __future__ import annotations

import io
import os
import struct
from pathlib import Path

from qiskit import qasm2, qasm3, qpy
from qiskit.circuit import CircuitError, QuantumCircuit

from .._exceptions import brief
from .comparison import difference, without_repeats
from .qasm import MAX_BITS, MAX_GATES, MAX_NESTING, can_read_third_version, parse_qasm
from .text import FileError, PathLike, decode, file_error, read_bytes

_EXTENSIONS = (".qasm", ".qasm2", ".qasm3", ".qpy")


def load_circuit(path: str | os.PathLike[str]) -> QuantumCircuit:
    """Read a circuit from an OpenQASM 2, OpenQASM 3 or QPY file, told apart by content.

    Unlike Qiskit's readers, this one keeps ``id`` as ``id``, so that it gets its noise. It also
    takes Qiskit's own exports, Amazon Braket's gate names, Quantinuum's ``hqslib1.inc``, a
    byte-order mark and UTF-16.

    Args:
        path: The file, or ``"-"`` for standard input.

    Returns:
        The circuit.

    Raises:
        InvalidArgumentError: If the file is not valid, uses something that Qiskit's importers
            lack, or has over 20,000 qubits or 5,000,000 gates. The message names the line.
        MarkovError: If the file is OpenQASM 3 and the ``qasm3`` extra is not installed.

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
    circuit = _parse(read_bytes(path), path)
    if not circuit.data:
        raise file_error(path, None, "the circuit has no instructions. Is the file cut short?")
    return circuit


def _parse(data: bytes, path: PathLike) -> QuantumCircuit:
    if data.startswith(b"QISKIT"):
        return _parse_qpy(data, path)
    return parse_qasm(decode(data, path), path)


def _parse_qpy(data: bytes, path: PathLike) -> QuantumCircuit:
    damaged = "the QPY file is cut short or damaged"
    try:
        version, count = struct.unpack_from("!B3xQ", data, 6)
        header = 19 + (version >= 10) + 8 * (version >= 16)
        *bits, gates = struct.unpack_from("!5xII12xQ", data, header)
    except struct.error:
        raise file_error(path, None, f"{damaged}.") from None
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
        raise file_error(path, None, f"{damaged} ({type(error).__name__}).") from None
    try:
        size = _expanded_size(circuit, {}, 0)
    except CircuitError as error:
        # QPY drops the unit of a delay, which shows only when the instruction is first used.
        raise file_error(
            path,
            None,
            f"an instruction was not saved whole: {brief(error.message)}. Use OpenQASM 3.",
        ) from None
    if size > MAX_GATES:
        raise file_error(
            path,
            None,
            f"the circuit expands to over the limit of {MAX_GATES:,} gates, or {MAX_NESTING} "
            "levels.",
        )
    return circuit


def _expanded_size(circuit: QuantumCircuit, known: dict[str, int], depth: int) -> int:
    total = len(circuit.data) if depth < MAX_NESTING else MAX_GATES + 1
    for instruction in circuit.data if total <= MAX_GATES else ():
        # Only plain Gate and Instruction objects carry a definition from the file.
        if not instruction.is_standard_gate() and type(instruction.operation).__name__ in (
            "Gate",
            "Instruction",
        ):
            inner = instruction.operation.definition
            if (
                inner is not None
                and (key := f"{instruction.name} {len(inner.data)} {depth}") not in known
            ):
                known[key] = _expanded_size(inner, known, depth + 1)
            total += 0 if inner is None else known[key]
    return total


def output_format(path: PathLike) -> str:
    """The extension, provided that it is one that can be written."""
    extension = Path(path).suffix.lower()
    if extension not in _EXTENSIONS:
        raise file_error(path, None, f"the extension must be one of {', '.join(_EXTENSIONS)}.")
    return extension


def circuit_bytes(circuit: QuantumCircuit, path: PathLike) -> bytes:
    """The circuit in the format of the extension, provided that it reads back the same.

    ``.qasm`` is version 2 if that can hold the circuit, and otherwise version 3.
    """
    extension = output_format(path)
    for form in (".qasm2", ".qasm3") if extension == ".qasm" else (extension,):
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
        return data, difference(circuit, _parse(checked, "the file"))
    except FileError as error:
        return b"", f"it could not be read back ({str(error).partition(': ')[2][:80]})"


def _dumped(circuit: QuantumCircuit, extension: str) -> bytes:
    if extension == ".qpy":
        qpy.dump(circuit, buffer := io.BytesIO())
        return buffer.getvalue()
    writer = qasm2 if extension == ".qasm2" else qasm3
    return (writer.dumps(circuit).rstrip() + "\n").encode()
