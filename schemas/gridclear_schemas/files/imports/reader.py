"""What a reader of an outside format takes and gives."""

import gzip
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.text import decode, read_bytes
from gridclear_schemas.validation import Origin


@dataclass(frozen=True)
class Source:
    """A file or a folder that the user named."""

    path: Path
    held: bytes | None = None
    """Its content, if it is not on disk."""

    @property
    def name(self) -> str:
        return self.path.name

    @cached_property
    def data(self) -> bytes:
        """Unpacked, if it was gzipped. A folder has none."""
        data = self.held if self.held is not None else b"" if self.path.is_dir() else read_bytes(self.path)
        try:
            return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        except (OSError, EOFError, zlib.error) as error:
            raise self.fault(f"is a damaged gzip file ({error})") from None

    @cached_property
    def text(self) -> str:
        """Empty, if it is no text."""
        data = self.data
        try:
            return decode(data)
        except InputError:
            return ""

    def fault(self, message: str) -> InputError:
        return InputError(Problem(message, file=str(self.path)))


@dataclass
class Imported:
    document: dict[str, Any]
    """The case, with its tables as rows."""
    notes: list[str] = field(default_factory=list)
    """All that was assumed or left out, a sentence each."""
    origins: dict[str, Origin] = field(default_factory=dict)
    """By table, so that a refusal of the case names the line of the user's file."""
    other_files: dict[str, bytes] = field(default_factory=dict)
    """To write beside the case, by name."""


@dataclass(frozen=True)
class Reader:
    format: str
    """Its name in a sentence, such as "a MATPOWER case"."""
    recognizes: Callable[[Source], bool]
    read: Callable[[Sequence[Source], date | None], Imported]
    """From the files and the day asked for. A fault that names no file is taken to lie in the first."""
    takes_several: bool = False
    takes_day: bool = False
