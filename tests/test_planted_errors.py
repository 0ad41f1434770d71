"""No field of a capacity market's result can be wrong unnoticed."""

import pytest

from gridclear.examples import isone, nyiso, pjm
from tests.books import bra, offer, zone
from tests.isone.books import fca, old
from tests.planting import unnoticed_errors

LOADS = [
    {"name": "West", "zone": "RTO", "peak_load_mw": 100, "prd_mw": 2},
    {"name": "Coast", "zone": "RTO", "peak_load_mw": 60, "holds": "EAST", "rest_cleared_mw": 10},
]
LUMPY = bra(
    offer("west", 100, 0),
    offer("steam", 40, 140, min_mw=40),
    offer("huge", 200, 100, min_mw=200),
    offer("east", 30, 200, "EAST", min_mw=20),
    offer("solar", 20, 0, subsidized=True),
    zones=[
        zone("RTO", (100, 300), (200, 0), reference_price=290),
        zone("EAST", (10, 300), (50, 0), parent="RTO", cetl_mw=0, ictr_mw=3),
    ],
    load_zones=LOADS,
    price_cap=280,
    price_floor=10,
)
CASES = {
    **{rule: LUMPY | {"subsidy_rule": rule} for rule in ("none", "mopr", "election", "repricing", "pro-rata")},
    "steps": pjm.election(),
    "market-power": pjm.market_power(),
    "pjm-compare": LUMPY | {"kind": "pjm-compare"},
    "impact-factor": pjm.impact_factor(),
    "offer-cap": pjm.offer_cap(),
    "performance": pjm.performance(),
    "apr-1": isone.fca(),
    "apr-3": fca(old("fleet", 1000), old("A", 200, 6, "static", rejected=True), commitment_period="2012/2013"),
    "isone-zones": isone.zones(),
    "apr-history": isone.apr_history(),
    "scr-floor": nyiso.scr_floor(),
    "nyiso-spot": nyiso.spot(),
}


@pytest.mark.parametrize("name", CASES)
def test_the_checker_notices_an_error_in_any_field(name):
    assert unnoticed_errors(CASES[name]) == []
