"""Ask every question about a chosen portfolio."""

from geoshare.analysis.by_controllers import findings_by_controllers
from geoshare.analysis.by_optimiser import findings_by_optimiser
from geoshare.analysis.findings import Findings
from geoshare.planning.fleet.planner import FleetPlanner
from geoshare.planning.methods import OptimiserPlanner
from geoshare.planning.planner import Choice, Planner


def analyse(planner: Planner, choice: Choice) -> Findings:
    """Answer them as the plan was made: by controllers, or by an optimiser."""
    if isinstance(planner, FleetPlanner):
        return findings_by_controllers(planner, choice)
    assert isinstance(planner, OptimiserPlanner)
    return findings_by_optimiser(planner, choice)
