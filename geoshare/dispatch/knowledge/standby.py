"""Keep batteries full against unannounced outages, but for the room that clearly pays."""

import numpy as np
from scipy import sparse

from geoshare.arrays import Bools, Floats
from geoshare.compiled import compiled, inner
from geoshare.dispatch import packed as pk
from geoshare.dispatch.knowledge.forecast import forecast, recent_peak
from geoshare.dispatch.packed import Packed, pack
from geoshare.dispatch.physics import rise_for
from geoshare.dispatch.problem import Outages, Problem

# Room is made only for a gain of over this share of the grid price, beyond losses, wear and risk.
_CLEAR_GAIN = 0.05
# Longer outages than this count as this long.
_LONGEST_DAYS = 2
_BISECTIONS = 7
# Rows of a site's outlook: energies in kWh, and prices.
_LOAD, _SURPLUS, _GRID, _EXPORT, _WEAR, _ROWS = range(6)
# A site's figures, in kWh.
_GRID_LIMIT, _RESERVE, _EMPTY = range(3)


class Standby:
    """Raises the floors of batteries on unreliable feeders. It learns the risk from the outages so far.

    Room is made for the best of the last days' generation, unless the operator `sees_generation` and load.
    """

    def __init__(
        self, problem: Problem, outages: Outages, slots_per_day: int, *, sees_generation: bool
    ) -> None:
        self._problem, self._outages, self._slots_per_day = problem, outages, slots_per_day
        self._sees_generation = sees_generation
        self._weight = np.broadcast_to(problem.weight, problem.slots)
        self._sites = np.column_stack([outages.grid_limit_kwh, outages.reserve_kwh, outages.empty_kwh])
        # By site: how many outages have lasted over 0, 1, 2 ... slots, and how long the present one has.
        self._outlasting = np.zeros((problem.sites, _LONGEST_DAYS * slots_per_day))
        self._age = np.zeros(problem.sites, np.int64)
        self._seen, self._elapsed = 0, 0.0
        # The batteries of a cluster share its surplus by capacity.
        cluster, capacity = pk.cluster_of(pack(problem)), problem.batteries.capacity_kwh
        self._cluster = cluster
        self._members = sparse.csr_array((np.ones(len(cluster)), (cluster, np.arange(len(cluster)))))
        self._share = (capacity / np.maximum(self._members @ capacity, 1e-300)[cluster])[:, None]

    def floor_kwh(self, window: Packed, now: int, out: Bools) -> Floats:
        """The floors of a window that starts `now`, and in which the sites expect to be `out`."""
        self._observe(now)
        outlook = self._outlook(now, min(now + out.shape[1] + self._slots_per_day, self._problem.slots))
        extra_cost = np.maximum(self._price_in_an_outage(now) - outlook[:, _GRID, 0], 0.0)
        risks = self._outlasting * (extra_cost / max(self._elapsed, 1e-300))[:, None]
        is_unreliable = self._outages.is_unreliable
        return _floors(window, outlook, risks, self._sites, is_unreliable, out, self._slots_per_day)

    def _observe(self, now: int) -> None:
        outages = self._outages
        for t in range(self._seen, now):
            struck = outages.out[:, t] & ~outages.announced[:, t]
            counts = struck & (self._age < self._outlasting.shape[1])
            self._outlasting[counts, self._age[counts]] += self._weight[t]
            self._age = np.where(struck, self._age + 1, 0)
            self._elapsed += self._weight[t]
        self._seen = now

    def _outlook(self, now: int, stop: int) -> Floats:
        """Sites x rows x slots. Prices are as published, without the weights of typical days."""
        problem = self._problem
        load, made = problem.load_kwh[:, now:stop], problem.renewable_kwh[:, now:stop]
        if not self._sees_generation:
            load = forecast(problem.load_kwh, now, stop, self._slots_per_day, True)
            made = recent_peak(problem.renewable_kwh, now, stop, self._slots_per_day)
        outlook = np.empty((problem.sites, _ROWS, stop - now))
        surplus = made - load
        shared = self._share * (self._members @ surplus)[self._cluster]
        outlook[:, _LOAD], outlook[:, _SURPLUS] = (
            load,
            np.where(shared > 0, np.maximum(surplus, shared), surplus),
        )
        prices = problem.supplies[0].price, problem.trade.export_price, problem.discharge_price
        for row, price in enumerate(prices, _GRID):
            outlook[:, row] = problem.in_full(price)[:, now:stop] / self._weight[now:stop]
        is_spilled = outlook[:, _SURPLUS] > self._outages.export_limit_kwh[:, None]
        outlook[:, _EXPORT] = np.where(is_spilled, 0.0, np.maximum(outlook[:, _EXPORT], 0.0))
        return outlook

    def _price_in_an_outage(self, now: int) -> Floats:
        """What a kWh costs once the battery is empty: a generator's price if one can carry the load."""
        problem = self._problem
        load, price = problem.load_kwh[:, now], np.zeros(problem.sites)
        for supply in sorted(problem.supplies[1:], key=lambda supply: not supply.sheds):
            paid, running, limit = (
                problem.in_full(row)[:, now] for row in (supply.price, supply.running_cost, supply.limit_kwh)
            )
            price = np.where((limit >= load) & (load > 0), paid + running / np.maximum(load, 1e-300), price)
        return np.asarray(price / self._weight[now])


