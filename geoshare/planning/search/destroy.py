"""Large-neighbourhood search: take a region apart, rebuild it, and keep the result if it is better.

The repair is greedy, with noise in the order of its moves.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from geoshare.planning.portfolio import Item, Link, Move, Upgrade
from geoshare.planning.search.draft import Draft, Task, side_by_side
from geoshare.planning.search.repair import MoveRules, Repairer

# Sites in a region, and items taken out at once.
_REGION, _MOST_REMOVED = 6, 8
# A cable that is forced in is expected to share its trench with this many.
_SHARERS = 3
# Gains that are only noise could otherwise undo one another for ever.
_MOST_RENEWALS = 3


class Neighbourhoods:
    """The regions of one search. `budget_price` is what the last 1 of the budget earns."""

    def __init__(
        self, repairer: Repairer, random: np.random.Generator, budget: float, budget_price: float
    ) -> None:
        self.repairer, self.random, self.budget, self.budget_price = repairer, random, budget, budget_price

    def promising_sites(self, draft: Draft) -> list[int]:
        """The sites that have something to take out, or anything that might be put in."""
        repairer, everywhere = self.repairer, range(len(draft.row))
        sites = {site for item in draft.portfolio.items if repairer.may_drop(item) for site in item.sites}
        sites |= {site for item in self._long_shots(draft, everywhere)[0] for site in item}
        return sorted(sites)

    def improve(self, draft: Draft, patience: dict[int, int], renewed: int) -> Iterator[Draft]:
        """Yield better and better drafts, until each site has been the centre of `patience` vain rebuilds.

        A gain at a site gives it `renewed` tries again. Regions that do not touch are rebuilt side by side.
        """
        renewals = Counter[int]()
        while patience:
            tasks, claimed = [], set[int]()
            for site in self.random.permutation(sorted(patience)).tolist():
                if site not in claimed:
                    region = self._region(draft, site)
                    claimed.update(region[:2])
                    tasks.append(self._rebuild(draft, region, self.random.spawn(1)[0]))
                    patience[site] -= 1
            draft, changed = self.repairer.merge(
                draft, side_by_side(self.repairer.evaluator, tasks), MoveRules(self.budget)
            )
            renewals.update(set(changed))
            patience |= {
                site: max(renewed, patience.get(site, 0))
                for site in changed
                if renewals[site] <= _MOST_RENEWALS * renewed
            }
            patience = {site: tries for site, tries in patience.items() if tries > 0}
            yield draft

    def _region(self, draft: Draft, site: int) -> list[int]:
        """A site, and some others: those that it is linked to, and its nearest neighbours."""
        linked = [other for item in draft.items_at([site]) for other in item.sites]
        near = self.repairer.cables.neighbours(site)[: 2 * _REGION]
        drawn = self.random.permutation(near)[: self.random.integers(1, _REGION)].tolist()
        region = [site, *linked, *drawn]
        if self.budget < math.inf:  # money moves between places that have nothing else in common
            spent = sorted(draft.portfolio.at_site) or [site]
            region += [
                *self.random.choice(spent, self.random.integers(1, 3)).tolist(),
                int(self.random.integers(len(draft.row))),
            ]
        return list(dict.fromkeys(region))

    def _rebuild(
        self, draft: Draft, region: list[int], random: np.random.Generator
    ) -> Task[tuple[Draft, Draft]]:
        repairer = self.repairer
        draft = before = yield from draft.near(region)
        region = [site for site in region if not draft.is_locked[site]]
        removed = self._chosen_to_go(draft, region, random)
        sites = {
            *region,
            *(site for item in removed if isinstance(item, Link) for site in draft.cluster[item.a].sites),
        }
        if len(sites) > 3 * _REGION:
            sites = {*region, *Move(tuple(removed)).sites}
        price = self.budget_price * random.choice([0.0, 0.5, 1.0, 1.5])
        rules = MoveRules(
            self.budget,
            float(price),
            random=random,
            size_step=random.choice([0.5, 0.15, 0.04]),
            stepped_sites=region[:2],
        )
        draft = yield from draft.moved(Move(tuple(removed)))

        # The repair would often only put things back. So keep one thing out, or force a long shot in.
        frozen: list[object] = (
            [removed[random.integers(len(removed))].key] if removed and random.random() < 0.5 else []
        )
        if not frozen or random.random() < 0.3:
            forced = yield from self._force(
                draft, region, replace(rules, frozen=[item.key for item in removed]), random
            )
            if forced:
                draft, frozen = forced[0], [*frozen, forced[1].key]
                sites |= set(forced[1].sites)
        rough = yield from repairer.repair(draft, sites, replace(rules, frozen=frozen))
        changed = draft.portfolio.move_to(rough.portfolio).sites
        clean = MoveRules(self.budget, size_step=random.choice([0.3, 0.1, 0.03]), stepped_sites=region[:2])
        return before, (yield from repairer.repair(rough, [*sites, *changed], clean))

    def _chosen_to_go(self, draft: Draft, region: list[int], random: np.random.Generator) -> list[Item]:
        """All that is in the region, all that shares a trench with one cable there, or a random few."""
        items, way = (
            [item for item in draft.items_at(region) if self.repairer.may_drop(item)],
            random.random(),
        )
        links = [item for item in items if isinstance(item, Link)]
        if way < 0.25 and links:
            trench = set(links[random.integers(len(links))].path)
            items = [
                link
                for link in draft.portfolio.links
                if self.repairer.may_drop(link)
                and not trench.isdisjoint(link.path)
                and not draft.is_locked[list(link.sites)].any()
            ]
        elif way < 0.65:
            items = [item for item in items if random.random() < 0.4]
        if self.budget == math.inf:  # the repair sizes upgrades anyway
            items = [
                item
                for item in items
                if isinstance(item, Link)
                or item.kind == "connection"
                or (self.repairer.case.prices.visit_fixed and way > 0.8)
            ]
        return [items[n] for n in random.permutation(len(items))[:_MOST_REMOVED]]

    def _long_shots(self, draft: Draft, sites: Iterable[int]) -> tuple[list[tuple[int, ...]], list[float]]:
        """What might pay together with something else: pairs of sites and single sites, with weights."""
        repairer, shots, weights = self.repairer, list[tuple[int, ...]](), list[float]()
        if repairer.scope.cables:
            least_return, routes = (
                repairer.cost_factors.cables / repairer.annuity_factor,
                repairer.case.routes,
            )
            found = repairer.cables.prospects(draft, sites, least_return)
            ratio = found.estimated_saving / least_return / (found.conductor_cost + found.trench_cost + 1e-9)
            likely = ratio > 1 / _SHARERS
            shots += zip(
                routes.a[found.candidate[likely]].tolist(),
                routes.b[found.candidate[likely]].tolist(),
                strict=True,
            )
            weights += (np.minimum(ratio[likely], 1.5) ** 2).tolist()
        if repairer.scope.upgrades:
            rooms = repairer.sizer.rooms["connection"]
            offered = [
                (site,) for site in sites if rooms[site] and not draft.portfolio.find((site, "connection"))
            ]
            shots, weights = shots + offered, weights + [1.0] * len(offered)
        return shots, weights

    def _force(
        self, draft: Draft, region: list[int], rules: MoveRules, random: np.random.Generator
    ) -> Task[tuple[Draft, Item] | None]:
        repairer, (shots, weights) = self.repairer, self._long_shots(draft, region)
        chances = np.array(
            [weight * (shot not in rules.frozen) for shot, weight in zip(shots, weights, strict=True)]
        )
        if not chances.any():
            return None
        shot = shots[random.choice(len(shots), p=chances / chances.sum())]
        item: Item = Upgrade(shot[0], "connection", 1.0)
        if len(shot) > 1:
            item = repairer.cables.candidate(draft, repairer.cables.index[shot[0], shot[1]])
        trials = yield from repairer.trials(draft, [Move((), (item,))], replace(rules, frozen=()))
        return (draft.after(trials[0]), item) if trials else None
