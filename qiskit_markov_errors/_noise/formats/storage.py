"""Loading and saving noise files, and loading calibrations. Content tells the kinds apart."""

from __future__ import annotations

import json
import os

from qiskit.transpiler import Target

from ..._arguments import real_number
from ..._exceptions import InvalidArgumentError, warn
from ..._files.located_json import Document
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
from .calibration import properties, table
from .calibration.device import Calibration, target_of
from .noise_file import from_json, to_json


def load_target(
    path: str | os.PathLike[str], *, dt: float | None = None, fractional_gates: bool = True
) -> Target:
    """Read an IBM device's calibration, to transpile for the device without an account.

    The target has the gates whose errors the file reports, and ``rz``, ``measure``, ``reset``,
    ``delay`` and ``if_else``. Qubits that are not operational, and gates whose error is missing,
    are left out. :meth:`NoiseSpec.from_backend` gives the target's full noise.

    Args:
        path: The calibration CSV from IBM's website, or ``backend.properties().to_dict()`` as
            JSON. ``"-"`` is standard input.
        dt: The device's unit of time in seconds, which neither kind of file gives. It is needed
            only for delays that are written in that unit.
        fractional_gates: Whether to keep ``rx`` and ``rzz`` where the file reports them. IBM runs
            these only on a backend that was opened with ``use_fractional_gates=True``.

    Returns:
        The target.

    Raises:
        InvalidArgumentError: If the file cannot be read. The message names the line or the qubit.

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
    text = decode(read_bytes(path), path)
    calibration = _calibration(text, _json_value(text, path), path)
    if calibration is None:
        raise file_error(
            path,
            None,
            "this is neither a calibration CSV, with headings such as 'Qubit' and 'T1 (us)', nor "
            "backend properties as JSON, with the keys 'qubits' and 'gates'.",
        )
    return _target(calibration, path, dt, fractional_gates)


def read_rules(path: PathLike) -> Rules:
    """The rules of any kind of noise file."""
    text = decode(read_bytes(path), path)
    root = _json_value(text, path)
    if (calibration := _calibration(text, root, path)) is not None:
        return rules_from_device(_target(calibration, path, None, True))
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


def _json_value(text: str, path: PathLike) -> object:
    """The parsed file, or ``None`` if it is no JSON."""
    if text.lstrip()[0] not in "{[":
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        # This reader is many times slower, but says what is wrong.
        return Document(text, path).root


def _calibration(text: str, root: object, path: PathLike) -> Calibration | None:
    if isinstance(root, dict) and properties.is_properties(root):
        return properties.from_properties(root, path)
    rows = find_table(text, path, table.is_header) if root is None else []
    # A table of errors may have remarks under any heading.
    if rows and not error_table.is_header(rows[0].cells):
        return table.from_table(rows, path)
    return None


def _target(
    calibration: Calibration, path: PathLike, dt: float | None, fractional_gates: bool
) -> Target:
    try:
        target, notes = target_of(calibration, dt, fractional_gates)
    except InvalidArgumentError as error:
        raise file_error(path, None, str(error)) from None
    if notes:
        warn(f"{display_name(path)}: {' '.join(notes)}", UserWarning)
    return target
