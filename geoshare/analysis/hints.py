"""Find out whether a cautious setting is costing the planner."""

from collections.abc import Mapping
from typing import Any

from geoshare.planning.methods import Choice, Planner
from geoshare.planning.search import Search
from geoshare.study import Study, override

# A setting is mentioned if changing it would raise the NPV by this share.
WORTH_SAYING = 0.1
_NEEDS = {
    "cable.carries": (
        "A cable may then carry grid and generator power. Check that the law and your supply contract allow "
        "passing grid power to another site, and that the links' converters can draw from the load side."
    ),
    "battery.charges_from": (
        "A battery may then charge from the grid, a generator or a cable. It must sit on the site's common "
        "bus, behind rectifiers large enough to carry the load and charge at once."
    ),
}


def possible_gains(planner: Planner, choice: Choice) -> dict[str, float]:
    """Estimate the NPV that each setting would add if it were "any", by a quick search on the sample."""
    case, study, evaluator = planner.case, planner.case.study, choice.marginals.on_sample
    applies = {
        "cable.carries": study.cable.carries != "any" and planner.scope.cables and len(case.routes) > 0,
        "battery.charges_from": study.charges_from != "any"
        and bool((case.full.battery_kwh + case.rooms["battery"]).any()),
    }
    gains, portfolio = dict.fromkeys(_NEEDS, 0.0), choice.costing.portfolio
    for key in _NEEDS if study.planning.method == "economic" and not planner.was_interrupted else ():
        if applies[key]:
            other = Search(
                case.under(override(study, {key: "any"})),
                planner.budget,
                effort=0,
                peer_price=evaluator.peer_price,
            )
            gains[key] = other.npv(other.sketch(portfolio, planner.scope)) - planner.search.npv(
                portfolio, evaluator
            )
    return gains


def hints(gains: Mapping[str, float], npv: float, turnover: float, study: Study) -> list[dict[str, Any]]:
    """Put the gains that matter into words. One below a hundredth of the yearly `turnover` is noise."""
    found = []
    for key, gain in gains.items():
        if gain > max(WORTH_SAYING * abs(npv), 0.01 * turnover):
            roughly = f"{float(f'{npv + gain:.2g}'):,.0f} {study.currency}"
            text = (
                f'With {key} = "any", the NPV would be about {roughly} in place of {npv:,.0f}. {_NEEDS[key]}'
            )
            found.append({"setting": key, "value": "any", "estimated_npv": npv + gain, "text": text})
    return found
