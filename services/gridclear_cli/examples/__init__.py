"""Sample cases. Each is a function whose docstring says where its figures come from."""

import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridclear_cli.examples import energy, isone, nyiso, pjm, sweeps
from gridclear_cli.output import write_files
from gridclear_schemas.base import Column, Table
from gridclear_schemas.errors import InputError, suggestion
from gridclear_schemas.files.writers import to_csv

EXAMPLES: dict[str, Callable[[], dict[str, Any]]] = {
    "election": pjm.election,
    "pjm-bra": pjm.full_size,
    "market-power": pjm.market_power,
    "impact-factor": pjm.impact_factor,
    "offer-cap": pjm.offer_cap,
    "performance": pjm.performance,
    "isone-fca": isone.fca,
    "apr-history": isone.apr_history,
    "scr-floor": nyiso.scr_floor,
    "nyiso-spot": nyiso.spot,
    "should-i-elect": sweeps.should_i_elect,
    "energy": energy.three_bus,
    "energy-day": energy.day,
    "security": energy.security,
    "shortage": energy.shortage,
    "ordc": energy.ordc,
    "cost-impact": energy.cost_impact,
}


def write_example(name: str, folder: Path) -> Path:
    if name not in EXAMPLES:
        raise InputError(f"{name!r} is not an example{suggestion(name, EXAMPLES)}")
    return write_case(EXAMPLES[name](), folder, {"README.txt": f"{inspect.getdoc(EXAMPLES[name])}\n".encode()})


def write_case(case: dict[str, Any], folder: Path, other_files: dict[str, bytes] | None = None) -> Path:
    """Write the case, with each flat table as a CSV file beside it."""
    from gridclear.registry import kind_of

    case, files = dict(case), dict(other_files or {})
    for table, row in kind_of(case).case.table_rows().items():
        rows = [_spread(each) for each in case.get(table, ())]
        if table not in case or any(isinstance(cell, list | dict) for each in rows for cell in each.values()):
            continue
        columns = list(dict.fromkeys(column for each in rows for column in each)) or list(row.model_fields)
        cells = [[each.get(column) for column in columns] for each in rows]
        case[table] = f"{table}.csv"
        files[case[table]] = to_csv(Table(table, [Column(column) for column in columns], cells))
    write_files(folder, {"case.json": f"{json.dumps(case, indent=2)}\n".encode(), **files}, overwrite=False)
    return folder / "case.json"


def _spread(row: dict[str, Any]) -> dict[str, Any]:
    """A list of numbers goes into numbered columns."""
    cells: dict[str, Any] = {}
    for name, cell in row.items():
        if isinstance(cell, list) and cell and all(isinstance(item, int | float) for item in cell):
            cells |= {f"{name} {number}": item for number, item in enumerate(cell, 1)}
        else:
            cells[name] = cell
    return cells
