"""Ask every question about a chosen portfolio."""

from geoshare.analysis.effects import built_effects, near_misses
from geoshare.analysis.findings import Findings
from geoshare.analysis.hints import possible_gains
from geoshare.analysis.knowledge import saving_under_controllers, saving_with_foresight
from geoshare.analysis.order import build_order
from geoshare.analysis.risk import saving_by_energy_price, saving_changes
from geoshare.planning.methods import Choice, Planner
from geoshare.progress import step


def analyse(planner: Planner, choice: Choice) -> Findings:
    """Do all the solves that explaining a plan needs."""
    costing = choice.costing
    with step("Explaining the plan"):
        effects = built_effects(choice)
        order = build_order(costing.portfolio, choice.marginals, costing.annual_saving)
        misses = near_misses(planner, choice)
    # A site with no supply has only lost load to its name.
    has_supply = planner.case.full.on_grid | (planner.case.full.figures.generator_kw != 0)
    with step("Weighing risks and settings"):
        return Findings(
            costing=costing,
            upgrades_alone=choice.upgrades_alone,
            cables_alone=choice.cables_alone,
            budget=planner.budget,
            effects=effects,
            near_misses=misses,
            order=order,
            saving_changes=saving_changes(choice),
            saving_by_energy_price=saving_by_energy_price(choice),
            possible_gains=possible_gains(planner, choice),
            turnover=float(choice.marginals.on_sample.turnover[has_supply].sum()),
            saving_with_foresight=saving_with_foresight(planner.case, costing),
            saving_range=None if planner.case.full.has_controllers else costing.perfect_range,
            saving_under_controllers=saving_under_controllers(planner.case, costing),
        )
