"""Forward Capacity Auctions for tests."""

import random

KINDS = ["static", "dynamic", "permanent", "export", "administrative-export", "retirement"]


def old(resource, mw, price=0, delist=None, **fields):
    return {"resource": resource, "status": "existing", "mw": mw, "price": price, "delist": delist, **fields}


def new(resource, mw, price=0, **fields):
    return {"resource": resource, "status": "new", "mw": mw, "price": price, **fields}


def fca(*offers, **fields):
    return {"kind": "isone-fca", "net_icr_mw": 1000, "cone": 5, "start_price": 10, "offers": list(offers), **fields}


def random_years(draw, count):
    return [
        {
            "year": f"Y{number}",
            "new_capacity_required_mw": draw.randint(-12, 4) * 50,
            "permanent_delist_mw": draw.choice((0, 0, 50, 100.5)),
            "rejected_delist_mw": draw.choice((0, 50)),
            "out_of_market_mw": draw.randint(0, 6) * 50,
        }
        for number in range(count)
    ]


def random_zoned_fca(seed):
    draw, case = random.Random(-seed), random_fca(seed)
    zones = [{"name": "Rest"}]
    for name in draw.sample(("A", "B", "C"), draw.randint(1, 3)):
        limit = draw.choice(("local_sourcing_requirement_mw", "maximum_capacity_limit_mw"))
        zones.append({"name": name, limit: draw.choice((50, 100, draw.randint(1, 2500) / 10))})
        if limit.startswith("local") and draw.random() < 0.3:
            zones[-1]["history"] = random_years(draw, 3)
    names = sorted({each["resource"] for each in case["offers"]})
    where = {name: "Rest" if name == "fleet" else draw.choice(zones)["name"] for name in names}
    offers = [each | {"zone": where[each["resource"]]} for each in case["offers"]]
    offers += [old(f"{zone['name']} fleet", draw.choice((10, 40, 100)), zone=zone["name"]) for zone in zones]
    return case | {"zones": zones, "offers": offers, "net_icr_mw": draw.choice((1000, 1200))}


def random_fca(seed):
    """Round sizes and few prices, so that ties and exact fits are common."""
    draw = random.Random(seed)
    prices = [0, 1, 3, 10, 11, *(draw.randint(1, draw.choice((3000, 9000))) / 1000 for _ in range(4))]
    offers = [old("fleet", draw.choice((500, 800, 900, 950, 1000)))]
    for number in range(draw.randint(0, 10)):
        mw, price = draw.choice((0.1, 50, 100, draw.randint(1, 1500) / 10)), draw.choice(prices)
        if draw.random() < 0.6:
            offers.append(old(f"E{number % 4}", mw, price, draw.choice(KINDS), rejected=draw.random() < 0.3))
        else:
            offers.append(new(f"N{number}", mw, price, out_of_market=draw.random() < 0.4))
    past = draw.choice(({}, {}, {"carried_forward_mw": 200}, {"history": random_years(draw, draw.randint(1, 6))}))
    return fca(*offers, price_floor=draw.choice((0, 0, 0, 1, 3)), rounds=draw.choice((1, 7, 10)), **past)
