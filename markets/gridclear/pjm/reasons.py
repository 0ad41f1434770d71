"""The status and the one-sentence reason of each award.

A reason is shown to the resource's owner, so it may hold only that resource's own figures and prices.
"""

from fractions import Fraction
from math import ceil, floor

import numpy as np

from gridclear.clearing.arrays import Flags, Ints
from gridclear.clearing.tree import Tree
from gridclear.clearing.units import CENTS, TENTHS, megawatts, usd
from gridclear.pjm.screen import Screened
from gridclear.pjm.subsidy_rules import Outcome
from gridclear_schemas.pjm.bra_result import Status


class Reasons:
    def __init__(self, rule: str, screened: Screened, tree: Tree, outcome: Outcome) -> None:
        self._book, self._screened, self._outcome = screened.book, screened, outcome
        book, as_offered = screened.book, rule in ("none", "repricing")
        run = outcome.as_offered if as_offered else outcome.mitigated
        assert run, "each rule has the run that decides its awards"
        self._run = run
        self._price = screened.price if as_offered else book.mitigated(screened.price)
        label = {"none": "", "mopr": "", "repricing": " as-offered"}.get(rule, " competitive")
        self._zone_price = [
            f"the {z.name}{label} price of {usd(p)}" for z, p in zip(tree.zones, run.prices, strict=True)
        ]
        self._paid = [usd(price) for price in outcome.tiers[0].prices]
        self._removals: dict[int, tuple[int, Fraction]] = {
            segment: (number, removal.price_before)
            for removals in (outcome.election.removals.values() if outcome.election else ())
            for number, removal in enumerate(removals, 1)
            for segment in removal.segments.tolist()
        }
        self._endings = [self._ending(rule, zone) for zone in range(len(tree))]

        under = self._price < np.array([ceil(price) for price in run.prices])[book.zone]
        over = self._price > np.array([floor(price) for price in run.prices])[book.zone]
        special = (self._price != book.price) | run.passed_over | ~(under | over)
        special |= (outcome.cleared > 0) & (outcome.cleared < book.min_mw)
        if outcome.election:
            special |= outcome.cleared != run.cleared
            special |= (run.cleared > 0) & (
                self._price > np.array([floor(p) for p in outcome.election.prices])[book.zone]
            )
        if outcome.factor is not None:
            special |= outcome.tiers[1].mw > 0
        self._special: Flags = special
        self._under: Flags = under & ~special
        self._over: Flags = over & ~special

    def explain(self, starts: Ints, offered: list[int], cleared: list[int]) -> list[tuple[Status, str]]:
        """For each resource, whose segments begin at `starts`."""
        if not len(starts):
            return []
        book = self._book
        columns = (
            np.add.reduceat(book.mw * self._under, starts),
            np.maximum.reduceat(book.price * self._under, starts),
            np.add.reduceat(book.mw * self._over, starts),
            np.minimum.reduceat(np.where(self._over, book.price, book.price.max()), starts),
            np.add.reduceat(self._special, starts),
            book.zone[starts],
            starts,
            np.append(starts[1:], len(book.mw)),
        )
        explained: list[tuple[Status, str]] = []
        rows = zip(offered, cleared, *(column.tolist() for column in columns), strict=True)
        for offered_mw, cleared_mw, under_mw, dearest, over_mw, cheapest, special, zone, start, stop in rows:
            status: Status = "cleared" if cleared_mw == offered_mw else "partial" if cleared_mw else "not-cleared"
            several, clauses = stop - start > 1, []
            if under_mw:
                at = f"{'up to ' * several}${dearest / CENTS:,.2f}"
                clauses.append(f"{under_mw / TENTHS:,.1f} MW offered at {at} cleared under {self._zone_price[zone]}")
            if special:
                segments = (start + np.flatnonzero(self._special[start:stop])).tolist()
                clauses += [self._clause(segment) for segment in segments]
                if not cleared_mw and any(segment in self._removals for segment in segments):
                    status = "removed"
                elif not cleared_mw and self._run.passed_over[start:stop].any():
                    status = "passed-over"
            if over_mw:
                at = f"${cheapest / CENTS:,.2f}{' or more' * several}"
                clauses.append(f"{over_mw / TENTHS:,.1f} MW offered at {at} lay over {self._zone_price[zone]}")
            ending = self._endings[zone] if cleared_mw else ""
            explained.append((status, f"{'; '.join(clauses)}{ending}."))
        return explained

    def _ending(self, rule: str, zone: int) -> str:
        if self._outcome.factor is not None:
            return f"; every award was then scaled by {float(self._outcome.factor):.6f} to hold the cost to load"
        if rule == "repricing":
            return f"; the award is paid the competitive price of {self._paid[zone]}"
        if self._outcome.tiers[0].prices[zone] != self._run.prices[zone]:
            return f"; with subsidized MW sharing the cost, the award is paid {self._paid[zone]}"
        return ""

    def _clause(self, segment: int) -> str:
        book = self._book
        own, capped, price = (int(each[segment]) for each in (book.price, self._screened.price, self._price))
        clause = f"{megawatts(book.mw[segment])} offered at {usd(own)}"
        moves = [f"capped at {usd(capped)} by the pivotal supplier test"] * (capped < own)
        moves += [f"mitigated to {usd(price)}"] * (price > capped)
        if moves:
            clause += f", {' and '.join(moves)},"
        clause += f" {self._in_the_run(segment, price)}{self._under_the_rule(segment)}"
        if 0 < self._outcome.cleared[segment] < book.min_mw[segment]:
            short = book.min_mw[segment] - self._outcome.cleared[segment]
            clause += f", and is made whole for the {megawatts(short)} up to its minimum"
        return clause

    def _in_the_run(self, segment: int, price: int) -> str:
        zone = self._book.zone[segment]
        zone_price, cleared = self._zone_price[zone], self._run.cleared[segment]
        if self._run.passed_over[segment]:
            minimum = megawatts(self._book.min_mw[segment])
            return f"was passed over, though not over {zone_price}, as taking its minimum of {minimum} added no surplus"
        if price != self._run.prices[zone]:
            return f"{'cleared under' if cleared else 'lay over'} {zone_price}"
        if cleared == self._book.mw[segment]:
            return f"cleared at {zone_price}"
        return f"stood at {zone_price}, where its share of what the curve still bought was {megawatts(cleared)}"

    def _under_the_rule(self, segment: int) -> str:
        outcome, zone = self._outcome, self._book.zone[segment]
        if outcome.factor is not None and (joining := outcome.tiers[1].mw[segment]):
            return f", but {megawatts(joining)} joined at the as-offered price of {usd(outcome.tiers[1].prices[zone])}"
        if not outcome.election:
            return ""
        change, text = int(outcome.cleared[segment] - self._run.cleared[segment]), ""
        if change > 0:
            return f", but {megawatts(change)} came back as subsidized MW offered under that price"
        if change < 0:
            number, price = self._removals[segment]
            text = f", but with no election {megawatts(-change)} left at step {number}, when the price was {usd(price)}"
        if held := outcome.election.held_back[segment]:
            return f"{text}, and {megawatts(held)} are held back for their zone and made whole to their offer"
        is_under_water = outcome.cleared[segment] and int(self._price[segment]) > outcome.election.prices[zone]
        return ", and stayed by its election" if self._book.elected[segment] and is_under_water else text
