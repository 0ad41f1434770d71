"""Bytes to text, and text to JSON."""

import codecs
import json
from collections import Counter
from pathlib import Path
from typing import Any

from gridclear_schemas.errors import InputError, Problem, shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MAX_NESTING = 32


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(Problem(f"cannot be read: {cause}", file=str(path))) from None


def read_json_file(path: Path) -> Any:
    data = read_bytes(path)
    try:
        return parse_json(data)
    except InputError as error:
        raise InputError(Problem(str(error), file=str(path))) from None


def decode(data: bytes) -> str:
    """Read the encodings that spreadsheets write: Unicode, and Windows-1252 where it is not."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError("is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def parse_json(data: bytes) -> Any:
    """Parse JSON. A repeated key is refused, because one of its values would be lost."""
    try:
        document = json.loads(decode(data), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"is not valid JSON at {place}: {error.msg}") from None
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"is nested more than {_MAX_NESTING} levels deep") from None
    except ValueError:
        raise InputError("holds a number with too many digits") from None
    _limit_nesting(document)
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = dict(pairs)
    if len(document) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        name = document.get("resource", document.get("name"))
        where = f"the row of {shown(name)}" if name else "one object"
        raise InputError(f"the field {shown(key)} stands twice in {where}; keep one")
    return document


def _limit_nesting(document: Any) -> None:
    level = [document]
    for _ in range(_MAX_NESTING):
        groups = (each.values() if type(each) is dict else each for each in level if type(each) in (dict, list))
        level = [item for group in groups for item in group if type(item) in (dict, list)]
        if not level:
            return
    raise InputError(f"is nested more than {_MAX_NESTING} levels deep")
