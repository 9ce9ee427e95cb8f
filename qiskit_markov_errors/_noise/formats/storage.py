"""Loading and saving noise files, and loading calibrations. Content tells the kinds apart."""

from __future__ import annotations

import os
from collections.abc import Mapping

from qiskit.transpiler import Target

from ..._arguments import real_number
from ..._exceptions import InvalidArgumentError, brief, warn
from ..._files.saved_json import as_json, nested, parse_json
from ..._files.tables import find_table
from ..._files.text import (
    PathLike,
    decode,
    display_name,
    file_error,
    read_bytes,
    write_atomically,
)
from ..bridges.aer_dict import is_aer_dict, rules_from_aer_dict
from ..bridges.devices import rules_from_device
from ..rules import Rules
from . import error_table
from .calibration import braket, properties, table
from .calibration.device import Calibration, target_of
from .noise_file import from_json, to_json


def load_target(
    path: str | os.PathLike[str],
    durations: Mapping[str, float] | None = None,
    *,
    dt: float | None = None,
    fractional_gates: bool = True,
) -> Target:
    """Read a device's calibration, to transpile for the device without an account.

    The target has the gates whose errors the file reports, and ``rz``, ``measure``, ``reset``,
    ``delay`` and ``if_else``. Qubits that are not operational, and gates whose error is missing,
    are left out. :meth:`NoiseSpec.from_backend` gives the target's full noise.

    Args:
        path: The calibration CSV from IBM's website, IBM's ``backend.properties().to_dict()`` as
            JSON, or Amazon Braket's ``device.properties.json()``. ``"-"`` is standard input.
        durations: Lengths in seconds, by name, for the instructions that the file gives none, as
            in ``{"sx": 60e-9, "reset": 1e-6}``. Scheduling needs all that a circuit uses.
        dt: The device's unit of time in seconds, which no kind of file gives. It is needed
            only for delays that are written in that unit.
        fractional_gates: Whether to keep ``rx`` and ``rzz`` where IBM reports them. It runs
            these only on a backend that was opened with ``use_fractional_gates=True``.

    Returns:
        The target.

    Raises:
        InvalidArgumentError: If the file cannot be read. The message names the line or the qubit.
            Also if ``durations`` has an unknown name, or a length over a second.

    Warns:
        UserWarning: Once, with every number that the file lacks and what follows from that.

    Example:
        >>> import pathlib, tempfile
        >>> from qiskit_markov_errors import load_target
        >>> text = '''Qubit,T1 (us),T2 (us),Prob meas0 prep1,Prob meas1 prep0,\\
        ... Single-qubit gate length (ns),√x (sx) error,CZ error,Gate length (ns)
        ... 0,200,150,0.02,0.01,24,0.0002,1:0.003,1:68
        ... 1,180,90,0.03,0.01,24,0.0003,0:0.003,0:68'''
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "calibration.csv")
        ...     _ = path.write_text(text, encoding="utf-8")
        ...     target = load_target(path)
        >>> target["cz"][0, 1].error, target.qubit_properties[1].t2
        (0.003, 9e-05)
    """
    if dt is not None:
        dt = real_number(dt, "dt, in seconds,", 1e-15, 1e-3)
    if not isinstance(durations, Mapping | None):
        raise InvalidArgumentError(
            f"durations must map names to seconds, as in {{'sx': 60e-9}}, not {brief(durations)}."
        )
    calibration = _calibration(*_content(path), path)
    if calibration is None:
        raise file_error(
            path,
            None,
            "this is neither a calibration CSV, with headings such as 'Qubit' and 'T1 (us)', nor "
            "backend properties as JSON, with the keys 'qubits' and 'gates', nor a Braket device's "
            "JSON, with the keys 'service' and 'paradigm'.",
        )
    return _target(calibration, path, durations or {}, dt, fractional_gates)


def read_rules(path: PathLike) -> Rules:
    """The rules of any kind of noise file."""
    text, root = _content(path)
    if (calibration := _calibration(text, root, path)) is not None:
        return rules_from_device(_target(calibration, path, {}, None, True))
    if root is None:
        return error_table.from_csv(text, path)
    if isinstance(root, dict) and is_aer_dict(root):
        try:
            return rules_from_aer_dict(root)
        except InvalidArgumentError as error:
            raise file_error(path, None, str(error)) from None
    return from_json(text, path)


def write_rules(rules: Rules, path: PathLike) -> None:
    """Write the rules as JSON."""
    write_atomically(path, to_json(rules).encode())


def _content(path: PathLike) -> tuple[str, object]:
    """The text of a file, and its value, which is ``None`` if it is no JSON."""
    text = decode(read_bytes(path), path)
    saved = as_json(text, path)
    return (text, None) if saved is None else (saved, parse_json(saved, path))


def _calibration(text: str, root: object, path: PathLike) -> Calibration | None:
    # People save a calibration under some key, beside a name or a date.
    found = [
        part
        for keys, part in nested(root, depth=3)
        if properties.is_properties(part, is_nested=bool(keys)) or braket.is_braket(part)
    ]
    if len(found) > 1 and found[0] is not root:
        raise file_error(path, None, f"it holds {len(found)} calibrations. Keep one in a file.")
    if found:
        read = braket.from_braket if braket.is_braket(found[0]) else properties.from_properties
        return read(found[0], path)
    rows = find_table(text, path, table.is_header) if root is None else []
    # A table of errors may have remarks under any heading.
    if rows and not error_table.is_header(rows[0].cells):
        return table.from_table(rows, path)
    return None


def _target(
    calibration: Calibration,
    path: PathLike,
    durations: Mapping[str, float],
    dt: float | None,
    fractional_gates: bool,
) -> Target:
    try:
        target, notes = target_of(calibration, durations, dt, fractional_gates)
    except InvalidArgumentError as error:
        raise file_error(path, None, str(error)) from None
    if notes:
        warn(f"{display_name(path)}: {' '.join(notes)}", UserWarning)
    return target
