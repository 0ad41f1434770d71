"""The checker's own DC power flow, by bus angles."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csc_array

from gridclear.verify.conditions import Array, wherever
from gridclear_schemas.energy.case import EnergyCase
from gridclear_schemas.energy.result import BindingLimit

_OUTAGES_AT_ONCE, _TOLD_AT_ONCE = 200, 10


class Network:
    """Buses and lines stand in the case's order."""

    def __init__(self, case: EnergyCase) -> None:
        self.case, self.bus = case, {bus.name: at for at, bus in enumerate(case.buses)}
        self.line = {line.name: at for at, line in enumerate(case.lines)}
        self.start = np.array([self.bus[line.from_bus] for line in case.lines], int)
        self.end = np.array([self.bus[line.to_bus] for line in case.lines], int)
        self.reference = np.array([self.bus[case.reference_buses[case.topology.island[name]]] for name in self.bus])
        self.loss_factor = np.array([[float(bus.loss_factor)] for bus in case.buses])
        self.normal = np.array([float(line.limit_mw or np.inf) for line in case.lines])
        self.emergency = np.array([float(line.emergency_limit_mw or line.limit_mw or np.inf) for line in case.lines])
        self._susceptance = 1 / np.array([float(line.reactance) for line in case.lines]).reshape(-1, 1)
        self._shift = np.radians([float(line.phase_shift_deg) for line in case.lines]).reshape(-1, 1) * float(
            case.base_mva
        )
        angles = [
            [np.nan if deg is None else float(deg) for deg in (line.min_angle_deg, line.max_angle_deg)]
            for line in case.lines
        ]
        self._angle_flows = self._susceptance * (np.radians(angles).reshape(-1, 2) * float(case.base_mva) - self._shift)
        if not case.lines:
            return
        from scipy.sparse.linalg import splu

        rows, columns = (
            np.r_[self.start, self.end, self.start, self.end],
            np.r_[self.start, self.end, self.end, self.start],
        )
        values = np.outer([1, 1, -1, -1], self._susceptance).ravel()
        # A reference bus's equation says that its angle is 0.
        self._grounded = grounded = np.unique(self.reference)
        kept = ~np.isin(rows, grounded)
        entries = (
            np.r_[values[kept], np.ones(len(grounded))],
            (np.r_[rows[kept], grounded], np.r_[columns[kept], grounded]),
        )
        self._solver = splu(csc_array(entries, shape=(len(self.bus),) * 2))

    def _angles(self, injection: Array) -> Array:
        injection[self._grounded] = 0
        return np.asarray(self._solver.solve(injection))

    def _across(self, injection: Array) -> Array:
        angles = self._angles(injection)
        return np.asarray(angles[self.start] - angles[self.end])

    def _between(self, lines: Array | Sequence[int]) -> Array:
        """For each line, a MW put in at one end and taken out at the other."""
        pairs = np.zeros((len(self.bus), len(lines)))
        pairs[self.start[lines], np.arange(len(lines))], pairs[self.end[lines], np.arange(len(lines))] = 1, -1
        return pairs

    def flows(self, injection: Array) -> Array:
        if not self.line:
            return np.zeros((0, injection.shape[1]))
        injection = injection.copy()
        np.add.at(injection, self.start, self._susceptance * self._shift)
        np.subtract.at(injection, self.end, self._susceptance * self._shift)
        return np.asarray(self._susceptance * (self._across(injection) - self._shift))

    def _taken_over(self, lost: Array | Sequence[int]) -> Array:
        """By line and outage: its share of the lost flow. A transfer along the lost line stands in for the outage."""
        share = self._susceptance * self._across(self._between(lost))
        share /= 1 - share[lost, np.arange(len(lost))]
        share[lost, np.arange(len(lost))] = -1
        return np.asarray(share)

    def broken_limits(self, flows: Array, noise: float) -> Iterator[str]:
        names, periods = list(self.line), flows.shape[1]

        def overload(cell: int) -> str:
            return f"{names[cell // periods]} carries {flows.flat[cell]:,.4f} MW in period {cell % periods + 1}"

        yield from wherever("line limits", abs(flows) > self.normal[:, None] + noise, overload)
        beyond = np.sign(self._susceptance) * np.array(
            [self._angle_flows[:, :1] - flows, flows - self._angle_flows[:, 1:]]
        )
        yield from wherever("angle limits", (beyond > noise).any(axis=0), overload)
        outages, peak = [self.line[name] for name in self.case.outage_lines], abs(flows).max(axis=1)
        for first in range(0, len(outages), _OUTAGES_AT_ONCE):
            lost = outages[first : first + _OUTAGES_AT_ONCE]
            share = self._taken_over(lost)
            # Few pairs could pass the rating even if both lines carried their most of the day at once.
            line, outage = np.nonzero(peak[:, None] + abs(share) * peak[lost] > self.emergency[:, None] + noise)
            after = flows[line] + share[line, outage, None] * flows[lost][outage]
            for pair, period in np.argwhere(abs(after) > self.emergency[line, None] + noise)[:_TOLD_AT_ONCE]:
                carried = f"{after[pair, period]:,.4f} MW in period {period + 1}"
                yield f"security: without {names[lost[outage[pair]]]}, {names[line[pair]]} carries {carried}"

    def side(self, limit: BindingLimit) -> tuple[int, float]:
        """1 for an upper limit on the flow and −1 for a lower one, and the flow that the case allows there."""
        at = self.line[limit.line]
        if limit.angle_deg is None or limit.outage:
            sign = 1 if limit.limit_mw > 0 else -1
            return sign, sign * (self.emergency if limit.outage else self.normal)[at]
        line = self.case.lines[at]
        stated = [deg is not None and float(deg) == limit.angle_deg for deg in (line.min_angle_deg, line.max_angle_deg)]
        mw = self._angle_flows[at, int(stated[1])] if any(stated) else np.nan
        return (1 if stated[1] == (line.reactance > 0) else -1), mw

    def congestion(self, binding: Sequence[BindingLimit], flows: Array) -> tuple[Array, Array]:
        """The congestion price that the shadow prices imply at each bus, and the flow on each limit."""
        if not binding:
            return np.zeros((len(self.bus), flows.shape[1])), np.zeros(0)
        toll, carried = np.zeros(flows.shape), []
        lost = sorted({self.line[limit.outage] for limit in binding if limit.outage})
        shares = dict(zip(lost, self._taken_over(lost).T, strict=True)) if lost else {}
        for limit in binding:
            line, period = self.line[limit.line], limit.period - 1
            weights = {line: 1.0}
            if limit.outage:
                weights[self.line[limit.outage]] = shares[self.line[limit.outage]][line]
            carried.append(sum(weight * flows[each, period] for each, weight in weights.items()))
            for each, weight in weights.items():
                toll[each, period] += weight * limit.shadow_price * self.side(limit)[0]
        # The network's equations are symmetric, so tolls spread to prices as injections spread to angles.
        source = np.zeros((len(self.bus), flows.shape[1]))
        np.subtract.at(source, self.start, toll * self._susceptance)
        np.add.at(source, self.end, toll * self._susceptance)
        return self._angles(source), np.array(carried)
