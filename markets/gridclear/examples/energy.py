"""Sample cases of the energy market."""

import math

from gridclear.examples import pjm
from gridclear_schemas.hosting import Document

_RULES = ["restricted", "integer-relaxation", "relaxed-minimum", "convex-hull"]


def three_bus() -> Document:
    """A block-loaded unit behind a full line, under four pricing rules.

    Example 1 of PJM, Proposed Enhancements to Energy Price Formation, 2017, appendix B.
    """
    return {
        "kind": "energy",
        "pricing": _RULES,
        "buses": [{"name": name, "load_mw": [mw]} for name, mw in (("1", 600), ("2", 0), ("3", 100))],
        "lines": [_line("1", "2", 0.1, 1000), _line("2", "3", 0.1, 1000), _line("1", "3", 0.1, 50)],
        "resources": [
            {"resource": name, "participant": f"Owner of {name}", "bus": bus}
            for name, bus in (("G1", "1"), ("G2", "2"), ("G3", "3"), ("G4", "3"))
        ],
        "offers": [
            {"resource": "G1", "min_mw": 0, "max_mw": 500, "price": 20, "slope": 0.1},
            {"resource": "G2", "min_mw": 100, "max_mw": 100, "price": 75, "startup_cost": 100},
            {"resource": "G3", "min_mw": 0, "max_mw": 1000, "price": 20, "slope": 0.1},
            {"resource": "G4", "min_mw": 100, "max_mw": 100, "price": 40, "startup_cost": 100},
        ],
    }


def _line(start: str, end: str, reactance: float, limit_mw: float) -> Document:
    return {"name": f"{start}-{end}", "from_bus": start, "to_bus": end, "reactance": reactance, "limit_mw": limit_mw}


def _day(peak_mw: float, scale: float = 1) -> Document:
    """Four buses in a ring, with cheap supply in the west and the load in the east. `scale` multiplies the MW."""
    shape = [0.8 - 0.2 * math.cos(2 * math.pi * (hour - 4) / 24) for hour in range(24)]
    shares = {"West": 0.1, "North": 0.2, "East": 0.5, "South": 0.2}
    units = [
        # Name, bus, owner, minimum, maximum, price, no-load cost, start-up cost, ramp, hours up and down.
        ("Nuclear", "West", "Western Power", 500, 500, 9, 0, 90_000, None, 24),
        ("Coal 1", "West", "Western Power", 160, 400, 22, 900, 14_000, 120, 8),
        ("Coal 2", "North", "Northern Energy", 120, 300, 25, 800, 10_000, 100, 8),
        ("Combined cycle 1", "South", "Southern Gas", 150, 350, 29, 1_100, 6_000, 200, 4),
        ("Combined cycle 2", "East", "Eastern Gas", 130, 300, 33, 1_000, 5_000, 200, 4),
        ("Turbine 1", "East", "Eastern Gas", 80, 100, 48, 300, 900, None, 1),
        ("Turbine 2", "East", "Eastern Gas", 60, 60, 55, 200, 500, None, 1),
        ("Turbine 3", "South", "Southern Gas", 70, 120, 61, 350, 1_000, None, 2),
        ("Turbine 4", "East", "Northern Energy", 50, 150, 74, 400, 1_200, None, 1),
    ]
    offers: list[Document] = []
    for name, _, _, least, most, price, no_load, start, ramp, hours in units:
        offer = {"resource": name, "min_mw": least * scale, "max_mw": most * scale, "price": price}
        offer |= {"no_load_cost": no_load * scale, "startup_cost": start * scale, "min_up_hours": hours}
        offer |= {"min_down_hours": hours, "initial_on": hours >= 8}
        offer |= {"ramp_up_mw": ramp * scale, "ramp_down_mw": ramp * scale} if ramp else {}
        offers.append(offer | ({"start_minutes": 10} if hours == 1 else {}))
    wind = [round(scale * (150 + 110 * math.cos(2 * math.pi * hour / 24))) for hour in range(24)]
    offers.append({"resource": "Wind", "max_mw": 300 * scale, "price": 0, "available_mw": wind})
    places = [unit[:3] for unit in units] + [("Wind", "North", "Northern Energy")]
    ring = (("West", "North", 600), ("North", "East", 650), ("West", "South", 600), ("South", "East", 650))
    return {
        "kind": "energy",
        "buses": [
            {"name": bus, "load_mw": [round(peak_mw * scale * share * level) for level in shape]}
            for bus, share in shares.items()
        ],
        "lines": [_line(start, end, 0.05, limit * scale) for start, end, limit in ring],
        "resources": [{"resource": name, "participant": owner, "bus": bus} for name, bus, owner in places],
        "offers": offers,
    }


