"""What one search aims at."""

import math
from typing import NamedTuple

from geoshare.planning.fleet.design import Design
from geoshare.planning.portfolio import Portfolio, Scope


class Goal(NamedTuple):
    """The most NPV, or else the least capex, among the plans that meet the most uptime targets.

    `start` holds all that may not be taken out. Its conductors are sized whatever the scope.
    """

    start: Portfolio
    scope: Scope
    budget: float = math.inf
    aims_at_targets: bool = True
    is_for_least_capex: bool = False

    def allows(self, design: Design) -> bool:
        """Whether a design holds all that it must, and nothing that is out of scope."""
        needed = {item.key for site in design.sites for item in self.start.at_site.get(site, ())}
        for items, is_free in ((design.links, self.scope.cables), (design.upgrades, self.scope.upgrades)):
            for item in items:
                if item.key not in needed and not (is_free and item.status == "new"):
                    return False
        return needed <= {item.key for item in design.items}
