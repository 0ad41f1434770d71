"""Cases for tests: small ones by hand, and synthetic ones from a seed."""

import random

import pytest

import gridclear


def curve(*points):
    return [{"mw": mw, "price": price} for mw, price in points]


def zone(name, *points, **fields):
    return {"name": name, "demand_curve": curve(*points), **fields}


def offer(resource, mw, price, zone="RTO", **fields):
    return {"resource": resource, "zone": zone, "mw": mw, "price": price, **fields}


def bra(*offers, rule="none", zones=None, **fields):
    zones = zones or [zone("RTO", (100, 300), (200, 0), reference_price=280)]
    case = {"kind": "pjm-bra", "delivery_year": "2021/2022", "subsidy_rule": rule}
    return {**case, "zones": zones, "offers": list(offers), **fields}


def refusal(case):
    with pytest.raises(gridclear.InputError) as caught:
        gridclear.run(case)
    return str(caught.value)


def cleared(result):
    return {name: award.cleared_mw for name, award in result.awards.items()}


def random_book(seed, rule="none", *, blocks=0.0, most_zones=5, caps=False):
    """Nested zones with flats, drops and collars. Prices come from a short list, so that ties are common."""
    draw = random.Random(seed)
    zones, offers, elections = [], [], []
    for number in range(draw.randint(1, most_zones)):
        mws = sorted(draw.randint(20, 160 if number else 400) for _ in range(draw.randint(1, 4)))
        prices = sorted((draw.choice((0, 0, 60, 150, draw.randint(1, 40000) / 100)) for _ in mws), reverse=True)
        prices[0] = max(prices[0], draw.choice((150, 300)))
        nested = {"parent": f"Z{draw.randrange(number)}", "cetl_mw": draw.randint(0, 500) / 10} if number else {}
        zones.append(
            zone(f"Z{number}", *zip(mws, prices, strict=True), reference_price=draw.choice((90, 250)), **nested)
        )
    levels = [0, 60, 150, *(draw.randint(0, 20000) / 100 for _ in range(draw.choice((2, 30))))]
    for number in range(draw.randint(0, 25)):
        facts = {"participant": f"P{draw.randrange(8)}", "subsidized": draw.random() < 0.2}
        where = draw.choice(zones)["name"]
        for _ in range(draw.choice((1, 1, 1, 3))):
            tenths = draw.choice((1, 100, draw.randint(1, 600), draw.randint(1, 600)))
            block = {"min_mw": draw.choice((tenths, draw.randint(1, tenths))) / 10} if draw.random() < blocks else {}
            offers.append(offer(f"R{number}", tenths / 10, draw.choice(levels), where, **facts, **block))
        if not facts["subsidized"] and draw.random() < 0.3:
            elections.append(f"R{number}")
    if caps:
        zones[0]["offer_cap"] = 70
    collar = draw.choice(({}, {}, {}, {"price_cap": 150}, {"price_cap": 200.5, "price_floor": 60}))
    return bra(*offers, rule=rule, zones=zones, elections=elections, **collar)
