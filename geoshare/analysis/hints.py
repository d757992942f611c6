"""Find out whether a cautious setting is costing the planner."""

from geoshare.analysis.findings import PossibleGain
from geoshare.planning.methods import CABLES, Choice, Planner
from geoshare.planning.portfolio import Move
from geoshare.planning.search import Search
from geoshare.study import override


def possible_gains(planner: Planner, choice: Choice) -> dict[str, PossibleGain]:
    """Estimate what each setting would change if it were "any", by a quick search on the sample."""
    case, study, evaluator = planner.case, planner.case.study, choice.marginals.on_sample
    has_batteries = bool((case.full.battery_kwh + case.rooms["battery"]).any())
    applies = {
        "cable.carries": study.cable.carries != "any" and planner.scope.cables and len(case.routes) > 0,
        "battery.charges_from": study.charges_from != "any" and has_batteries,
    }
    gains, portfolio = dict.fromkeys(applies, PossibleGain()), choice.costing.portfolio
    if study.planning.method != "economic" or planner.was_interrupted:
        return gains
    for key in gains:
        if not applies[key]:
            continue
        freed = case.under(override(study, {key: "any"}))
        search = Search(freed, planner.budget, effort=0, peer_price=evaluator.peer_price)
        starts = [portfolio]
        # Beside a connection no cable pays, and without a cable the connection must stay. So look without it.
        connections = [one for one in portfolio.upgrades if one.kind == "connection" and one.status == "new"]
        if key == "cable.carries" and connections:
            starts.append(search.sketch(portfolio.after(Move(tuple(connections))), CABLES))
        best = max((search.sketch(start, planner.scope) for start in starts), key=search.npv)
        more_npv = search.npv(best) - planner.search.npv(portfolio, evaluator)
        gains[key] = PossibleGain(more_npv, best.capex.total - portfolio.capex.total)
    return gains
