"""JSON whose objects remember the line that they start on."""

from __future__ import annotations

import bisect
import json
import json.decoder
import json.scanner
import re
from typing import Any

from .._exceptions import brief
from .text import FileError, PathLike, file_error


class Located(dict[str, Any]):
    """A JSON object and its place in the text."""

    span = (0, 0)


class Document:
    """A parsed file. A key that appears twice in one object is an error."""

    def __init__(self, text: str, path: PathLike) -> None:
        self._text, self._path = text, path
        self._breaks = [match.start() for match in re.finditer("\n", text)]
        decoder = json.JSONDecoder(object_pairs_hook=list)
        decoder.parse_object = self._parse_object  # type: ignore[attr-defined]
        decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
        try:
            self.root = decoder.decode(text)
        except json.JSONDecodeError as error:
            cut = " The file seems to be cut short." * (error.pos >= len(text.rstrip()))
            raise file_error(
                path, error.lineno, f"this is not valid JSON: {error.msg}.{cut}"
            ) from None
        except FileError:
            raise
        except ValueError:
            raise file_error(path, None, "the JSON has a number with too many digits.") from None
        except RecursionError:
            raise file_error(path, None, "the JSON is nested too deeply.") from None

    def _parse_object(self, place: tuple[str, int], *arguments: Any) -> tuple[Located, int]:
        pairs, end = json.decoder.JSONObject(place, *arguments)  # type: ignore[attr-defined]
        found = Located()
        found.span = (place[1], end)
        for key, value in pairs:
            if key in found:
                raise file_error(
                    self._path, self.line(found, key), f"the key {brief(key)} appears twice."
                )
            found[key] = value
        return found, end

    def line(self, item: Located, key: str | None = None) -> int:
        """The line of a key, or of the object."""
        place = -1 if key is None else self._text.find(f'"{key}"', *item.span)
        return bisect.bisect_left(self._breaks, max(place, item.span[0])) + 1

    def lines(self, item: Located) -> dict[str, int]:
        """The line of every key of an object that holds no others, found in one pass."""
        keys = re.compile(r'"([^"]*)"\s*:').finditer(self._text, *item.span)
        return {key[1]: bisect.bisect_left(self._breaks, key.start()) + 1 for key in keys}
