"""Sample cases for PJM's capacity market."""

import random
from datetime import UTC, datetime, timedelta

from gridclear.examples import pjm_years
from gridclear_schemas.hosting import Document


def election() -> Document:
    """The worked example of LS Power's election model (2017).

    The source gives C to H. The curve, resource I and the prices of A and B are filled in.
    """
    prices = {"A": 10, "B": 20, "C": 39.4, "D": 39.5, "E": 39.7, "F": 39.8, "G": 39.9, "H": 40, "I": 45}
    offers = [("Price takers", 150_000, 0), *((name, 1000, price) for name, price in prices.items())]
    curve = [{"mw": 150_000, "price": 190}, {"mw": 157_600, "price": 0}]
    return {
        "kind": "pjm-bra",
        "delivery_year": "2021/2022",
        "subsidy_rule": "election",
        "zones": [{"name": "RTO", "reference_price": 360, "demand_curve": curve}],
        "resources": [
            {
                "resource": name,
                "participant": f"Owner of {name}",
                "zone": "RTO",
                "subsidized": name in ("A", "B"),
                "provenance": "synthetic",
            }
            for name, _, _ in offers
        ],
        "offers": [{"resource": name, "mw": mw, "price": price} for name, mw, price in offers],
        "elections": [],
    }


def full_size(seed: int = 2021, year: str = "2021/2022") -> Document:
    """PJM's published zones, curves and loads for a delivery year, with thousands of synthetic offers.

    The figures are from PJM Interconnection, RPM Base Residual Auction Planning Parameters and Results. The curve, the
    price cap and the floor of 2028/2029 are second-hand, and its requirements are not yet net of FRR load.
    """
    year = pjm_years.known_year(year)
    case = pjm_years.parameters(year)
    for zone in case["zones"]:
        zone.pop("other_make_whole", None)  # It was paid to the real offers.
    latest = max(row["year"] for row in pjm_years.rows("zones") if "published_price" in row and row["year"] <= year)
    draw = random.Random(seed)
    resources: list[Document] = []
    offers, elections = [], []
    for zone in pjm_years.rows("zones", latest):
        # Near what the zone really cleared, so that the crossing falls on the sloped part of its curve.
        left = 1.12 * zone["own_cleared_mw"]
        while left > 0:
            name = f"Synthetic {zone['name']} {len(resources) + 1}"
            sizes = [round(draw.lognormvariate(3, 1) + 0.1, 1) for _ in range(draw.choice((1, 1, 2, 3)))]
            left -= sum(sizes)
            is_subsidized = draw.random() < 0.012
            resources.append(
                {
                    "resource": name,
                    "participant": f"Synthetic owner {draw.randint(1, 40)}",
                    "zone": zone["name"],
                    "subsidized": is_subsidized,
                    "qualified_mw": round(sum(sizes), 1),
                    "provenance": "synthetic",
                }
            )
            for mw in sizes:
                is_price_taker = is_subsidized or draw.random() < 0.6
                price = 0 if is_price_taker else round(draw.uniform(0, 1.4 * zone["published_price"]), 2)
                offers.append({"resource": name, "mw": mw, "price": price})
            if not is_subsidized and draw.random() < 0.5:
                elections.append({"resource": name})
    return case | {
        "subsidy_rule": "election",
        "balancing_ratio": 0.785,
        "resources": resources,
        "offers": offers,
        "elections": elections,
    }


def replay(year: str = "2021/2022") -> Document:
    """A real auction of PJM's: the MW that cleared in each zone, as price takers, and what each load zone pays.

    The figures are from PJM Interconnection, RPM Base Residual Auction Planning Parameters and Results. Real offers are
    sealed, so a change moves the price along the demand curve, with no answer from supply.
    """
    year = pjm_years.known_year(year, with_results=True)
    zones = {f"Cleared in {zone['name']}": zone for zone in pjm_years.rows("zones", year)}
    return pjm_years.parameters(year) | {
        "subsidy_rule": "none",
        "resources": [{"resource": name, "zone": zone["name"], "provenance": "real"} for name, zone in zones.items()],
        "offers": [{"resource": name, "mw": zone["own_cleared_mw"], "price": 0} for name, zone in zones.items()],
    }


