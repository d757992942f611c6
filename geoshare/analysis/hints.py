"""The cautious settings that could be costing the planner."""

from geoshare.planning.planner import Planner


def cautious_settings(planner: Planner) -> dict[str, bool]:
    """Tell for each whether it is worth searching again with the value "any"."""
    case, study = planner.case, planner.case.study
    has_batteries = bool((case.full.battery_kwh + case.rooms["battery"]).any())
    applies = {
        "cable.carries": study.cable.carries != "any" and planner.scope.cables and len(case.routes) > 0,
        "battery.charges_from": study.charges_from != "any" and has_batteries,
    }
    may_search = study.planning.method == "economic" and not planner.was_interrupted
    return {key: may_search and matters for key, matters in applies.items()}
