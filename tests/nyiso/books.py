"""Spot auctions for tests."""

import random

from gridclear_schemas.nyiso.months import months_after
from tests.books import zone


def point(resource, mw, price=0, participant="RIP", zone="NYC", **fields):
    return {"resource": resource, "participant": participant, "zone": zone, "mw": mw, "price": price, **fields}


def spot(*offers, **fields):
    """The price falls by $0.01 for each MW, from $20 at 0 MW."""
    zones = [zone("NYC", (0, 20), (2000, 0))]
    return {"kind": "nyiso-spot", "month": "2017-07", "zones": zones, "offers": list(offers), **fields}


def history(resource, *awards):
    months = months_after("2014-12", len(awards))
    return [{"resource": resource, "month": m, "cleared_mw": mw} for m, mw in zip(months, awards, strict=True)]


def random_spot(seed):
    """Nested curves with flats and drops, shared PTIDs, part-free resources, and sales ahead."""
    draw = random.Random(seed)
    zones, resources, offers, past = [], [], [], []
    for number in range(draw.randint(1, 4)):
        nested = {"parent": f"Z{draw.randrange(number)}"} if number else {}
        mws = sorted(draw.randint(1, 12 if number else 30) * 10 for _ in range(draw.randint(1, 3)))
        prices = sorted((draw.choice((0, 4, 10, 20, draw.randint(1, 2500) / 100)) for _ in mws), reverse=True)
        posted = {"requirement_mw": mws[0], "reference_price": 9, "max_price": 14, "zero_crossing_pct": 100 + mws[-1]}
        curve = zone("", *zip(mws, prices, strict=True)) if draw.random() < 0.6 else {"curve": posted}
        zones.append({**curve, **nested, "name": f"Z{number}"})
    for number in range(draw.randint(0, 12)):
        name, sizes = (
            f"R{number}",
            [draw.choice((0.1, 10, draw.randint(1, 300) / 10)) for _ in range(draw.randint(0, 3))],
        )
        sold = draw.choice((0, 0, 0, 5))
        resources.append(
            {
                "resource": name,
                "participant": f"P{draw.randrange(4)}",
                "zone": draw.choice(zones)["name"],
                "ptid": draw.choice((None, "X", "X")),
                "qualified_mw": draw.choice((None, round(sum(sizes) + sold + draw.choice((0, 7)), 1))),
                "offer_floor": draw.choice((None, 4, 10, 12.34)),
                "sold_ahead_mw": sold,
                "eligible": None if sizes else number % 2 == 0,
                "shortfall_found": draw.choice((None, "after-auction")) if sold else None,
            }
        )
        offers += [{"resource": name, "mw": mw, "price": draw.choice((0, 0, 4, 10, 15))} for mw in sizes]
        past += history(name, *(draw.choice((0, 3, 10, 10, 40)) for _ in range(draw.choice((0, 11, 15)))))
    affiliates = draw.choice(([], [["P0", "P1"]], [["P0", "P1"], ["P2", "P1"]]))
    return spot(
        *offers, zones=zones, resources=resources, history=past, affiliates=affiliates, floor_enforcement="monitor"
    )
