"""The other upgrades that a design's sites could have."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product

import numpy as np

from geoshare.energy.equipment import has_given_set_points
from geoshare.planning.case import Case
from geoshare.planning.equipment import Added
from geoshare.planning.fleet.design import Design, Proposal
from geoshare.planning.portfolio import KINDS, SIZED, Kind, Move, Upgrade

# A lone site first tries these shares of its room for panels and batteries, with every other offer.
_SHARES_OF_ROOM = (0.25, 0.5, 0.75, 1.0)
# A size is then made larger and smaller by these factors, and in a chosen design by the finer ones too.
_FACTORS, _FINER_FACTORS = (2.0, 1.25), (1.07, 1.02)

Amounts = Mapping[Kind, float]


class UpgradeMoves:
    """Proposes amounts within each site's offers."""

    def __init__(self, case: Case) -> None:
        self._case, self._steps, today = case, case.steps, case.full.today
        self._rooms = {kind: room.tolist() for kind, room in case.rooms.items()}
        has_given, sites = has_given_set_points(today.figures), len(case.ids)
        self._rooms["controller"] = (case.rooms["controller"] * has_given).tolist()
        # A bank that replaces another must not give fewer of the hours of backup that the site asks for.
        with_one_kwh = today.after(Added.of((), sites)._replace(battery_kwh=np.ones(sites)))
        needed_kwh = with_one_kwh.backup_kwh / np.maximum(1 - with_one_kwh.battery.empty_fraction, 1e-9)
        self._least_battery_kwh = np.minimum(
            needed_kwh, today.kept_battery_kwh - with_one_kwh.kept_battery_kwh
        )

    def every_kind(self, design: Design) -> Iterator[Proposal]:
        """For a lone site: every combination of its offers, in a few sizes."""
        (site,) = design.sites
        for amounts in product(*(self._levels(site, kind) for kind in KINDS)):
            yield Proposal(
                (design,), self.setting(design, site, dict(zip(KINDS, amounts, strict=True))), (site,)
            )

    def around(self, design: Design, *, is_thorough: bool) -> Iterator[Proposal]:
        """Change one site of a design at a time.

        In a cluster, where a run is slow, a change of size alone keeps the site's set-points, unless it
        `is_thorough`.
        """
        factors = _FACTORS + _FINER_FACTORS if is_thorough else _FACTORS
        for site in design.sites:
            now = self.amounts(design, site)
            for amounts in self._neighbours(site, now, factors):
                move = self.setting(design, site, amounts)
                is_resized = move.flipped <= {(site, "pv")} and amounts["generator"] == now["generator"]
                is_retuned = is_thorough or not (design.links and is_resized)
                yield Proposal((design,), move, (site,) if is_retuned else ())

    def across_a_cable(
        self, sender: int, receiver: int, own: Amounts, other: Amounts
    ) -> list[tuple[Amounts, Amounts]]:
        """Amounts for a sender and for a receiver, from those that each would have with no cable."""
        most = self.most(sender)
        # Without its controller, a generator that runs all day would run whatever the cable brings.
        bare: Amounts = {"controller": other["controller"]}
        return [
            (own, bare),
            ({"controller": own["controller"]}, bare),
            ({**own, "pv": most["pv"]}, {**other, "pv": 0.0}),
            (own, {**other, "battery": self.most(receiver)["battery"]}),
            ({**own, "connection": most["connection"]}, bare),
        ]

    def amounts(self, design: Design, site: int) -> dict[Kind, float]:
        """What is chosen for a site, of each kind."""
        return dict.fromkeys(KINDS, 0.0) | {one.kind: one.amount for one in design.chosen_at(site)}

    def most(self, site: int) -> dict[Kind, float]:
        """All that a site can take."""
        return {kind: self._levels(site, kind)[-1] for kind in KINDS}

    def setting(self, design: Design, site: int, amounts: Amounts) -> Move:
        """The move after which these amounts, and no others, are chosen for a site."""
        old = design.chosen_at(site)
        new = [Upgrade(site, kind, amount) for kind, amount in amounts.items() if amount]
        return Move(tuple(one for one in old if one not in new), tuple(one for one in new if one not in old))

    def _neighbours(self, site: int, now: dict[Kind, float], factors: Iterable[float]) -> Iterator[Amounts]:
        yield dict.fromkeys(KINDS, 0.0)
        for kind in KINDS:
            levels = self._levels(site, kind)
            if kind in SIZED and now[kind]:
                levels = [0.0, levels[-1]]
            elif kind in SIZED:  # the smallest that could matter: an hour of the load, or its power
                levels = [*levels, self._fitted(site, kind, self._case.full.mean_load_kw[site])]
            yield from (now | {kind: level} for level in levels)
        for factor in factors:
            sizes = [[now[kind], *self._scaled(site, kind, now[kind], factor)] for kind in SIZED]
            for pv_kwp, battery_kwh in product(*sizes):
                if factor == _FACTORS[-1] or pv_kwp == now["pv"] or battery_kwh == now["battery"]:
                    yield now | {"pv": pv_kwp, "battery": battery_kwh}

    def _levels(self, site: int, kind: Kind) -> list[float]:
        room = self._rooms[kind][site]
        if not room:
            return [0.0]
        if kind == "generator":
            return [
                0.0,
                *sorted({kw for kw in self._case.study.upgrades.generator_sizes_kw if kw <= room + 1e-9}),
            ]
        if kind in SIZED:
            return sorted({0.0, *(self._fitted(site, kind, share * room) for share in _SHARES_OF_ROOM)})
        return [0.0, room]

    def _scaled(self, site: int, kind: Kind, amount: float, factor: float) -> list[float]:
        """Smaller and larger, by one module at least."""
        if not amount:
            return []
        step = self._steps[kind]
        sizes = min(amount / factor, amount - step), max(amount * factor, amount + step)
        return [self._fitted(site, kind, size) for size in sizes]

    def _fitted(self, site: int, kind: Kind, amount: float) -> float:
        """Whole modules within the room; with no modules, three significant digits."""
        step, room = self._steps[kind], float(self._rooms[kind][site])
        least = float(self._least_battery_kwh[site]) if kind == "battery" else 0.0
        if amount <= 0 or least > room:
            return 0.0
        if not step:
            return min(max(float(f"{amount:.3g}"), math.ceil(least * 100) / 100), room)
        return min(round(step * max(round(amount / step), math.ceil(least / step - 1e-9), 1), 9), room)
