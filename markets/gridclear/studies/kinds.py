"""The sweep as a kind of case."""

from gridclear.kind import Kind, Step
from gridclear.studies.case import SweepCase
from gridclear.studies.points import failed_point, run_point, tabulate
from gridclear.verify.sweep import check_sweep
from gridclear_schemas.sweep import SweepResult

SWEEP = Kind(
    SweepCase,
    SweepResult,
    steps=(Step("points", run_point, parts=lambda sweep: sweep.points, lost=failed_point), Step("table", tabulate)),
    check=check_sweep,
    is_long=True,
    rules_version=2,
)
