"""The market rules as a library: one case in, one checked result out."""

from gridclear.engine import VERSION as __version__
from gridclear.engine import VerificationError, check, compare, load, parse, run
from gridclear.importing import ImportedCase, import_files
from gridclear.studies.difference import diff
from gridclear_schemas.base import Case, Result
from gridclear_schemas.errors import InputError, Problem

__all__ = [
    "Case",
    "ImportedCase",
    "InputError",
    "Problem",
    "Result",
    "VerificationError",
    "__version__",
    "check",
    "compare",
    "diff",
    "import_files",
    "load",
    "parse",
    "run",
]
