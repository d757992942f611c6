"""What the chosen portfolio would save if its sites were run another way."""

from geoshare.planning.case import Case
from geoshare.planning.costing import Accountant, Costing


def saving_with_foresight(case: Case, costing: Costing) -> float:
    """The yearly saving if an optimiser with perfect knowledge ran the sites, before and after."""
    if not case.full.has_controllers:
        return costing.perfect_saving
    if not costing.portfolio.built:
        return 0.0
    return Accountant(case.with_knowledge("perfect")).cost(costing.portfolio).annual_saving


def saving_under_controllers(case: Case, costing: Costing) -> float | None:
    """The yearly saving if their controllers ran the sites, before and after.

    None if they do already, or if the study has neither outages nor switched generators, where foresight
    matters most. That is the same in every area of a study.
    """
    if case.full.has_controllers or not (case.study.has_fuel_curve or case.full.series.outage is not None):
        return None
    if not costing.portfolio.built:
        return 0.0
    return Accountant(case.with_knowledge("controller")).cost(costing.portfolio).annual_saving
