"""Loading and saving noise files."""

from __future__ import annotations

from ..._files.text import PathLike, decode, read_bytes, write_atomically
from ..rules import Rules
from .error_table import from_csv
from .noise_file import from_json, to_json


def read_rules(path: PathLike) -> Rules:
    """The rules of a JSON file or of a table, told apart by content."""
    text = decode(read_bytes(path), path)
    return (from_json if text.lstrip()[0] in "{[" else from_csv)(text, path)


def write_rules(rules: Rules, path: PathLike) -> None:
    """Write the rules as JSON."""
    write_atomically(path, to_json(rules).encode())
