"""Whether one rule's prices hold together, and what they promise."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gridclear.verify.conditions import Array, differs, equal
from gridclear.verify.energy.physics import CENT, Physics, bid_curve, filled, held_of
from gridclear_schemas.energy.case import Bidder
from gridclear_schemas.energy.fields import PRODUCTS
from gridclear_schemas.energy.result import Prices

PRICE_NOISE = 1e-5
Flows = Mapping[str, Sequence[float]]


class Priced:
    def __init__(self, physics: Physics, prices: Prices) -> None:
        self.physics, self.case, self.prices, self.lmp = physics, physics.case, prices, physics.by_bus(prices.lmp)
        none = [0.0] * self.case.periods
        self.reserve_price = np.array([prices.reserve_price.get(product, none) for product in PRODUCTS])
        self.own_reserve_price = self.reserve_price - np.r_[self.reserve_price[1:], [none]]
        self.congestion, self.carried = physics.network.congestion(prices.binding, physics.flows)
        dearest = max(abs(self.lmp).max(), self.reserve_price.max())
        self.hourly_noise = 1e-3 + 4e-6 * dearest
        """What rounding a MW to its millionth may be worth."""
        volume = abs(physics.load).sum() + abs(physics.mw).sum() + physics.reserve.sum()
        self.noise = 0.05 + 1e-6 * volume + 1e-6 * dearest * self.case.periods * np.sqrt(len(physics.mw) + 10)
        """The same, and what rounding the prices may be worth, for the whole market."""

    def revenue(self, mw: Array, reserve: Array) -> tuple[Array, Array]:
        """By resource and period: from energy, and from reserve."""
        hours = self.physics.hours
        return hours * self.lmp[self.physics.bus] * mw, hours * (self.reserve_price * reserve).sum(axis=1)

    def most_of_bid(self, bidder: Bidder) -> Array:
        (sign, curve), lmp = bid_curve(bidder), self.lmp[self.physics.network.bus[bidder.bus]]
        return np.asarray(self.physics.hours * (np.maximum(sign * (lmp - curve[:, 0]), 0) * curve[:, 1]).sum(axis=0))

    def _dc_margins(self) -> Iterator[tuple[Array, Array]]:
        """For each DC line: what a MW sent earns, and the price at its far end."""
        for line in self.case.dc_lines:
            near, far = (self.lmp[self.physics.network.bus[bus]] for bus in (line.from_bus, line.to_bus))
            yield far * float(1 - line.loss_factor) - near, far

    def rent(self, injection: Array, dc_flows: Flows) -> float:
        rent = -(self.congestion * injection).sum()
        for line, (margin, far) in zip(self.case.dc_lines, self._dc_margins(), strict=True):
            rent += margin @ dc_flows[line.name] - float(line.loss_mw) * far.sum()
        return float(self.physics.hours * rent)

    def parts(self) -> Iterator[str]:
        network, prices, periods = self.physics.network, self.prices, self.case.periods
        energy, noise = self.lmp[network.reference], PRICE_NOISE * (1 + len(prices.binding) / periods)
        loss = -energy * network.loss_factor
        expected = {
            "energy": energy,
            "loss": loss,
            "congestion": self.congestion,
            "lmp": energy + loss + self.congestion,
        }
        for part, values in expected.items():
            is_wrong = differs(self.physics.by_bus(getattr(prices, part)), values, noise + 1e-9 * abs(energy).max())
            for cell in np.flatnonzero(is_wrong)[:5]:
                place = f"{self.case.buses[cell // periods].name} in period {cell % periods + 1}"
                yield f"prices: the {part} at {place} should be {values.flat[cell]:,.6f}"
        for limit, flow in zip(prices.binding, self.carried, strict=True):
            if differs(limit.limit_mw, network.side(limit)[1]) or limit.shadow_price <= 0:
                yield f"binding limits: {limit.line} has another limit, or its shadow price is not positive"
            if limit.flow_mw is not None:
                yield from equal("binding limits", f"the flow on {limit.line}", limit.flow_mw, flow, self.physics.noise)
        for product, own in zip(PRODUCTS, self.own_reserve_price, strict=True):
            if own.min() < -PRICE_NOISE or (product not in self.physics.curves and own.max() > PRICE_NOISE):
                yield f"reserve prices: {product} is under a slower product, or has a price with no demand"

    def shortfalls(self, carried: Array, dc_flows: Flows, reserve: Array, shed: Array) -> dict[str, float]:
        """What the lines, the buyer of reserve and shed load forgo at these prices."""
        physics, value = self.physics, float(self.case.value_of_lost_load or 0)
        unused = sum(
            limit.shadow_price * physics.network.side(limit)[0] * (limit.limit_mw - flow)
            for limit, flow in zip(self.prices.binding, carried, strict=True)
        )
        for line, (margin, _) in zip(self.case.dc_lines, self._dc_margins(), strict=True):
            unused += margin @ (np.where(margin > 0, float(line.max_mw), float(line.min_mw)) - dc_flows[line.name])
        unbought = 0.0
        for product, (minimum, curve) in physics.curves.items():
            price, beyond = self.own_reserve_price[PRODUCTS.index(product)], held_of(reserve, product) - minimum
            best = (np.maximum(curve[:, 0] - price, 0) * curve[:, 1]).sum(axis=0)
            unbought += float((best - filled(curve, beyond) + price * beyond).sum())
        lost = ((self.lmp - value) * (physics.load.clip(0) * (self.lmp > value) * bool(value) - shed)).sum()
        hourly = {"congestion_shortfall": unused, "reserve_shortfall": unbought, "lost_load_shortfall": lost}
        return {field: physics.hours * each for field, each in hourly.items()}

    def dispatch_shortfalls(self) -> dict[str, float]:
        physics = self.physics
        return self.shortfalls(self.carried, physics.result.dc_flow_mw or {}, physics.reserve, physics.shed)

    def support(self, *, with_ramps: bool = True) -> Iterator[str]:
        """With its commitment fixed, nobody gains by changing one period, and nothing slack has a price."""
        physics = self.physics
        for at, resource in enumerate(physics.resources):
            lmp, award = self.lmp[physics.bus[at]], physics.result.dispatch[resource.name]
            if isinstance(resource, Bidder):
                yield from self.bid_support(resource, physics.mw[at])
            elif (model := physics.units[resource.name]).has_free_energy and (with_ramps or model.moves_freely):
                gain = model.gain_from_one_period(award, lmp, self.reserve_price)
                yield from self._supported(resource.name, gain, max(model.most) - min(model.least))
        for field, shortfall in self.dispatch_shortfalls().items():
            yield from equal("support", field, shortfall, 0, self.noise)

    def bid_support(self, bidder: Bidder, mw: Array) -> Iterator[str]:
        physics = self.physics
        earned = physics.hours * self.lmp[physics.network.bus[bidder.bus]] * mw - physics.bid_cost(bidder, mw)
        return self._supported(
            bidder.name, self.most_of_bid(bidder) - earned - CENT, bid_curve(bidder)[1][:, 1].sum(axis=0).max()
        )

    def _supported(self, name: str, gain: Array, size: float) -> Iterator[str]:
        if gain.max() > self.hourly_noise + PRICE_NOISE * abs(size):
            yield f"support: {name} would gain ${gain.max():,.4f} by leaving its dispatch"
