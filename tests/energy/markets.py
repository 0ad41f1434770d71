"""Small energy cases, random or built to order."""

import random

import gridclear

RULES = ["restricted", "integer-relaxation", "relaxed-minimum", "convex-hull"]


def unit(name, max_mw, price, bus="1", **terms):
    return {"name": name, "bus": bus, "max_mw": max_mw, "price": price, **terms}


def line(start, end, limit_mw=None, reactance=0.1, **more):
    return {
        "name": f"{start}-{end}",
        "from_bus": start,
        "to_bus": end,
        "reactance": reactance,
        "limit_mw": limit_mw,
        **more,
    }


def dc_line(start, end, min_mw, max_mw, **more):
    return {"name": f"{start}={end}", "from_bus": start, "to_bus": end, "min_mw": min_mw, "max_mw": max_mw, **more}


def store(name, mw, energy_mwh, bus="1", **terms):
    return {"name": name, "bus": bus, "charge_mw": mw, "discharge_mw": mw, "energy_mwh": energy_mwh, **terms}


def case(load, *generators, **fields):
    """`load` is one bus's list, or a list for each bus."""
    buses = [{"name": name, "load_mw": mw} for name, mw in (load if isinstance(load, dict) else {"1": load}).items()]
    return {"kind": "energy", "gap": 0, "buses": buses, "generators": list(generators), **fields}


def run(*arguments, **fields):
    return gridclear.run(case(*arguments, **fields))


def random_unit(draw, name, bus, periods, quadratic):
    def maybe(chance, **terms):
        return terms if draw.random() < chance else {}

    most = draw.randrange(40, 160, 10)
    least = draw.choice([0, 10, 20, 40, most, -10])
    made = unit(name, most, draw.randrange(5, 60), bus, min_mw=least)
    if quadratic:
        made |= maybe(0.6, slope=draw.choice([0.02, 0.1, 0.5]))
    elif least < most and draw.random() < 0.5:
        price, middle = made.pop("price"), (least + most) / 2
        corners = [(least, 100), (middle, 100 + price * (middle - least))]
        corners.append((most, corners[1][1] + (price + draw.randrange(20)) * (most - middle)))
        made["cost_curve"] = [{"mw": mw, "cost": cost} for mw, cost in corners]
    starts = [
        {"hours_offline": hours, "cost": cost} for hours, cost in ((1, 50), (2, 300), (4, draw.choice([300, 900])))
    ]
    made |= maybe(0.4, startup_costs=starts) or maybe(0.6, startup_cost=draw.randrange(0, 900, 50))
    made |= maybe(0.5, no_load_cost=draw.randrange(0, 400, 25))
    made |= maybe(0.4, ramp_up_mw=draw.randrange(10, 70, 10)) | maybe(0.4, ramp_down_mw=draw.randrange(10, 70, 10))
    made |= maybe(0.3, startup_mw=max(least, 0) + draw.choice([0, 15, 30]))
    made |= maybe(0.3, shutdown_mw=max(least, 0) + draw.choice([0, 15, 30]))
    made |= maybe(0.5, min_up_hours=draw.randint(1, 5)) | maybe(0.5, min_down_hours=draw.randint(1, 3))
    made |= maybe(0.5, initial_hours=draw.randint(1, 3))
    made |= maybe(0.4, initial_on=True, **maybe(0.7, initial_mw=draw.randint(least, most)))
    made |= maybe(0.08, must_run=True)
    made |= maybe(0.15, available_mw=[draw.choice([most, most, most - 20, 5]) for _ in range(periods)])
    made |= maybe(0.08, self_schedule_mw=[draw.choice([0, max(least, 30)]) for _ in range(periods)])
    made |= maybe(0.5, reserve_mw=draw.choice([0, 10, 25]), **maybe(0.5, reserve_30_mw=draw.choice([25, 60])))
    return made | maybe(0.3, start_minutes=draw.choice([10, 30, 60]))


