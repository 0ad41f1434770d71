"""Import files that are held in memory, as a server holds its uploads."""

from collections.abc import Mapping
from pathlib import Path

from gridclear_schemas.files.imports import READERS, read_sources
from gridclear_schemas.files.imports.reader import Imported, Source

# Under a folder that is not there, no name leads a reader to the server's own disk.
_NOWHERE = Path("(upload)")


def import_held(files: Mapping[str, bytes]) -> Imported | None:
    """None if no file is of a format that can be imported."""
    sources = [Source(_NOWHERE / name, data) for name, data in files.items()]
    is_known = any(reader.recognizes(source) for source in sources for reader in READERS)
    return read_sources(sources)[1] if is_known else None
