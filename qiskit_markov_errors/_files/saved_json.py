"""Python objects as people save them: as JSON or with ``str``, and often inside something else."""

from __future__ import annotations

import base64
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .located_json import Document
from .text import MAX_FILE_BYTES, PathLike, file_error

Keys = tuple[str | int, ...]
# A dictionary or a list, perhaps as Counter(...), or as JSON that was saved as a JSON string.
_START = re.compile(r'\s*(\w+\(|")?[{\[]')
_PYTHON_START = re.compile(r"\s*(\w+\(|[\s{\[]*(np\.|'[^'\n]*'\s*[:,\]]|(?<=[{\s])[0-9]+\s*:))")
_PYTHON_TOKEN = re.compile(
    r"""(?P<double>"(?:[^"\\\n]|\\.)*")|'(?P<single>(?:[^'\\\n]|\\.)*)'"""
    r"|(?P<date>datetime\.\w+\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))"
    r"|\b(?P<key>[0-9]{1,1000})(?=\)?\s*:)|\b(?P<word>True|False|None|nan|inf)\b"
    r"|\b[A-Za-z][\w.]{0,40}\(|\)"
)
_WORDS = {"True": "true", "False": "false", "None": "null", "nan": "NaN", "inf": "Infinity"}


def as_json(text: str, path: PathLike) -> str | None:
    """The text as JSON, with its lines where they were, or ``None`` if it is no object or list."""
    if not (start := _START.match(text)):
        return None
    if start[1] == '"':
        # A table may also start with a quote.
        return parse_json(text, path) if re.match(r'\s*"(\[\{|\{)(\\n| )*\\"', text) else None
    return _PYTHON_TOKEN.sub(_json_token, text) if _PYTHON_START.match(text) else text


def _json_token(found: re.Match[str]) -> str:
    if found["single"] is not None:
        return json.dumps(found["single"])
    if found["key"]:
        # JSON's keys are text, in which 10 would look like two bits.
        return f'"{int(found["key"]):#x}"'
    if found["date"]:
        return "null" + "\n" * found[0].count("\n")
    # Of a call such as np.float64(0.5), only the argument stays.
    return found["double"] or _WORDS.get(found["word"], "")


def parse_json(text: str, path: PathLike) -> Any:
    """The value of a JSON text."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        # This reader is many times slower, but says what is wrong.
        return Document(text, path).root


def nested(value: Any, depth: int = 8, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """Each dictionary, list and text in a value, after the keys that lead to it."""
    if isinstance(value, str) and value.startswith("{"):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    yield keys, value
    if isinstance(value, dict | list) and len(keys) < depth:
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(part, dict | list | str):
                yield from nested(part, depth, (*keys, key))


def is_runtime(value: object, kind: str) -> bool:
    """Whether this is an object of some class, as IBM's ``RuntimeEncoder`` writes it."""
    return isinstance(value, dict) and value.get("__type__") == kind


def runtime_bytes(value: Any, path: PathLike) -> bytes:
    """The QPY of such a circuit, or the NumPy file of such an array."""
    try:
        reader = zlib.decompressobj()
        data = reader.decompress(base64.b64decode(value["__value__"]), MAX_FILE_BYTES)
        if reader.eof:
            return data
    except (ValueError, TypeError, KeyError, zlib.error):
        pass
    raise file_error(
        path, None, f"its packed data are damaged, or over {MAX_FILE_BYTES >> 20} MiB."
    )
