"""Find out whether a cautious setting is costing the planner."""

from geoshare.planning.methods import Choice, Planner
from geoshare.planning.search import Search
from geoshare.study import override


def possible_gains(planner: Planner, choice: Choice) -> dict[str, float]:
    """Estimate the NPV that each setting would add if it were "any", by a quick search on the sample."""
    case, study, evaluator = planner.case, planner.case.study, choice.marginals.on_sample
    applies = {
        "cable.carries": study.cable.carries != "any" and planner.scope.cables and len(case.routes) > 0,
        "battery.charges_from": study.charges_from != "any"
        and bool((case.full.battery_kwh + case.rooms["battery"]).any()),
    }
    gains, portfolio = dict.fromkeys(applies, 0.0), choice.costing.portfolio
    if study.planning.method != "economic" or planner.was_interrupted:
        return gains
    for key in gains:
        if applies[key]:
            freed = case.under(override(study, {key: "any"}))
            other = Search(freed, planner.budget, effort=0, peer_price=evaluator.peer_price)
            npv_if_freed = other.npv(other.sketch(portfolio, planner.scope))
            gains[key] = npv_if_freed - planner.search.npv(portfolio, evaluator)
    return gains
