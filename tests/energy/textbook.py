"""The answers to small cases, by enumeration and a model that shares nothing with the product's."""

import itertools
import math

import highspy

_DISPLACED = {
    "price": ["cost_curve"],
    "cost_curve": ["price", "slope"],
    "startup_cost": ["startup_costs"],
    "startup_costs": ["startup_cost"],
}


def in_period(terms, period):
    changes = next((row for row in terms.get("by_period", ()) if row["period"] == period + 1), {})
    gone = [name for field in changes for name in _DISPLACED.get(field, ())]
    return {name: value for name, value in terms.items() if name not in gone} | changes


def hours_of(document):
    return document.get("period_minutes", 60) / 60


def _time_before(terms, hours):
    return terms["initial_hours"] // hours * hours if "initial_hours" in terms else math.inf


def commitments(terms, periods, hours):
    """Every pattern of periods on that the unit's minimum times and obligations allow, with its start-up cost."""
    for pattern in itertools.product((False, True), repeat=periods):
        state, time, cost = terms.get("initial_on", False), _time_before(terms, hours), 0
        for period, on in enumerate(pattern):
            now = in_period(terms, period)
            starts = now.get("startup_costs") or [{"hours_offline": 0, "cost": now.get("startup_cost", 0)}]
            if not on and (now.get("must_run") or terms.get("self_schedule_mw", [0] * periods)[period]):
                break
            if on != state and time < terms.get("min_up_hours" if state else "min_down_hours", 1):
                break
            if on and not state:
                cost += [starts[0], *(each for each in starts if each["hours_offline"] <= time)][-1]["cost"]
            state, time = on, time + hours if on == state else hours
        else:
            yield pattern, cost


class PlainProgram:
    """The dispatch of fixed commitments as a textbook writes it. `cost` is $/h. Kelley's cuts take the squares."""

    def __init__(self, periods, hours):
        self.highs, self.periods, self.hours, self.squares = highspy.Highs(), periods, hours, []
        self.highs.silent()
        self.highs.setOptionValue("threads", 1)
        self.highs.setOptionValue("mip_rel_gap", 0)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        self.cost = highspy.highs_linear_expression()

    def add_unit(self, terms, pattern, products):
        """For each period: its MW, and its reserve by product."""
        highs, big = self.highs, 1e5
        was_on, before, upward_before = terms.get("initial_on", False), terms.get("initial_mw"), terms.get("initial_mw")
        hours_off = 0 if was_on else _time_before(terms, self.hours)
        made = []
        fast_mw = terms.get("reserve_mw", 0 if "available_mw" in terms or "self_schedule_mw" in terms else big)
        for period, on in enumerate(pattern):
            now = in_period(terms, period)
            most = min(now["max_mw"], terms.get("available_mw", [big] * self.periods)[period])
            mw, fast, slow = (
                highs.addVariable(-big, big),
                highs.addVariable(0, fast_mw * on),
                highs.addVariable(0, big * on),
            )
            reserve = [fast, 0, slow]
            if on:
                highs.addConstr(mw >= (terms.get("self_schedule_mw", [0] * self.periods)[period] or now["min_mw"]))
                highs.addConstr(mw + fast + slow <= (most if was_on else min(most, terms.get("startup_mw", big))))
                highs.addConstr(fast + slow <= (terms.get("reserve_30_mw", fast_mw) if products == 3 else fast_mw))
                if was_on and before is not None:
                    highs.addConstr(mw + fast + slow - before <= self.hours * terms.get("ramp_up_mw", big))
                    highs.addConstr(before - mw <= self.hours * terms.get("ramp_down_mw", big))
                self._add_cost(now, mw)
            else:
                highs.addConstr(mw == 0)
                if was_on and upward_before is not None:
                    highs.addConstr(mw + upward_before <= terms.get("shutdown_mw", big))
                quick, minutes = min(most, terms.get("startup_mw", big)), terms.get("start_minutes", 60)
                if minutes <= 30 and hours_off >= terms.get("min_down_hours", 1) and quick >= now["min_mw"]:
                    reserve[1 if minutes <= 10 else 2] = highs.addVariable(0, quick)
            was_on, before, upward_before, hours_off = on, mw, mw + fast + slow, 0 if on else hours_off + self.hours
            made.append(mw)
            yield mw, reserve
        highs.addConstr(self.hours * sum(made) <= terms.get("daily_energy_mwh", big))

    def add_storage(self, terms):
        highs, stored = self.highs, terms["initial_mwh"]
        for _ in range(self.periods):
            taken, given, is_charging = highs.addVariable(0), highs.addVariable(0), highs.addBinary()
            highs.addConstr(taken <= terms["charge_mw"] * is_charging)
            highs.addConstr(given <= terms["discharge_mw"] * (1 - is_charging))
            stored = stored + self.hours * (terms["efficiency"] * taken - given)
            highs.addConstrs([stored >= 0, stored <= terms["energy_mwh"]])
            self.cost += terms.get("price", 0) * given
            yield given - taken, [0, 0, 0]
        highs.addConstr(stored >= terms.get("final_mwh", terms["initial_mwh"]))

    def balance(self, document, surplus):
        """`surplus` is by bus, in one period. The first bus takes up the losses."""
        highs, angle = self.highs, {name: self.highs.addVariable(-1e4, 1e4) for name in surplus}
        for line in document.get("dc_lines", ()):
            sent = highs.addVariable(line["min_mw"], line["max_mw"])
            surplus[line["from_bus"]] = surplus[line["from_bus"]] - sent
            surplus[line["to_bus"]] = surplus[line["to_bus"]] + (1 - line["loss_factor"]) * sent - line["loss_mw"]
        lost = sum(bus.get("loss_factor", 0) * surplus[bus["name"]] for bus in document["buses"])
        for line in document.get("lines", ()):
            across = angle[line["from_bus"]] - angle[line["to_bus"]]
            flow = (across - line.get("phase_shift_deg", 0)) * (math.pi / 180 * 100 / line["reactance"])
            highs.addConstrs([flow <= (line["limit_mw"] or 1e5), flow >= -(line["limit_mw"] or 1e5)])
            highs.addConstrs([across >= line.get("min_angle_deg", -1e4), across <= line.get("max_angle_deg", 1e4)])
            surplus[line["from_bus"]], surplus[line["to_bus"]] = (
                surplus[line["from_bus"]] - flow,
                surplus[line["to_bus"]] + flow,
            )
        highs.addConstrs([left == (0 if at else lost) for at, left in enumerate(surplus.values())])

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
                return least * self.hours
            highs.addConstrs(under)


