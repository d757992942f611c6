"""Estimate what cables earn with each conductor, from the price of energy at their two ends."""

from collections.abc import Sequence

import numpy as np

from geoshare.arrays import Floats, Ints, Reals
from geoshare.compiled import vectorised
from geoshare.dispatch.physics import cable_gain, received_for
from geoshare.dispatch.problem import Links
from geoshare.planning import finance
from geoshare.planning.case import Case
from geoshare.planning.network import Network, make_links
from geoshare.planning.portfolio import Circuit


class Conductors:
    """The estimates for one network. `prices` are always sites x (renewable side, load side) x slots."""

    def __init__(self, case: Case, network: Network) -> None:
        self.network = network
        self.wires = np.array(case.conductors)
        study, series = case.study, network.series
        self._relay = study.cable.carries == "any"
        # The yearly saving that pays for a metre of each.
        self._needed = (
            case.prices.conductor_per_m[self.wires]
            * finance.lifetime_cost_factors(study).cables
            / finance.saving_factor(study)
        )
        self._weight = series.weight / series.weight.mean()
        grid, generator = (np.atleast_2d(price).mean(axis=1) for price in (series.grid, series.generator))
        self._usual_price = np.where(network.on_grid, grid, generator)

        largest_battery_kwh = (network.battery_kwh + case.rooms["battery"])[:, None]
        rate_kwh = (
            np.minimum(network.today.battery.max_c_rate * series.slot_h, 1.0)[:, None] * largest_battery_kwh
        )
        sun = 0.0 if series.solar_kwh_per_kwp is None else series.solar_kwh_per_kwp
        sendable = series.renewable_kwh + case.rooms["pv"][:, None] * sun
        usable = series.load_kwh
        if study.charges_from == "any":
            usable = usable + rate_kwh
        else:
            sendable = sendable + rate_kwh
        self._sendable, self._usable = sendable.astype(np.float32), usable.astype(np.float32)

    def saving_bound(self, links: Links, prices: Reals, row: Ints, reach: Floats) -> Floats:
        """The most that each new cable could save in a year, where site i has the prices `prices[row[i]]`.

        Prices only move against a trade as it grows, so a cable cannot save more than it would earn at
        today's prices. A site may pass energy on, and so take `reach` times what it can use itself.
        """
        return self.network.per_year * _earnings(
            links.a, links.b, links.loss_per_kwh, links.limit_kwh, links.efficiency, self._relay, prices, row,
            reach, self._sendable, self._usable,
        )  # fmt: skip

    def likeliest(self, circuit: Circuit, prices: Reals, row: Ints, reach: Floats) -> int:
        """The conductor that would be best for a new cable if it saved as much as its bound."""
        saving = self.saving_bound(self._with_each([circuit]), prices, row, reach)
        return int(self.wires[(saving - self._needed * circuit[3]).argmax()])

    def best(self, circuits: Sequence[Circuit], sites: Ints, sent: Floats, prices: Reals) -> list[int]:
        """The best conductor for each solved cable. The circuits' ends are positions in `sites`."""
        if len(self.wires) == 1:
            return [int(self.wires[0])] * len(circuits)
        each, now = self._with_each(circuits), self.network.links(circuits)
        earned = _earnings_of_flows(
            now.a, now.b, now.limit_kwh, each.loss_per_kwh.reshape(len(now), -1),
            each.limit_kwh.reshape(len(now), -1), now.efficiency, self._relay, sent,
            np.ascontiguousarray(prices, np.float32), self._usual_price[sites], self._weight,
        )  # fmt: skip
        length_m = np.array([circuit[3] for circuit in circuits])[:, None]
        return self.wires[(earned * self.network.per_year - self._needed * length_m).argmax(axis=1)].tolist()  # type: ignore[no-any-return]

    def _with_each(self, circuits: Sequence[Circuit]) -> Links:
        a, b, _, length_m = np.repeat(np.array(circuits), len(self.wires), axis=0).T
        wires = np.tile(self.wires, len(circuits))
        return make_links(self.network.study.cable, a, b, length_m, wires, self.network.series.slot_h)


@vectorised
def _earnings(
    a: Ints, b: Ints, loss: Floats, limit: Floats, efficiency: float, relay: bool, prices: Reals, row: Ints,
    reach: Floats, sendable: Reals, usable: Reals,
) -> Floats:  # fmt: skip
    earnings = np.zeros(len(a))
    for link in range(len(a)):
        k, most, total = loss[link], limit[link], 0.0
        gross_up = 1.0 / (efficiency * (1.0 - k * most))
        unbounded = most if relay else 0.0
        for i, j in ((a[link], b[link]), (b[link], a[link])):
            paid, value = prices[row[i], int(relay)], prices[row[j], 1]
            supply, demand = sendable[i], usable[j]
            passed_on = gross_up * (reach[j] if relay else 1.0)
            for t in range(len(paid)):
                cap = min(most, max(supply[t], unbounded), passed_on * demand[t])
                total += cable_gain(np.float64(paid[t]), efficiency * value[t], k, cap)
        earnings[link] = total
    return earnings


@vectorised
def _earnings_of_flows(
    a: Ints, b: Ints, now_limit: Floats, loss: Floats, limit: Floats, efficiency: float, relay: bool,
    sent: Floats, prices: Reals, usual_price: Floats, weight: Floats,
) -> Floats:  # fmt: skip
    """Cables x conductors: what the present flows earn.

    What a thinner conductor cannot carry is bought at the receiver's usual price. Where the cable is full, a
    thicker one carries up to half as much again.
    """
    earned = np.zeros(loss.shape)
    for arc in range(len(sent)):
        link, flow = arc // 2, sent[arc]
        i, j = (b[link], a[link]) if arc % 2 else (a[link], b[link])
        paid, value, full = prices[i, int(relay)], prices[j, 1], 0.99 * now_limit[link]
        if not flow.any():
            continue
        for wire in range(loss.shape[1]):
            k, most, total = loss[link, wire], limit[link, wire], 0.0
            for t in range(len(flow)):
                carried = min(1.5 * flow[t] if flow[t] > full else flow[t], most)
                total += value[t] * received_for(carried, k, efficiency) - paid[t] * carried
                total -= max(usual_price[j] * weight[t] - value[t], 0.0) * max(flow[t] - most, 0.0)
            earned[link, wire] += total
    return earned
