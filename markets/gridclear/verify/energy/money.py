"""Whether one rule's prices hold together, and its money adds up."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from gridclear.verify.conditions import Array, differs, equal, wherever
from gridclear.verify.energy.physics import CENT, Physics, bid_curve, filled
from gridclear.verify.energy.units import reserve_of
from gridclear_schemas.energy.case import Bidder
from gridclear_schemas.energy.fields import PRODUCTS, PricingRule
from gridclear_schemas.energy.result import Pricing

_PRICE_NOISE = 1e-5


class Money:
    def __init__(self, physics: Physics, rule: PricingRule, pricing: Pricing) -> None:
        self.physics, self.case, self.rule, self.pricing = physics, physics.case, rule, pricing
        self.lmp = self._by_bus(pricing.lmp)
        none = [0.0] * self.case.periods
        self.reserve_price = np.array([pricing.reserve_price.get(product, none) for product in PRODUCTS])
        self.own_reserve_price = self.reserve_price - np.r_[self.reserve_price[1:], [none]]
        self.settlements = [pricing.settlement[each.name] for each in physics.resources]
        self.energy = (self.lmp[physics.bus] * physics.mw).sum(axis=1)
        self.reserve = (self.reserve_price * physics.reserve).sum(axis=(1, 2))
        self.earned = self.energy + self.reserve - physics.cost
        self.uplift = np.array([pricing.uplift[each.name] for each in physics.resources])
        self.congestion, self.carried = physics.network.congestion(pricing.binding, physics.flows)
        dearest = max(abs(self.lmp).max(), self.reserve_price.max())
        self.hourly_noise = 1e-3 + 4e-6 * dearest
        """What rounding a MW to its millionth may be worth."""
        volume = abs(physics.load).sum() + abs(physics.mw).sum() + physics.reserve.sum()
        self.noise = 0.05 + 1e-6 * volume + 1e-6 * dearest * self.case.periods * np.sqrt(len(physics.mw) + 10)
        """The same, and what rounding the prices may be worth, for the whole market."""

    def _by_bus(self, prices: dict[str, list[float]]) -> Array:
        none = [0.0] * self.case.periods
        return np.array([prices.get(bus, none) for bus in self.physics.network.bus])

    def conditions(self) -> Iterator[str]:
        checks = [self._parts(), self._best_profits(), self._accounts(), self._duality()]
        checks += [self._support()] if self.rule == "restricted" else []
        return (f"{self.rule} {condition}" for check in checks for condition in islice(check, 30))

    def _parts(self) -> Iterator[str]:
        network, pricing, periods = self.physics.network, self.pricing, self.case.periods
        energy, noise = self.lmp[network.reference], _PRICE_NOISE * (1 + len(pricing.binding) / periods)
        loss = -energy * network.loss_factor
        expected = {
            "energy": energy,
            "loss": loss,
            "congestion": self.congestion,
            "lmp": energy + loss + self.congestion,
        }
        for part, values in expected.items():
            for cell in np.flatnonzero(
                differs(self._by_bus(getattr(pricing, part)), values, noise + 1e-9 * abs(energy).max())
            )[:5]:
                place = f"{self.case.buses[cell // periods].name} in period {cell % periods + 1}"
                yield f"prices: the {part} at {place} should be {values.flat[cell]:,.6f}"
        for limit in pricing.binding:
            rating = (network.emergency if limit.outage else network.normal)[network.line[limit.line]]
            if differs(abs(limit.limit_mw), rating) or limit.shadow_price <= 0:
                yield f"binding limits: {limit.line} has another limit, or its shadow price is not positive"
        for product, own in zip(PRODUCTS, self.own_reserve_price, strict=True):
            if own.min() < -_PRICE_NOISE or (product not in self.physics.curves and own.max() > _PRICE_NOISE):
                yield f"reserve prices: {product} is under a slower product, or has a price with no demand"

    def _best_profits(self) -> Iterator[str]:
        """A best profit is reached by its schedule, and is the most possible; with ramps, it is no more than that."""
        for at, (resource, settled) in enumerate(zip(self.physics.resources, self.settlements, strict=True)):
            lmp, name = self.lmp[self.physics.bus[at]], resource.name
            within = CENT + self.hourly_noise * self.case.periods + 1e-8 * abs(settled.best_profit)
            if isinstance(resource, Bidder):
                sign, curve = bid_curve(resource)
                most = sum(float(np.maximum(sign * (lmp - price), 0) @ width) for price, width in curve)
                yield from equal("uplift", f"the best profit of {name}", settled.best_profit, most, within)
                continue
            model, reached = self.physics.units[name], self.earned[at]
            if best := settled.best_schedule:
                yield from (
                    f"uplift: the best schedule of {name} breaks its {each[0]}" for each in model.broken_limits(best)
                )
                reached = lmp @ best.mw + (self.reserve_price * reserve_of(best)).sum() - model.cost(best)
            yield from equal("uplift", f"the best profit of {name}", settled.best_profit, reached, within)
            most = model.most_profit(lmp, self.reserve_price)
            if model.has_free_ramps or settled.best_profit > most:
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
        demand = np.array([-sum(each.mw) * (each.type == "demand") for each in awards])
        taken = served.clip(0).sum(axis=1) + (0 if demand.any() or (served > 0).any() else 1)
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
        owed = (self.lmp * served).sum(axis=1) + rate * taken
        yield from wherever(
            "load payments",
            differs(paid, owed, 2 * CENT),
            lambda at: f"{self.case.buses[at].name} owes {owed[at]:,.2f}",
        )
        totals = {
            "total_uplift": self.uplift.sum(),
            "reserve_payment": stated("reserve_revenue").sum(),
            "load_payment": paid.sum() - received[physics.is_buyer].sum(),
            "generator_revenue": received[~physics.is_buyer].sum(),
            "generator_net_revenue": net[~physics.is_buyer].sum(),
            "congestion_revenue": pricing.load_payment - pricing.generator_revenue,
        }
        for field, total in totals.items():
            yield from equal("totals", field, getattr(pricing, field), total, 1e-3)
        rent = -(self.congestion * physics.injection).sum()
        yield from equal("totals", "congestion_revenue", pricing.congestion_revenue, rent, self.noise)
        yield from equal(
            "totals", "unpaid_uplift", pricing.unpaid_uplift, foregone[is_unpaid].sum(), CENT * (1 + is_unpaid.sum())
        )

    def _shortfalls(self) -> dict[str, float]:
        physics, value = self.physics, float(self.case.value_of_lost_load or 0)
        unused = sum(
            limit.shadow_price * (abs(limit.limit_mw) - np.sign(limit.limit_mw) * flow)
            for limit, flow in zip(self.pricing.binding, self.carried, strict=True)
        )
        reserve = 0.0
        for product, (minimum, curve) in physics.curves.items():
            price, beyond = self.own_reserve_price[PRODUCTS.index(product)], physics.held(product) - minimum
            best = sum(np.maximum(worth - price, 0) * width for worth, width in curve)
            reserve += float((best - filled(curve, beyond) + price * beyond).sum())
        to_shed = physics.load.clip(0) * (self.lmp > value) * bool(value)
        lost = ((self.lmp - value) * (to_shed - physics.shed)).sum()
        return {"congestion_shortfall": unused, "reserve_shortfall": reserve, "lost_load_shortfall": lost}

    def _duality(self) -> Iterator[str]:
        pricing, result, shortfalls = self.pricing, self.physics.result, self._shortfalls()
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

    def _support(self) -> Iterator[str]:
        """With its commitment fixed, nobody gains by leaving the dispatch, and nothing slack has a price."""
        physics = self.physics
        for at, resource in enumerate(physics.resources):
            lmp, award = self.lmp[physics.bus[at]], physics.result.dispatch[resource.name]
            if isinstance(resource, Bidder):
                gain, size = (
                    np.array([self.settlements[at].best_profit - self.earned[at] - CENT]),
                    abs(physics.mw[at]).sum(),
                )
            else:
                model = physics.units[resource.name]
                gain, size = (
                    model.gain_from_one_hour(award, lmp, self.reserve_price),
                    max(model.most) - min(model.least),
                )
            if gain.max() > self.hourly_noise + _PRICE_NOISE * abs(size):
                yield f"support: {resource.name} would gain ${gain.max():,.4f} by leaving its dispatch"
        for field, shortfall in self._shortfalls().items():
            yield from equal("support", field, shortfall, 0, self.noise)