def market_power() -> Document:
    """A synthetic auction with block offers, installed MW, a must-offer and pivotal suppliers."""
    owners = {"East steam": "Big East", "East peaker": "Big East", "East new": "Entrant"}
    west = {f"West {number}": f"West owner {number}" for number in range(1, 13)}
    return {
        "kind": "pjm-bra",
        "delivery_year": "2021/2022",
        "subsidy_rule": "none",
        "zones": [
            {
                "name": "RTO",
                "offer_cap": 120,
                "demand_curve": [{"mw": 4000, "price": 300}, {"mw": 5000, "price": 0}],
            },
            {
                "name": "EAST",
                "parent": "RTO",
                "cetl_mw": 300,
                "demand_curve": [{"mw": 1000, "price": 400}, {"mw": 1400, "price": 0}],
            },
        ],
        "resources": [
            {
                "resource": name,
                "participant": owner,
                "zone": "RTO" if name in west else "EAST",
                "qualified_mw": 600,
                "must_offer": name == "East steam",
                "planned": name == "East new",
                "provenance": "synthetic",
            }
            for name, owner in (owners | west).items()
        ],
        "offers": [
            {"resource": "East steam", "icap_mw": 620, "eford": 0.08, "price": 40},
            {"resource": "East peaker", "mw": 250, "price": 260},
            {"resource": "East new", "mw": 130, "price": 160, "min_mw": 130},
            *({"resource": name, "mw": 600, "price": 40 + 3 * number} for number, name in enumerate(west)),
        ],
    }


def impact_factor() -> Document:
    """LS Power's impact factor (2017), 1,000 of 70,000 MW, with a synthetic curve for the sensitivity."""
    return {
        "kind": "impact-factor",
        "subsidized_mw": 1000,
        "past_cleared_mw": [69_000, 70_000, 71_000],
        "demand_curve": [
            {"mw": 66_000, "price": 480},
            {"mw": 68_000, "price": 240},
            {"mw": 72_000, "price": 0},
        ],
    }


def offer_cap() -> Document:
    """The offer cap from a synthetic history. Net CONE is from Monitoring Analytics (2018)."""
    draw = random.Random(2018)
    history = [
        {
            "delivery_year": f"{year}/{year + 1}",
            "interval": (datetime(year, 7, 20, 18, tzinfo=UTC) + timedelta(minutes=5 * number)).isoformat(),
            "assessed": number < assessed,
            "balancing_ratio": round(draw.uniform(0.74, 0.84), 3),
            "load_mw": draw.randint(135_000, 150_000),
        }
        for year, assessed in ((2014, 24), (2015, 0), (2016, 6))
        for number in range(72)
    ]
    return {
        "kind": "offer-cap",
        "delivery_year": "2020/2021",
        "zones": [{"name": "RTO", "net_cone": 302.63}, {"name": "BGE", "net_cone": 229.94}],
        "resources": [
            {
                "name": "Synthetic combined cycle",
                "zone": "RTO",
                "net_acr": 30,
                "availability": 0.95,
                "provenance": "synthetic",
            },
            {"name": "Synthetic coal", "zone": "BGE", "net_acr": 210, "availability": 0.7, "provenance": "synthetic"},
        ],
        "history": history,
    }


def performance() -> Document:
    """One synthetic hour of assessment intervals: charges and bonuses."""
    starts = [f"2022-01-07T07:{minute:02}:00-05:00" for minute in range(0, 60, 5)]
    fleet = {"Frozen gas": (400, 0), "Nuclear": (1000, 1000), "Coal": (600, 510), "Energy-only wind": (0, 90)}
    return {
        "kind": "performance",
        "delivery_year": "2021/2022",
        "charge_rate_intervals": 360,
        "zones": [{"name": "RTO", "net_cone": 300}],
        "commitments": [
            {"resource": name, "zone": "RTO", "committed_mw": mw, "provenance": "synthetic"}
            for name, (mw, _) in fleet.items()
        ],
        "intervals": [{"start": start} for start in starts],
        "output": [{"resource": name, "start": start, "mw": mw} for name, (_, mw) in fleet.items() for start in starts],
    }
