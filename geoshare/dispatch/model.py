"""The dispatch model in cvxpy: its readable statement, and the reference for the fast solver."""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from geoshare.arrays import Bools, Floats, Ints
from geoshare.dispatch import packed as pk
from geoshare.dispatch.packed import Packed, series_of, turnover_by_site

# A cable's loss is followed by this many tangents when generators are switched. Midway between two, they
# understate it by 1 / (2 * 11)**2 = 0.21% of the loss at the cable's limit. Only the choice of on and off
# sees that: the schedule is then solved with the true loss.
_TANGENTS = 12


class Model:
    """The variables, constraints and cost of operating a network.

    Energies are in units of `unit_kwh`, near a typical load, and money in units of `unit_kwh * unit_price`,
    so watts and megawatts solve alike. With `switches` the model is a mixed-integer linear program. With
    `commits`, grid energy is ordered ahead for all the problem's scenarios.
    """

    def __init__(self, p: Packed, *, switches: bool = False, commits: bool = False) -> None:
        self.p = p
        self.shape = len(p.at), p.rows.shape[1]
        load, made = series_of(p, pk.LOAD), series_of(p, pk.RENEWABLE)
        self.unit_kwh = float(max(load.mean(), made.mean())) or 1.0
        self.unit_price = float(turnover_by_site(p).sum() / load.size / self.unit_kwh) or 1.0
        self.chance = np.repeat(p.chance, len(p.at) // len(p.chance))[:, None]
        self.constraints: list[Any] = []
        self.cost: Any = 0.0

        self.added_pv, self.added_battery = self.additions()
        ahead = self.commitment() if commits else 0.0
        bought, sold = self.peer_trade()
        supplied = self.supplies(bought + ahead, switches=switches)
        selling = self.exports(sold) + sold
        self.balances(supplied + bought + ahead, selling, self.batteries(), *self.cables(switches))

    def balances(self, supplied: Any, selling: Any, stored: Any, sent: Any, received: Any) -> None:
        """Each site has two sides. A bracketed term stands on one of them, as the study says.

        renewable = own + peer_sold + exported + spilled               [+ sent] [+ charge - discharge]
        own + supplies + peer_bought + received = load                 [+ sent] [+ charge - discharge]
        """
        p, own, spilled = self.p, self._variable(), self._variable()
        made = self._energy(pk.RENEWABLE) + cp.multiply(self.added_pv, series_of(p, pk.YIELD))
        on_load_side = (sent if p.relay else 0.0) + (stored if p.charges_any else 0.0)
        used = own + selling + spilled + (0.0 if p.relay else sent) + (0.0 if p.charges_any else stored)
        # Written as demand less supply, so that each balance's dual value is a price.
        self.renewable_side = used - made == 0
        self.load_side = -own - supplied - received + on_load_side + self._energy(pk.LOAD) == 0
        self.constraints += [self.renewable_side, self.load_side]

    def supplies(self, beside_grid: Any, *, switches: bool) -> Any:
        """Each supply has a price and a limit. That of lost load is what the site's other supplies leave.

        grid + peer_bought <= limit
        """
        total: Any = 0.0
        given = []
        for k in range(self.p.has.shape[1]):
            drawn, limit = self._variable(self.p.has[:, k]), pk.LIMIT + 2 * k
            if k == 0:
                self._at_most(drawn + beside_grid, limit, self.p.has[:, k] | self.p.trades)
            else:
                self._at_most(drawn, limit, self.p.has[:, k])
            self._pay(pk.PRICE + 2 * k, drawn)
            total += drawn
            given.append(drawn)
        if switches:
            self.switches(given)
        return total

    def switches(self, given: list[Any]) -> None:
        """A switched supply pays for each slot in which it is on. Its site sheds no load while it is off.

        generator <= on * limit;   unserved <= on * limit;   on in {0, 1}
        """
        p = self.p
        running_cost = series_of(p, pk.RUNNING_COST) / self.unit_kwh / self.unit_price
        self.switching = np.flatnonzero(running_cost.any(axis=1) & p.has[:, p.switched])
        self.on = cp.Variable((len(self.switching), self.shape[1]), boolean=True)
        self.cost += cp.sum(cp.multiply(running_cost[self.switching], self.on))
        for k in sorted({p.switched, p.sheds} - {-1}):
            most = np.minimum(series_of(p, pk.LIMIT + 2 * k), pk.most_needed(p)) / self.unit_kwh
            self.constraints.append(given[k][self.switching] <= cp.multiply(most[self.switching], self.on))

    def exports(self, sold: Any) -> Any:
        """exported + peer_sold <= limit."""
        sells = np.asarray(series_of(self.p, pk.EXPORT_LIMIT).any(axis=1))
        exported = self._variable(sells)
        self._at_most(exported + sold, pk.EXPORT_LIMIT, sells | self.p.trades)
        self._pay(pk.EXPORT_PRICE, -exported)
        return exported

    def peer_trade(self) -> tuple[Any, Any]:
        """sum of peer_bought = sum of peer_sold, in each slot and scenario."""
        p = self.p
        bought, sold = self._variable(p.trades), self._variable(p.trades)
        self.market = None
        if p.trades.any():
            markets = self._at(np.arange(len(p.at)) // (len(p.at) // len(p.chance)), len(p.chance))
            self.market = markets @ (bought - sold) == 0
            self.constraints.append(self.market)
            self._pay(pk.PEER_BUY, bought)
            self._pay(pk.PEER_SELL, -sold)
        return bought, sold

    def batteries(self) -> Any:
        """Return the net charge. A battery pays for its wear, and for ending below its target.

        level = level before + one_way * charge - discharge / one_way;   floor <= level <= capacity
        """
        p, added, figures = self.p, self.added_battery, self.p.figures / self.unit_kwh
        self.charge, self.discharge, self.level = self._variable(), self._variable(), cp.Variable(self.shape)
        before = cp.hstack([figures[:, [pk.START]], self.level])[:, :-1]
        one_way = p.figures[:, [pk.ONE_WAY]]
        rise = cp.multiply(one_way, self.charge) - cp.multiply(1 / one_way, self.discharge)
        self.storage = self.level == before + rise
        self.constraints += [
            self.storage,
            self.level >= self._energy(pk.FLOOR) + cp.multiply(added, series_of(p, pk.ADDED_FLOOR)),
            self.level <= figures[:, [pk.CAPACITY]] + cp.multiply(p.figures[:, [pk.ADDED_TOP]], added),
            self.charge <= figures[:, [pk.MOST_CHARGE]] + cp.multiply(p.figures[:, [pk.ADDED_CHARGE]], added),
            self.discharge
            <= figures[:, [pk.MOST_DISCHARGE]] + cp.multiply(p.figures[:, [pk.ADDED_DISCHARGE]], added),
        ]
        self._pay(pk.WEAR, self.discharge)
        above = self.level[:, -1] - figures[:, pk.TARGET]
        shortfall_price = self.chance[:, 0] * p.figures[:, pk.SHORTFALL_PRICE] / self.unit_price
        end_price = self.chance[:, 0] * p.figures[:, pk.END_PRICE] / self.unit_price
        if (shortfall_price > end_price).any():
            self.cost += (shortfall_price - end_price) @ cp.neg(above)
        self.cost -= end_price @ above
        return self.charge - self.discharge

    def cables(self, linear: bool) -> tuple[Any, Any]:
        """Return what each site sends and receives.

        received <= efficiency * (sent - loss * sent**2), which is tight unless wasting energy pays.
        """
        p = self.p
        if not len(p.ends):
            return 0.0, 0.0
        sent, self.received = (cp.Variable((2 * len(p.ends), self.shape[1]), nonneg=True) for _ in range(2))
        loss = np.repeat(p.loss, 2)[:, None] * self.unit_kwh
        limit = np.repeat(p.limit, 2)[:, None] / self.unit_kwh
        heats = [cp.square(cp.multiply(np.sqrt(loss), sent))]
        if linear:
            touches = (share * limit for share in np.linspace(0, 1, _TANGENTS))
            heats = [cp.multiply(2 * loss * at, sent) - loss * at**2 for at in touches]
        self.constraints.append(sent <= limit)
        self.constraints += [self.received <= p.efficiency * (sent - heat) for heat in heats]
        if pk.pays_to_waste(p):
            self.constraints += [
                self.received >= cp.multiply(p.efficiency * (1 - loss * limit), sent),
                sent[::2] + sent[1::2] <= limit[::2],
            ]
        return self._at(p.ends.ravel()) @ sent, self._at(p.ends[:, ::-1].ravel()) @ self.received

    def additions(self) -> tuple[Any, Any]:
        """0 <= added panels, added battery <= room, each at its cost."""
        found = []
        for room, cost in ((pk.PV_ROOM, pk.PV_COST), (pk.BATTERY_ROOM, pk.BATTERY_COST)):
            added: Any = np.zeros((self.shape[0], 1))
            if self.p.figures[:, room].any():
                added = cp.Variable((self.shape[0], 1), nonneg=True)
                self.constraints.append(added <= self.p.figures[:, [room]] / self.unit_kwh)
                self.cost += cp.sum(cp.multiply(self.p.figures[:, [cost]] / self.unit_price, added))
            found.append(added)
        return found[0], found[1]

    def commitment(self) -> Any:
        """Grid energy that arrives in every scenario, whatever happens."""
        copied = len(self.p.at) // len(self.p.chance)
        self.committed = cp.Variable((copied, self.shape[1]), nonneg=True)
        self.constraints.append(self.committed <= self._energy(pk.AHEAD_LIMIT)[:copied])
        everywhere = self._at(np.arange(len(self.p.at)) % copied, copied).T @ self.committed
        self._pay(pk.AHEAD_PRICE, everywhere)
        return everywhere

    def _variable(self, sites: Bools | None = None) -> Any:
        """An energy by site and slot, which is zero at all but some sites."""
        if sites is None or sites.all():
            return cp.Variable(self.shape, nonneg=True)
        if not sites.any():
            return cp.Constant(np.zeros(self.shape))
        return self._at(np.flatnonzero(sites)) @ cp.Variable((int(sites.sum()), self.shape[1]), nonneg=True)

    def _at(self, places: Ints, count: int = 0) -> Any:
        """The matrix that adds rows up by place."""
        shape = (count or self.shape[0], len(places))
        return sparse.csr_array((np.ones(len(places)), (places, np.arange(len(places)))), shape=shape)

    def _energy(self, kind: int) -> Floats:
        return series_of(self.p, kind) / self.unit_kwh

    def _at_most(self, energy: Any, kind: int, sites: Bools) -> None:
        limit = series_of(self.p, kind)
        binds = (limit < pk.UNLIMITED / 2) & sites[:, None]
        if binds.any():
            self.constraints.append(energy[binds] <= limit[binds] / self.unit_kwh)

    def _pay(self, kind: int, energy: Any) -> None:
        self.cost += cp.sum(cp.multiply(self.chance * series_of(self.p, kind) / self.unit_price, energy))
