"""Circuit files: OpenQASM 2, OpenQASM 3 and QPY."""

from __future__ import annotations

import io
import struct
from pathlib import Path

from qiskit import qasm2, qasm3, qpy
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError

from .qasm import MAX_BITS, MAX_GATES, MAX_NESTING, parse_qasm
from .text import PathLike, decode, file_error, read_bytes

_EXTENSIONS = (".qasm", ".qasm2", ".qasm3", ".qpy")


def load_circuit(path: PathLike) -> QuantumCircuit:
    """Read OpenQASM 2, OpenQASM 3 or QPY, told apart by content; ``"-"`` is standard input.

    Unlike Qiskit's readers, this one keeps ``id`` as ``id`` and takes Qiskit's own exports, a
    byte-order mark and UTF-16.
    """
    data = read_bytes(path)
    circuit = (
        _parse_qpy(data, path)
        if data.startswith(b"QISKIT")
        else parse_qasm(decode(data, path), path)
    )
    if not circuit.data:
        raise file_error(path, None, "the circuit has no instructions. Is the file cut short?")
    return circuit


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
    if _expanded_size(circuit, {}, 0) > MAX_GATES:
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
    """The circuit in the format of the extension. ``.qasm`` is version 2 if that can hold it."""
    extension = output_format(path)
    if extension == ".qpy":
        qpy.dump(circuit, buffer := io.BytesIO())
        return buffer.getvalue()
    if any(i.label is not None and i.name != "barrier" for i in circuit.data):
        raise file_error(
            path,
            None,
            "OpenQASM would lose the circuit's labels, and so its noise. Write a .qpy file.",
        )
    writers = {".qasm": (qasm2, qasm3), ".qasm2": (qasm2,), ".qasm3": (qasm3,)}[extension]
    for writer in writers:
        try:
            return (writer.dumps(circuit).rstrip() + "\n").encode()
        except QiskitError as error:
            reason = error.message
    raise file_error(
        path, None, f"this format cannot hold the circuit ({reason}). Write a .qpy file."
    )
