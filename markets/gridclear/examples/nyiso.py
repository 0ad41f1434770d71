"""Sample cases for NYISO's Special Case Resources."""

from gridclear_schemas.hosting import Document
from gridclear_schemas.nyiso.months import months_after

_SUMMER = range(5, 11)
_SYNTHETIC = {"provenance": "synthetic"}


def forecast(enrolled_on: str) -> list[Document]:
    """The source's $130/kW-year, in a synthetic seasonal shape."""
    months = months_after(enrolled_on)
    return [
        {"month": month, "price": 15 if int(month[5:]) in _SUMMER else 7 - (month[5:] in ("03", "04"))}
        for month in months
    ]


def scr_floor() -> Document:
    """The offer floor test of new Special Case Resources.

    The forecast's sum, the benefits and the first three contracts are the examples of NYISO's Buyer-side Mitigation
    Examination of New Special Case Resources (2015). The names, the MW, the monthly shape and the rest are synthetic.
    """
    benefits = [
        {"program": "CSRP", "rate": 10, "performance_factor_pct": 85, "share_pct": 80, "months": 5},
        {"program": "DLRP", "rate": 6, "performance_factor_pct": 95, "share_pct": 90, "months": 5},
    ]
    shared = {"revenue_share_pct": 75, "benefits": benefits, **_SYNTHETIC}
    minimums = shared | {"guaranteed_summer": 5, "guaranteed_winter": 1.5}
    return {
        "kind": "scr-floor",
        "monthly_forecast": forecast("2015-06"),
        "enrollments": [
            {"resource": "Midtown offices", "zone": "J", "mw": 4, **shared},
            {"resource": "Queens cold store", "zone": "J", "mw": 2.5, **minimums},
            {"resource": "Hudson plant", "zone": "G", "mw": 6, **minimums},
            {"resource": "Brooklyn campus", "zone": "J", "mw": 12, **minimums, "guaranteed_summer": 12},
            {"resource": "Finger Lakes mill", "zone": "C", "mw": 9, "revenue_share_pct": 80, **_SYNTHETIC},
            {"resource": "Bronx depot", "zone": "J", "mw": 1.5, **_SYNTHETIC},
        ],
    }


def spot() -> Document:
    """An ICAP spot auction in which an aggregator offers under its floor, and pays the Attachment H penalty.

    The rule is from NYISO's Buyer-side Mitigation Examination of New Special Case Resources (2015). The curves and
    the offers are synthetic.
    """

    def zone(name: str, parent: str | None, *figures: float) -> Document:
        names = ("requirement_mw", "reference_price", "max_price", "zero_crossing_pct")
        return {"name": name, **({"parent": parent} if parent else {}), "curve": dict(zip(names, figures, strict=True))}

    book: list[tuple[str, str, str, float, float, Document]] = [
        ("Upstate fleet", "Northern Power", "NYCA", 21_000, 0, {}),
        ("Upstate peakers", "Northern Power", "NYCA", 900, 5.5, {}),
        ("Valley fleet", "Valley Energy", "G-J", 5000, 0, {}),
        ("City fleet", "City Generation", "NYC", 8800, 0, {}),
        ("City peaker", "Flex Generation", "NYC", 300, 0, {}),
        ("Established SCRs", "Flex Demand", "NYC", 60, 0, {"ptid": "NYC-1"}),
        ("New SCRs", "Flex Demand", "NYC", 100, 0, {"ptid": "NYC-1", "offer_floor": 16}),
        ("Valley SCRs", "Valley Energy", "G-J", 20, 6, {"offer_floor": 6, "sold_ahead_mw": 5}),
    ]
    return {
        "kind": "nyiso-spot",
        "month": "2015-07",
        "floor_enforcement": "monitor",
        "affiliates": [["Flex Demand", "Flex Generation"]],
        "zones": [
            zone("NYCA", None, 33_000, 9, 14, 112),
            zone("G-J", "NYCA", 13_400, 12.5, 20, 115),
            zone("NYC", "G-J", 8600, 19, 26, 118),
        ],
        "resources": [
            {"resource": name, "participant": owner, "zone": where, "qualified_mw": mw, **facts, **_SYNTHETIC}
            for name, owner, where, mw, _, facts in book
        ],
        "offers": [{"resource": name, "mw": mw, "price": price} for name, _, _, mw, price, _ in book],
    }
