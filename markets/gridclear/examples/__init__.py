"""Sample cases. Each is a function whose docstring says where its figures come from."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridclear.examples import energy, isone, nyiso, pjm, sweeps
from gridclear.registry import kind_of
from gridclear_schemas.errors import InputError, Problem, suggestion
from gridclear_schemas.files.writers import write_case

EXAMPLES: dict[str, Callable[[], dict[str, Any]]] = {
    "election": pjm.election,
    "pjm-bra": pjm.full_size,
    "pjm-replay": pjm.replay,
    "market-power": pjm.market_power,
    "impact-factor": pjm.impact_factor,
    "offer-cap": pjm.offer_cap,
    "performance": pjm.performance,
    "isone-fca": isone.fca,
    "isone-zones": isone.zones,
    "apr-history": isone.apr_history,
    "scr-floor": nyiso.scr_floor,
    "nyiso-spot": nyiso.spot,
    "should-i-elect": sweeps.should_i_elect,
    "energy": energy.three_bus,
    "energy-day": energy.day,
    "real-time": energy.real_time,
    "security": energy.security,
    "shortage": energy.shortage,
    "ordc": energy.ordc,
    "cost-impact": energy.cost_impact,
}
_BY_YEAR: dict[str, Callable[..., dict[str, Any]]] = {"pjm-bra": pjm.full_size, "pjm-replay": pjm.replay}


def write_example(name: str, folder: Path, year: str | None = None) -> Path:
    if name not in EXAMPLES:
        raise InputError(f"{name!r} is not an example{suggestion(name, EXAMPLES)}")
    if year is not None and name not in _BY_YEAR:
        raise InputError(Problem(f"only {' and '.join(_BY_YEAR)} come for several years", column="year"))
    case = EXAMPLES[name]() if year is None else _BY_YEAR[name](year=year)
    return write_case(case, kind_of(case).case, folder, {"README.txt": f"{inspect.getdoc(EXAMPLES[name])}\n".encode()})
