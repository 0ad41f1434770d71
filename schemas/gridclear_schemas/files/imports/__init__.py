"""An operator's or a benchmark's own files, turned into a case. The content tells the format."""

from collections.abc import Sequence
from datetime import date

from gridclear_schemas.errors import InputError, Problem
from gridclear_schemas.files.imports.benchmarks import MATPOWER, PGLIB_UC
from gridclear_schemas.files.imports.isone_offers import ISONE_OFFERS
from gridclear_schemas.files.imports.pjm import PJM
from gridclear_schemas.files.imports.reader import Imported, Reader, Source
from gridclear_schemas.files.imports.rts_gmlc import RTS_GMLC
from gridclear_schemas.validation import located

READERS = (PJM, MATPOWER, PGLIB_UC, ISONE_OFFERS, RTS_GMLC)


def read_sources(sources: Sequence[Source], day: date | None = None) -> tuple[Reader, Imported]:
    """Files of one format make one case."""
    if not sources:
        raise InputError("name at least one file to import")
    reader, *others = (_reader_of(source) for source in sources)
    for source, other in zip(sources[1:], others, strict=True):
        if other is not reader:
            raise source.fault(f"is {other.format}, but {sources[0].name} is {reader.format}; import them apart")
    if len(sources) > 1 and not reader.takes_several:
        raise sources[1].fault(f"would make a second case; import {reader.format} alone")
    if day and not reader.takes_day:
        raise InputError(Problem(f"{reader.format} has no days to choose from", column="day"))
    try:
        return reader, reader.read(sources, day)
    except InputError as error:
        raise InputError(located(error.problems, {}, str(sources[0].path))) from None


def _reader_of(source: Source) -> Reader:
    if reader := next((each for each in READERS if each.recognizes(source)), None):
        return reader
    what = "a folder of no known format" if source.path.is_dir() else "of no known format"
    raise source.fault(f"is {what}; these can be imported: {'; '.join(each.format for each in READERS)}")