def day() -> Document:
    """A day of ten units, price-sensitive demand and a virtual bid, up to convex hull prices. Synthetic."""
    case = _day(2000)
    case["resources"] += [
        {"resource": "Smelter", "participant": "Eastern Metals", "bus": "East"},
        {"resource": "Virtual supply", "participant": "Hub Trading", "bus": "South"},
    ]
    bids = [
        {"resource": "Smelter", "type": "demand", "mw": [40] * 24, "price": 45},
        {"resource": "Virtual supply", "type": "increment", "mw": [20] * 24, "price": 38},
    ]
    return case | {"pricing": _RULES, "bids": bids}


def real_time() -> Document:
    """A synthetic day on which the wind fails in the afternoon and a coal unit is derated at 17:00, in half hours.

    Turbines start to fill the gap. The make-whole that they need differs by pricing rule.
    """
    ahead: Document = _day(1600) | {"gap": 0.001, "value_of_lost_load": 2000}
    ahead["storage"] = [{"name": "Battery", "bus": "East", "charge_mw": 50, "discharge_mw": 50, "energy_mwh": 150}]
    ahead["storage"][0] |= {"participant": "Eastern Gas", "efficiency": 0.87}
    halves = range(48)
    wind = [ahead["offers"][-1]["available_mw"][half // 2] // (3 if 26 <= half < 40 else 1) for half in halves]
    return {
        "kind": "real-time",
        "period_minutes": 30,
        "look_ahead_minutes": 60,
        "pricing": _RULES,
        "make_whole_for_outages": False,
        "day_ahead": ahead,
        "buses": [
            {"name": bus["name"], "load_mw": [bus["load_mw"][half // 2] + half % 5 * 2 for half in halves]}
            for bus in ahead["buses"]
        ],
        "available": [
            {"resource": "Wind", "available_mw": wind},
            {"resource": "Coal 2", "available_mw": [300 if half < 34 else 220 for half in halves]},
        ],
    }


def security() -> Document:
    """The same network, dispatched to withstand the loss of any one line. Synthetic."""
    case = _day(1900)
    for line in case["lines"]:
        line["emergency_limit_mw"] = line["limit_mw"] + 150
    return case | {"pricing": _RULES[:2], "all_outages": True}


def shortage() -> Document:
    """A hot day on which three nested reserves run short, and then some load is shed. Synthetic."""
    risk = {"value_of_lost_load": 1000, "minimum_reserve_mw": 300, "error_std_mw": 60, "step_count": 6}
    reserves = [
        {"product": "synchronized", "contingency_pct": 40, "step_2a_mw": 50, "step_2b_mw": [0] * 14 + [30] * 10},
        {"product": "primary", "contingency_pct": 60, "step_2a_mw": 50},
        {"product": "30-minute", "ordc": risk},
    ]
    return _day(2400) | {"gap": 0.005, "value_of_lost_load": 9000, "reserves": reserves}


def ordc() -> Document:
    """A reserve demand curve from the value of lost load and a normal forecast error. Synthetic."""
    return {
        "kind": "ordc",
        "value_of_lost_load": 9000,
        "minimum_reserve_mw": 1400,
        "error_std_mw": 600,
        "step_count": 12,
        "at_mw": list(range(1000, 4000, 200)),
    }


def cost_impact() -> Document:
    """What relaxing minimums costs load in energy, and saves it in capacity.

    The method is that of PJM, Proposed Enhancements to Energy Price Formation, 2017, appendix D. The days and the
    capacity offers are synthetic; the capacity auction's parameters are those that PJM published for 2021/2022.
    """
    seasons = (("mild", 185, 1500), ("cold", 90, 1850), ("hot", 90, 2100))
    return {
        "kind": "cost-impact",
        "offer_share_pct": 50,
        "reference_unit": "Combined cycle 2",
        "accreditation_factor": 0.94,
        "days": [{"name": name, "occurrences": count, "case": _day(peak, 65)} for name, count, peak in seasons],
        "capacity": pjm.full_size(),
    }