def random_case(seed, units=3, periods=3, network=False):
    """Every feature turns up in some seeds. Load may be shed, and a cheap buyer takes any excess."""
    draw = random.Random(seed)
    buses = ["1", "2", "3", "4"] if network else ["1"]
    quadratic = draw.random() < 0.3
    load = {bus: [draw.randrange(0, 80 * units // len(buses), 5) for _ in range(periods)] for bus in buses}
    made = case(load, pricing=RULES, value_of_lost_load=draw.choice([200, 1000]))
    while len(made["generators"]) < units:
        another = random_unit(draw, f"G{len(made['generators'])}", draw.choice(buses), periods, quadratic)
        try:
            gridclear.parse(case(load, another))
            made["generators"].append(another)
        except gridclear.InputError:
            continue
    made["resources"] = [{"resource": f"{kind} {bus}", "bus": bus} for bus in buses for kind in ("sink", "source")]
    made["bids"] = [
        {"resource": f"{name} {bus}", "type": kind, "mw": [mw] * periods, "price": price}
        for bus in buses
        for name, kind, mw, price in (
            ("sink", "demand", 2000, -50),
            ("sink", "demand", draw.choice([0, 20]), 33.5),
            ("source", "increment", 10 * units, 1500),
        )
    ]
    made["reserves"] = [
        {
            "product": product,
            "steps": [{"mw": draw.choice([10, 40]), "price": 90}, {"mw": 30, "price": draw.choice([0, 12])}],
        }
        for product in ("synchronized", "primary", "30-minute")
        if draw.random() < 0.35
    ]
    if network:
        made["lines"] = [
            line(start, end, draw.choice([None, 20, 40, 70]), draw.choice([0.05, 0.1, 0.2]), emergency_limit_mw=80)
            for start, end in ("12", "23", "34", "41", "13")
        ]
        made["lines"][0]["phase_shift_deg"] = draw.choice([0, 0, 1])
        made["all_outages"] = draw.random() < 0.4
        made["buses"][0]["reference"] = True
        for bus in made["buses"][1:] if draw.random() < 0.4 else ():
            bus["loss_factor"] = draw.choice([-0.02, 0.01, 0.04])
    return made


def random_operations(seed, units=2, periods=3, network=False):
    """The same, with short periods, offers that change, limited energy, storage, DC lines and angle limits."""
    made, draw = random_case(seed, units, periods, network), random.Random(-seed)
    made["period_minutes"] = draw.choice([60, 60, 30, 15])
    hours, buses = made["period_minutes"] / 60, [bus["name"] for bus in made["buses"]]

    def change(terms, period):
        least = draw.choice([0, 20, 35])
        starts = [{"hours_offline": hours, "cost": 20}, {"hours_offline": 2 * hours, "cost": 700}]
        curve = [{"mw": -10, "cost": 0}, {"mw": 45, "cost": 600}, {"mw": 200, "cost": 8000}]
        choices = [
            {"price": draw.randrange(-40, 70)},
            {"cost_curve": curve},
            {"min_mw": least, "max_mw": least + draw.choice([0, 30, 90]), "price": draw.randrange(5, 60)},
            {"max_mw": 0},
            {"no_load_cost": 300},
            draw.choice([{"startup_cost": 10}, {"startup_costs": starts}]),
            {"must_run": not terms.get("must_run")},
        ]
        return {"period": period} | draw.choice(choices) | draw.choice([{}, *choices[4:]][:2])

    for terms in made["generators"]:
        for name in terms.keys() & {"min_up_hours", "min_down_hours", "initial_hours"}:
            terms[name] *= draw.choice([hours, 0.75 * hours])
        tries = [{"by_period": [change(terms, period + 1) for period in range(periods) if draw.random() < 0.5]}]
        tries += [{"daily_energy_mwh": draw.randrange(0, 200, 10) * hours}] * (draw.random() < 0.4)
        for more in [{}, *tries]:
            try:
                gridclear.parse(made | {"generators": [terms | more]})
                terms |= more
            except gridclear.InputError:
                if not more:
                    terms.clear()
                    terms |= unit(f"plain {draw.random():.6f}", 80, 25, buses[0], min_mw=10)
    made["storage"] = [
        store(f"S{number}", draw.choice([20, 50]), 60 * hours, draw.choice(buses), discharge_mw=draw.choice([20, 40]))
        | {"initial_mwh": draw.choice([0, 30, 60]) * hours, "efficiency": draw.choice([1, 0.9, 0.5])}
        | draw.choice([{}, {"final_mwh": 0}, {"price": 4}])
        for number in range(draw.choice([0, 1, 1, 2]))
    ]
    made["bids"][1]["price"] = [draw.choice([-60, 15, 80]) for _ in range(periods)]
    if network:
        made["all_outages"] = False
        made["lines"][1] |= draw.choice([{"max_angle_deg": 0.5}, {"min_angle_deg": -0.4, "max_angle_deg": 2}, {}])
        made["dc_lines"] = [
            dc_line(
                "2", "4", draw.choice([-30, 0, 5]), 25, loss_mw=draw.choice([0, 1]), loss_factor=draw.choice([0, 0.05])
            )
        ]
    return made


def random_real_time(seed):
    """Load that strays from the plan, and units that are derated or trip."""
    ahead, draw = random_operations(seed, units=4, periods=3, network=seed % 2), random.Random(seed)
    for bid in ahead["bids"][2::3]:
        bid["mw"] = [0] * 3
    minutes = ahead["period_minutes"] / draw.choice([1, 3] if ahead["period_minutes"] == 15 else [1, 2])
    count = round(3 * ahead["period_minutes"] / minutes)

    def series(*choices):
        return [draw.choice(choices) for _ in range(count)]

    made = {
        "kind": "real-time",
        "day_ahead": ahead,
        "period_minutes": minutes,
        "look_ahead_minutes": seed % 3 * minutes,
    }
    made["buses"] = [
        {"name": bus["name"], "load_mw": series(20, 40, 90), "forecast_mw": series(30, 50)} for bus in ahead["buses"]
    ]
    made["available"] = [
        {"resource": terms["name"], "available_mw": series(*[terms["max_mw"]] * 3, terms["max_mw"] / 2, 0)}
        | draw.choice([{}, {"forecast_mw": series(terms["max_mw"], 10)}])
        for terms in ahead["generators"]
        if draw.random() < 0.5
    ]
    return made
