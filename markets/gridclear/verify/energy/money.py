"""Whether the money at one rule's prices adds up."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from gridclear.verify.conditions import Array, differs, equal, wherever
from gridclear.verify.energy.optimality import optimality
from gridclear.verify.energy.physics import CENT, Physics
from gridclear.verify.energy.prices import Priced
from gridclear_schemas.energy.case import Bidder
from gridclear_schemas.energy.fields import PricingRule
from gridclear_schemas.energy.real_time_result import RealTimePricing
from gridclear_schemas.energy.result import EnergyResult, Pricing


class Money(Priced):
    def __init__(self, physics: Physics, result: EnergyResult, rule: PricingRule) -> None:
        super().__init__(physics, result.pricing[rule])
        self.result, self.rule, self.pricing = result, rule, result.pricing[rule]
        self.settlements = [self.pricing.settlement[each.name] for each in physics.resources]
        self.energy, self.reserve = (each.sum(axis=1) for each in self.revenue(physics.mw, physics.reserve))
        self.earned = self.energy + self.reserve - physics.cost
        self.uplift = np.array([self.pricing.uplift[each.name] for each in physics.resources])

    def conditions(self) -> Iterator[str]:
        checks = [self.parts(), self._best_profits(), self._accounts(), self._duality()]
        checks.append(optimality(self, self.rule, self.pricing))
        checks += [self.support()] if self.rule == "restricted" else []
        return (f"{self.rule} {condition}" for check in checks for condition in islice(check, 30))

    def _best_profits(self) -> Iterator[str]:
        """A best profit is reached by its schedule. It is the most possible, or if periods are coupled, no more."""
        for at, (resource, settled) in enumerate(zip(self.physics.resources, self.settlements, strict=True)):
            lmp, name = self.lmp[self.physics.bus[at]], resource.name
            within = CENT + self.hourly_noise * self.case.periods + 1e-8 * abs(settled.best_profit)
            if isinstance(resource, Bidder):
                most = self.most_of_bid(resource).sum()
                yield from equal("uplift", f"the best profit of {name}", settled.best_profit, most, within)
                continue
            model, reached = self.physics.units[name], self.earned[at]
            if best := settled.best_schedule:
                yield from (
                    f"uplift: the best schedule of {name} breaks its {each[0]}" for each in model.broken_limits(best)
                )
                reached = model.profit(best, lmp, self.reserve_price)
            yield from equal("uplift", f"the best profit of {name}", settled.best_profit, reached, within)
            most = model.most_profit(lmp, self.reserve_price)
            if (model.has_free_ramps and model.has_free_energy) or settled.best_profit > most:
                yield from equal("uplift", f"the best profit of {name}", settled.best_profit, most, within)
            elif model.may_stay_off and settled.best_profit < -within:
                yield f"uplift: {name} could stay off, so its best profit is not negative"

    def _accounts(self) -> Iterator[str]:
        physics, pricing, awards = (
            self.physics,
            self.pricing,
            [self.physics.result.dispatch[each.name] for each in self.physics.resources],
        )

        def stated(field: str) -> Array:
            return np.array([getattr(each, field) for each in self.settlements])

        is_unpaid = np.array([each.on is not None and not any(each.on) for each in awards], bool)
        is_unpaid &= not self.case.uplift_to_offline_units
        foregone, served = stated("best_profit") - self.earned, physics.load - physics.shed
        taken, demand = physics.taken()
        rate = (pricing.total_uplift + pricing.reserve_payment) / (taken.sum() + demand.sum())
        received = stated("energy_revenue") + stated("reserve_revenue") + self.uplift - stated("load_charge")
        net = received - [each.cost for each in awards]
        lines = {
            "energy_revenue": (stated("energy_revenue"), self.energy, CENT),
            "reserve_revenue": (stated("reserve_revenue"), self.reserve, CENT),
            "uplift": (self.uplift, foregone * ~is_unpaid, 2 * CENT),
            "make_whole": (stated("make_whole"), np.clip(-self.earned, 0, self.uplift), CENT),
            "lost_opportunity": (stated("lost_opportunity"), self.uplift - stated("make_whole"), 1e-3),
            "load_charge": (stated("load_charge"), rate * demand, CENT),
            "revenue": (stated("revenue"), received, 1e-3),
            "net_revenue": (stated("net_revenue"), net, 1e-3),
        }
        for field, (found, expected, within) in lines.items():
            noise = 1e-8 * abs(physics.cost) * (field in ("uplift", "make_whole"))
            for at in np.flatnonzero(differs(found, expected, within + noise))[:5]:
                name = physics.resources[at].name
                yield f"settlement: the {field} of {name} is {found[at]:,.2f}, not {expected[at]:,.2f}"
        paid = np.array([pricing.load_payments[bus] for bus in physics.network.bus])
        owed = physics.hours * (self.lmp * served).sum(axis=1) + rate * taken
        yield from wherever(
            "load payments",
            differs(paid, owed, 2 * CENT),
            lambda at: f"{self.case.buses[at].name} owes {owed[at]:,.2f}",
        )
        yield from equal("totals", "total_uplift", pricing.total_uplift, self.uplift.sum(), 1e-3)
        yield from equal("totals", "reserve_payment", pricing.reserve_payment, stated("reserve_revenue").sum(), 1e-3)
        yield from totals(physics, pricing, received, net)
        rent = self.rent(physics.injection, self.result.dc_flow_mw or {})
        yield from equal("totals", "congestion_revenue", pricing.congestion_revenue, rent, self.noise)
        yield from equal(
            "totals", "unpaid_uplift", pricing.unpaid_uplift, foregone[is_unpaid].sum(), CENT * (1 + is_unpaid.sum())
        )

    def _duality(self) -> Iterator[str]:
        pricing, result, shortfalls = self.pricing, self.result, self.dispatch_shortfalls()
        for field, expected in shortfalls.items():
            yield from equal("duality", field, getattr(pricing, field), expected, self.noise)
        gap = pricing.total_uplift + pricing.unpaid_uplift + sum(shortfalls.values())
        yield from equal("duality", "dual_value", pricing.dual_value, result.objective - gap, self.noise)
        if pricing.dual_value > result.bound + self.noise:
            yield "duality: dual_value is a bound on the objective, but is over `bound`"
        if (pricing.dual_gap is not None) != (self.rule == "convex-hull") or (pricing.dual_gap or 0) < 0:
            yield "duality: dual_gap goes with convex-hull prices alone, and is not negative"
        elif pricing.dual_gap is not None:
            slack = pricing.dual_gap * max(abs(result.objective), abs(pricing.dual_value), 1) + self.noise
            if any(other.dual_value > pricing.dual_value + slack for other in result.pricing.values()):
                yield "least uplift: another rule has a higher dual_value"
            if pricing.dual_gap * max(min(abs(result.objective), abs(pricing.dual_value)), 1) > gap + self.noise:
                yield "duality: dual_gap is wider than the duality gap itself"


def totals(physics: Physics, pricing: Pricing | RealTimePricing, received: Array, net: Array) -> Iterator[str]:
    sums = {
        "load_payment": sum(pricing.load_payments.values()) - received[physics.is_buyer].sum(),
        "generator_revenue": received[~physics.is_buyer].sum(),
        "generator_net_revenue": net[~physics.is_buyer].sum(),
        "congestion_revenue": pricing.load_payment - pricing.generator_revenue,
    }
    for field, total in sums.items():
        yield from equal("totals", field, getattr(pricing, field), total, 1e-3)