@compiled
def _floors(
    p: Packed,
    outlook: Floats,
    risks: Floats,
    sites: Floats,
    is_unreliable: Bools,
    out: Bools,
    slots_per_day: int,
) -> Floats:
    """Hold what each battery has or gets from the sun, and buy more, up to the levels that are worth it.

    The floor rises no faster than the grid alone allows, so that the load still comes first.
    """
    floors = np.zeros(out.shape)
    for i in range(len(out)):
        level, rate = p.figures[i, pk.START], p.figures[i, pk.MOST_CHARGE]
        one_way = p.figures[i, pk.ONE_WAY]
        if not is_unreliable[i] or rate <= 0:
            continue
        for t in range(out.shape[1]):
            day = outlook[i, :, t : t + 1 + slots_per_day]
            held = _worthwhile_level(p, i, day, risks[i], sites[i], False)
            bought = _worthwhile_level(p, i, day, risks[i], sites[i], True)
            load, made = p.rows[p.at[i, pk.LOAD], t], p.rows[p.at[i, pk.RENEWABLE], t]
            wanted = min(max(level + one_way * max(made - load, 0.0), bought), held)
            level = min(wanted, level + rise_for(min(sites[i, _GRID_LIMIT] - load, rate), one_way))
            floors[i, t] = level = sites[i, _EMPTY] if out[i, t] else level
    return floors


@inner
def _worthwhile_level(p: Packed, i: int, day: Floats, risks: Floats, site: Floats, buys: bool) -> float:
    """The highest level at which the risk of an outage outweighs making room for cheaper energy.

    `risks[n]` is the expected cost, in each slot, of lacking a kWh that is needed n slots into an outage.
    """
    capacity, one_way, drain = p.figures[i, pk.CAPACITY], p.figures[i, pk.ONE_WAY], 0.0
    for t in range(day.shape[1]):
        drain += day[_LOAD, t] / day.shape[1] / one_way
    low, high = capacity - _room(p, i, day, site, 0.0, buys), capacity
    for _ in range(_BISECTIONS):
        if low < high and drain > 0:
            level = (low + high) / 2
            risk = one_way * risks[int(min(max(level - site[_EMPTY], 0.0) / drain, len(risks) - 1))]
            if level <= capacity - _room(p, i, day, site, risk, buys):
                low = level
            else:
                high = level
    return low  # type: ignore[no-any-return]


@inner
def _room(p: Packed, i: int, day: Floats, site: Floats, risk: float, buys: bool) -> float:
    """The room needed after the day's first slot for clearly cheaper energy, less what can be made later.

    If it `buys` energy only to make room again, the risk meanwhile must outweigh the round trip's cost.
    """
    price, one_way, rate = day[_GRID, 0], p.figures[i, pk.ONE_WAY], p.figures[i, pk.MOST_CHARGE]
    saved, doubt = one_way * (price - day[_WEAR, 0]), _CLEAR_GAIN * abs(price)
    round_trip = price / one_way - saved if buys else 0.0
    room, usable = 0.0, p.figures[i, pk.CAPACITY] - site[_RESERVE]
    for t in range(day.shape[1] - 1, 0, -1):
        most_paid, surplus = one_way * (saved - doubt - risk * t), day[_SURPLUS, t]
        if day[_GRID, t] < most_paid:
            room += one_way * max(min(site[_GRID_LIMIT] + surplus, rate), 0.0)
        elif surplus > 0 and day[_EXPORT, t] < most_paid:
            room += one_way * min(surplus, rate)
        elif surplus < 0 and day[_GRID, t] >= price - doubt and risk * t >= round_trip:
            room -= min(-surplus, p.figures[i, pk.MOST_DISCHARGE]) / one_way
        room = min(max(room, 0.0), usable)
    return room
