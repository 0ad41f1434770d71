"""Small energy cases, random or built to order, and their answers by enumeration."""

import itertools
import math
import random

import highspy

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


def commitments(terms, periods):
    """Every pattern of hours on that the unit's minimum times and obligations allow, with its start-up cost."""
    starts = terms.get("startup_costs") or [{"hours_offline": 0, "cost": terms.get("startup_cost", 0)}]
    for pattern in itertools.product((False, True), repeat=periods):
        state, hours, cost = terms.get("initial_on", False), terms.get("initial_hours", math.inf), 0
        for period, on in enumerate(pattern):
            if not on and (terms.get("must_run") or terms.get("self_schedule_mw", [0] * periods)[period]):
                break
            if on != state and hours < terms.get("min_up_hours" if state else "min_down_hours", 1):
                break
            if on and not state:
                cost += [starts[0], *(each for each in starts if each["hours_offline"] <= hours)][-1]["cost"]
            state, hours = on, hours + 1 if on == state else 1
        else:
            yield pattern, cost


class PlainProgram:
    """The dispatch of fixed commitments as a textbook writes it. Kelley's cuts take the squares."""

    def __init__(self, periods):
        self.highs, self.periods, self.squares = highspy.Highs(), periods, []
        self.highs.silent()
        self.highs.setOptionValue("threads", 1)
        self.cost = highspy.highs_linear_expression()

    def add_unit(self, terms, pattern, products):
        """For each period: its MW, and its reserve by product."""
        highs, big = self.highs, 1e5
        was_on, before, upward_before = terms.get("initial_on", False), terms.get("initial_mw"), terms.get("initial_mw")
        hours_off = 0 if was_on else terms.get("initial_hours", math.inf)
        fast_mw = terms.get("reserve_mw", 0 if "available_mw" in terms or "self_schedule_mw" in terms else big)
        for period, on in enumerate(pattern):
            most = terms.get("available_mw", [terms["max_mw"]] * self.periods)[period]
            mw, fast, slow = (
                highs.addVariable(-big, big),
                highs.addVariable(0, fast_mw * on),
                highs.addVariable(0, big * on),
            )
            reserve = [fast, 0, slow]
            if on:
                highs.addConstr(mw >= (terms.get("self_schedule_mw", [0] * self.periods)[period] or terms["min_mw"]))
                highs.addConstr(mw + fast + slow <= (most if was_on else min(most, terms.get("startup_mw", big))))
                highs.addConstr(fast + slow <= (terms.get("reserve_30_mw", fast_mw) if products == 3 else fast_mw))
                if was_on and before is not None:
                    highs.addConstr(mw + fast + slow - before <= terms.get("ramp_up_mw", big))
                    highs.addConstr(before - mw <= terms.get("ramp_down_mw", big))
                self._add_cost(terms, mw)
            else:
                highs.addConstr(mw == 0)
                if was_on and upward_before is not None:
                    highs.addConstr(mw + upward_before <= terms.get("shutdown_mw", big))
                quick, minutes = min(most, terms.get("startup_mw", big)), terms.get("start_minutes", 60)
                if minutes <= 30 and hours_off >= terms.get("min_down_hours", 1) and quick >= terms["min_mw"]:
                    reserve[1 if minutes <= 10 else 2] = highs.addVariable(0, quick)
            was_on, before, upward_before, hours_off = on, mw, mw + fast + slow, 0 if on else hours_off + 1
            yield mw, reserve

    def _add_cost(self, terms, mw):
        self.cost += terms.get("no_load_cost", 0) + terms.get("price", 0) * mw
        if terms.get("slope"):
            self.squares.append((mw, terms["slope"], self.highs.addVariable(0)))
            self.cost += self.squares[-1][2]
        if curve := terms.get("cost_curve"):
            above = self.highs.addVariable(-1e7, 1e7)
            for left, right in itertools.pairwise(curve):
                price = (right["cost"] - left["cost"]) / (right["mw"] - left["mw"])
                self.highs.addConstr(above >= left["cost"] + price * (mw - left["mw"]))
            self.cost += above

    def least(self):
        highs = self.highs
        highs.setObjective(self.cost)
        while True:
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
                return math.inf
            assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            least, found = highs.getObjectiveValue(), highs.getSolution().col_value
            under = [
                square >= slope * found[mw.index] * (mw - found[mw.index] / 2)
                for mw, slope, square in self.squares
                if slope * found[mw.index] ** 2 / 2 > found[square.index] + 1e-4
            ]
            if not under:
                return least
            highs.addConstrs(under)


def _products(document):
    order = ["synchronized", "primary", "30-minute"]
    return {order.index(reserve["product"]): reserve["steps"] for reserve in document["reserves"]}


def least_objective(document):
    """Of a random case with one bus, by trying every commitment."""
    load, products, best = document["buses"][0]["load_mw"], _products(document), math.inf
    for choice in itertools.product(*(list(commitments(terms, len(load))) for terms in document["generators"])):
        program = PlainProgram(len(load))
        units = [
            list(program.add_unit(terms, pattern, max(products, default=-1) + 1))
            for terms, (pattern, _) in zip(document["generators"], choice, strict=True)
        ]
        for period, mw in enumerate(load):
            supply = program.highs.addVariable(0, mw)
            program.cost += document["value_of_lost_load"] * supply
            for bid in document["bids"]:
                cleared = (1 if bid["type"] == "increment" else -1) * program.highs.addVariable(0, bid["mw"][period])
                supply, program.cost = supply + cleared, program.cost + bid["price"] * cleared
            program.highs.addConstr(supply + sum(each[period][0] for each in units) == mw)
            for product, steps in products.items():
                short = [program.highs.addVariable(0, step["mw"]) for step in steps]
                program.cost += sum(step["price"] * each for step, each in zip(steps, short, strict=True))
                held = sum(sum(each[period][1][: product + 1]) for each in units)
                program.highs.addConstr(held + sum(short) >= sum(step["mw"] for step in steps))
        best = min(best, program.least() + sum(cost for _, cost in choice))
    return best


def best_profit(document, terms, pricing):
    """Of one unit at a rule's prices, by trying every commitment."""
    lmp, reserve_prices, best = pricing.lmp[terms["bus"]], list(pricing.reserve_price.values()), -math.inf
    for pattern, start_cost in commitments(terms, len(lmp)):
        program = PlainProgram(len(lmp))
        for period, (mw, reserve) in enumerate(program.add_unit(terms, pattern, len(reserve_prices))):
            earned = lmp[period] * mw + sum(
                price[period] * held for price, held in zip(reserve_prices, reserve, strict=False)
            )
            program.cost -= earned
        best = max(best, -program.least() - start_cost)
    return best
