"""Reading text in the encodings that editors and spreadsheets use, and writing atomically."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import sys
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._exceptions import InvalidArgumentError

PathLike = str | os.PathLike[str]
MAX_FILE_BYTES = 64 * 2**20
_MAX_MESSAGE_LENGTH = 320
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BINARY: list[tuple[tuple[bytes, ...], str]] = [
    ((b"PK\3\4",), "Unpack a zip archive, and save a spreadsheet as CSV."),
    ((b"\x80\4", b"\x80\5"), "It is a pickle, which could run code. Save QPY or JSON instead."),
]
# What a byte of an unknown code page is read as.
UNREADABLE = "\ufffd"


def display_name(path: PathLike) -> str:
    """How messages refer to a file."""
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


class FileError(InvalidArgumentError):
    """An error that already says which file it is about."""


def file_error(path: PathLike, line: int | None, message: str) -> FileError:
    """An error that starts with the file and the line."""
    if len(message) > _MAX_MESSAGE_LENGTH:
        # Other libraries' messages quote their input at any length. The way out is at the end.
        message = f"{message[: _MAX_MESSAGE_LENGTH // 2]}...{message[-_MAX_MESSAGE_LENGTH // 4 :]}"
    return FileError(f"{display_name(path)}{f', line {line}' if line else ''}: {message}")


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, or of standard input for ``-``, unpacked if it is gzipped."""
    try:
        if os.fspath(path) == "-":
            data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        if data.startswith(b"\x1f\x8b") and len(data) <= MAX_FILE_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise file_error(path, None, "the gzip file is cut short or damaged.") from None
    except OSError as error:
        raise file_error(path, None, f"{error.strerror}. Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise file_error(path, None, f"the file is over the limit of {MAX_FILE_BYTES >> 20} MiB.")
    return data


def decode(data: bytes, path: PathLike) -> str:
    """Text with plain line ends and spaces. Bytes of a legacy code page become ``UNREADABLE``.

    No code page is guessed: such bytes do no harm in a comment, and are refused elsewhere.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")
    way_out = next((advice for mark, advice in _BINARY if data.startswith(mark)), None)
    if way_out or "\0" in text:
        way_out = way_out or "Save it as plain text or CSV."
        raise file_error(path, None, f"this is not a text file. {way_out}")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    if not text.strip():
        raise file_error(path, None, "the file is empty.")
    return text


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, so that this is known before any work is done."""
    target = Path(path)
    if target.is_dir():
        raise file_error(path, None, "this is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise file_error(path, None, f"the folder {target.parent} does not exist.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise file_error(path, None, "no permission to write there.")


@contextmanager
def replacing(path: PathLike, data: bytes) -> Iterator[None]:
    """Write a draft beside the file, and put it in its place if the block ends without an error."""
    check_writable(path)
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        # A device or a pipe must be written to, not replaced.
        yield
        Path(path).write_bytes(data)
        return
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        yield
        draft.replace(target)
    except OSError as error:
        raise file_error(path, None, f"could not write it: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: PathLike, data: bytes) -> None:
    """Replace a file so that it is never seen half written."""
    with replacing(path, data):
        pass
