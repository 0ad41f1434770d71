"""Every kind of case. A kind's module loads only when a case asks for it."""

from collections.abc import Mapping
from pkgutil import resolve_name
from threading import RLock

from gridclear.kind import Kind
from gridclear_schemas.errors import InputError, Problem, shown, suggestion

KINDS = {
    "pjm-bra": "gridclear.pjm.kinds:BRA",
    "pjm-compare": "gridclear.pjm.kinds:COMPARE",
    "impact-factor": "gridclear.pjm.kinds:IMPACT_FACTOR",
    "offer-cap": "gridclear.pjm.kinds:OFFER_CAP",
    "performance": "gridclear.pjm.kinds:PERFORMANCE",
    "isone-fca": "gridclear.isone.kinds:FCA",
    "apr-history": "gridclear.isone.kinds:APR_HISTORY",
    "scr-floor": "gridclear.nyiso.kinds:SCR_FLOOR",
    "nyiso-spot": "gridclear.nyiso.kinds:SPOT",
    "sweep": "gridclear.studies.kinds:SWEEP",
    "energy": "gridclear.energy.kinds:ENERGY",
    "real-time": "gridclear.energy.real_time.kinds:REAL_TIME",
    "ordc": "gridclear.energy.kinds:ORDC",
    "cost-impact": "gridclear.energy.cost_impact.kinds:COST_IMPACT",
}
BOOKS = ("offers", "elections", "bids", "storage_offers")
"""Every table that participants send to some kind of auction. Each has its routes."""
# Threads that import two markets at once can each be handed a half-loaded package that both need.
_loading = RLock()


def kind_named(name: str) -> Kind:
    with _loading:
        kind: Kind = resolve_name(KINDS[name])
    return kind


def kind_of(document: object) -> Kind:
    """The kind of a document that is not yet validated."""
    if not isinstance(document, Mapping):
        raise InputError("a case must be a JSON object with a `kind`")
    name = document.get("kind")
    if name is None:
        raise InputError(Problem(f"is missing; use one of {', '.join(KINDS)}", column="kind"))
    if not isinstance(name, str) or name not in KINDS:
        raise InputError(Problem(f"{shown(name)} is not a known kind{suggestion(str(name), KINDS)}", column="kind"))
    return kind_named(name)