def _products(document):
    order = ["synchronized", "primary", "30-minute"]
    return {order.index(reserve["product"]): reserve["steps"] for reserve in document["reserves"]}


def least_objective(document):
    """Of a random case with no outages, by trying every commitment."""
    periods, hours, products, best = (
        len(document["buses"][0]["load_mw"]),
        hours_of(document),
        _products(document),
        math.inf,
    )
    places = {each["resource"]: each["bus"] for each in document["resources"]}
    for choice in itertools.product(*(list(commitments(terms, periods, hours)) for terms in document["generators"])):
        program = PlainProgram(periods, hours)
        units = [
            (terms["bus"], list(program.add_unit(terms, pattern, max(products, default=-1) + 1)))
            for terms, (pattern, _) in zip(document["generators"], choice, strict=True)
        ]
        units += [(terms["bus"], list(program.add_storage(terms))) for terms in document.get("storage", ())]
        for period in range(periods):
            surplus = {}
            for bus in document["buses"]:
                shed = program.highs.addVariable(0, bus["load_mw"][period])
                program.cost += document["value_of_lost_load"] * shed
                made = sum(each[period][0] for at, each in units if at == bus["name"])
                surplus[bus["name"]] = shed + made - bus["load_mw"][period]
            for bid in document["bids"]:
                cleared = (1 if bid["type"] == "increment" else -1) * program.highs.addVariable(0, bid["mw"][period])
                surplus[places[bid["resource"]]] = surplus[places[bid["resource"]]] + cleared
                program.cost += (bid["price"][period] if isinstance(bid["price"], list) else bid["price"]) * cleared
            program.balance(document, surplus)
            for product, steps in products.items():
                short = [program.highs.addVariable(0, step["mw"]) for step in steps]
                program.cost += sum(step["price"] * each for step, each in zip(steps, short, strict=True))
                held = sum(sum(each[period][1][: product + 1]) for _, each in units)
                program.highs.addConstr(held + sum(short) >= sum(step["mw"] for step in steps))
        best = min(best, program.least() + sum(cost for _, cost in choice))
    return best


def best_profit(document, terms, pricing):
    """Of one unit or store at a rule's prices, by trying every commitment."""
    lmp, reserve_prices, best = pricing.lmp[terms["bus"]], list(pricing.reserve_price.values()), -math.inf
    hours, is_storage = hours_of(document), "energy_mwh" in terms
    for pattern, start_cost in [(None, 0)] if is_storage else commitments(terms, len(lmp), hours):
        program = PlainProgram(len(lmp), hours)
        schedule = program.add_storage(terms) if is_storage else program.add_unit(terms, pattern, len(reserve_prices))
        for period, (mw, reserve) in enumerate(schedule):
            held = sum(price[period] * held for price, held in zip(reserve_prices, reserve, strict=False))
            program.cost -= lmp[period] * mw + held
        best = max(best, -program.least() - start_cost)
    return best
