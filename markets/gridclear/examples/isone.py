"""Sample cases for ISO New England's capacity market."""

from gridclear_schemas.hosting import Document

_SYNTHETIC = {"provenance": "synthetic"}


def fca() -> Document:
    """A Forward Capacity Auction in which out-of-market entry triggers APR-1.

    Net ICR, the existing MW and the out-of-market MW are scenario 2 of ISO New England's Alternative Capacity Price
    Rule (2009). The resources and their bids are synthetic.
    """
    existing, new = {"status": "existing"}, {"status": "new"}
    book: list[tuple[str, str, Document, float, float, str | None]] = [
        ("Baseload fleet", "Granite Power", existing, 20_000, 0, None),
        ("Mid-merit fleet", "Harbor Energy", existing, 11_600, 0, None),
        ("Harbor steam 1", "Harbor Energy", existing | {"rejected": True}, 600, 5.5, "static"),
        ("Hydro export", "Granite Power", existing, 50, 3.1, "export"),
        ("Old oil", "Harbor Energy", existing, 250, 2, "dynamic"),
        ("State wind", "Offshore Trust", new | {"out_of_market": True}, 600, 0, None),
        ("Gas turbine 1", "Newbuild Partners", new, 400, 4.2, None),
        ("Gas turbine 2", "Newbuild Partners", new, 400, 6, None),
        ("Combined cycle", "Granite Power", new, 700, 8.25, None),
    ]
    return {
        "kind": "isone-fca",
        "net_icr_mw": 33_000,
        "cone": 4.918,
        "start_price": 9.836,
        "resources": [
            {"resource": name, "participant": owner, "qualified_mw": mw, **facts, **_SYNTHETIC}
            for name, owner, facts, mw, _, _ in book
        ],
        "offers": [
            {"resource": name, "mw": mw, "price": price, **({"delist": delist} if delist else {})}
            for name, _, _, mw, price, delist in book
        ],
    }


def zones() -> Document:
    """A Forward Capacity Auction with an import-constrained and an export-constrained zone.

    The zones bear the names of ISO New England's. Their limits, the resources and the bids are synthetic.
    """
    book: list[tuple[str, str, str, float, float]] = [
        ("Pool fleet", "Rest-of-Pool", "existing", 21_500, 0),
        ("Pool steam", "Rest-of-Pool", "existing", 900, 3.2),
        ("Pool turbine", "Rest-of-Pool", "new", 800, 5.4),
        ("Connecticut fleet", "Connecticut", "existing", 6_700, 0),
        ("Connecticut turbine 1", "Connecticut", "new", 400, 6.1),
        ("Connecticut turbine 2", "Connecticut", "new", 400, 7.5),
        ("Maine fleet", "Maine", "existing", 3_500, 0),
        ("Maine mill", "Maine", "existing", 600, 2.1),
    ]
    return {
        "kind": "isone-fca",
        "net_icr_mw": 33_000,
        "cone": 4.918,
        "start_price": 9.836,
        "zones": [
            {"name": "Rest-of-Pool"},
            {"name": "Connecticut", "local_sourcing_requirement_mw": 7_000},
            {"name": "Maine", "maximum_capacity_limit_mw": 3_850},
        ],
        "resources": [
            {"resource": name, "participant": f"{zone} Power", "zone": zone, "status": status, "qualified_mw": mw}
            | _SYNTHETIC
            for name, zone, status, mw, _ in book
        ],
        "offers": [
            {"resource": name, "mw": mw, "price": price} | ({"delist": "static"} if price and status != "new" else {})
            for name, _, status, mw, price in book
        ],
    }


def apr_history() -> Document:
    """Twenty years of APR triggers, with the four-year roll-off.

    The figures are the roll-off table of ISO New England's Alternative Capacity Price Rule (2009).
    """
    needs = [-5000, -4000, -3000, -2000, -1520, -1000, -250, -150, -300, -300]
    needs += [100, -1000, -2000, -1200, -600, -500, -1000, -700, 300, -200]
    out_of_market = [2000, 150, 100, 120, 300, 100, 100, 100, 500, 100, 1500, 1000, 100, 0, 100, 600, 100, 0, 0, 0]
    return {
        "kind": "apr-history",
        "roll_off_years": 4,
        "years": [
            {"year": str(year), "new_capacity_required_mw": need, "out_of_market_mw": mw}
            for year, (need, mw) in enumerate(zip(needs, out_of_market, strict=True), 1)
        ],
    }
