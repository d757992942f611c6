"""Cost a layout on the full series, against the baseline, with a proved range for the saving."""

from dataclasses import dataclass
from functools import cached_property

from geoshare.dispatch.knowledge import Outcome, operate, outcome_of
from geoshare.dispatch.schedule import Solution, allowed_gap
from geoshare.dispatch.solve import SMALL_PROBLEM
from geoshare.planning import money
from geoshare.planning.appraisal import WholeNetwork
from geoshare.planning.case import Case
from geoshare.planning.layout import Layout

# The proved range of a saving is narrowed to this share of it...
SAVING_PRECISION = 0.02
# ...unless the saving is at most this share of the turnover.
_NEGLIGIBLE = 1e-5
_MAX_TIGHTENINGS = 8


@dataclass(frozen=True)
class Costing:
    """A layout, operated with perfect knowledge and as the study asks. Savings are per year."""

    layout: Layout
    baseline: Outcome
    outcome: Outcome
    solution: Solution
    annual_saving: float
    perfect_saving: float
    perfect_range: tuple[float, float]
    is_precise: bool
    npv: float


class Accountant:
    """Costs layouts of one case, sharing the baseline between them."""

    def __init__(self, case: Case) -> None:
        self.case, self.settings = case, case.study.dispatch
        self.whole = WholeNetwork(case.full)
        self._base: Solution | None = None
        self._costed: dict[object, Costing] = {}

    @property
    def base(self) -> Solution:
        """The baseline with perfect knowledge, as closely as it has been needed so far."""
        self._base = self._base or self._solve(self.case.baseline, None)
        return self._base

    @cached_property
    def _base_under_policy(self) -> Outcome:
        return self._under_policy(self.case.baseline)

    @property
    def baseline_cost(self) -> float:
        """The baseline's bill with the study's knowledge."""
        return self.base.cost if self.settings.knowledge == "perfect" else self._base_under_policy.energy_cost

    def cost(self, layout: Layout) -> Costing:
        """Cost a layout."""
        if layout.cables not in self._costed:
            self._costed[layout.cables] = self._cost(layout)
        return self._costed[layout.cables]

    def _cost(self, layout: Layout) -> Costing:
        case, per_year = self.case, self.case.full.per_year
        is_baseline = not layout.built or not len(case.full.with_cables(layout).links)
        solution, is_precise = (self.base, True) if is_baseline else self._prove(layout)
        perfect_base = outcome_of(self.base)
        perfect = perfect_base if is_baseline else outcome_of(solution)
        baseline, outcome = perfect_base, perfect
        if self.settings.knowledge != "perfect":
            baseline = self._base_under_policy
            outcome = baseline if is_baseline else self._under_policy(layout)
        saving = (baseline.energy_cost - outcome.energy_cost) * per_year
        proved = (
            self.base.lower_bound - perfect.energy_cost,
            perfect_base.energy_cost - solution.lower_bound,
        )
        return Costing(
            layout=layout,
            baseline=baseline,
            outcome=outcome,
            solution=solution,
            annual_saving=saving,
            perfect_saving=(perfect_base.energy_cost - perfect.energy_cost) * per_year,
            perfect_range=(0.0, 0.0) if is_baseline else (proved[0] * per_year, proved[1] * per_year),
            is_precise=is_precise,
            npv=money.npv(saving, layout.capex, case.study.costs),
        )

    def _prove(self, layout: Layout) -> tuple[Solution, bool]:
        """Tighten both solves until the range that they prove for the saving is narrow."""
        baseline, negligible = self.case.baseline, _NEGLIGIBLE * self.whole.turnover
        solution = self._solve(layout, None, near=(baseline, self.base))
        for _ in range(_MAX_TIGHTENINGS):
            low, high = self.base.lower_bound - solution.cost, self.base.cost - solution.lower_bound
            if high - low <= SAVING_PRECISION * low or high <= negligible:
                return solution, True
            if self.settings.solver == "exact" or not (solution.closed and self.base.closed):
                break
            saving = self.base.cost - solution.cost
            allowed = max(0.45 * SAVING_PRECISION * saving, 0.4 * negligible * (saving < negligible))
            allowed = min(allowed, (high - low) / 3)
            if self.base.cost - self.base.lower_bound > allowed:
                self._base = self._solve(baseline, allowed, near=(baseline, self.base))
            if solution.cost - solution.lower_bound > allowed:
                solution = self._solve(layout, allowed, near=(layout, solution))
        return solution, False

    def _solve(
        self, layout: Layout, allowed: float | None, near: tuple[Layout, Solution] | None = None
    ) -> Solution:
        gap = self.settings.gap
        if self.case.full.problem.load_kwh.size <= SMALL_PROBLEM:
            gap = min(gap, 1e-5)  # small problems can afford it

        def enough(cost: float, bound: float) -> bool:
            return cost - bound <= (allowed or allowed_gap(gap, cost, bound, self.whole.turnover))

        return self.whole.solve(layout, enough=enough, solver=self.settings.solver, near=near)

    def _under_policy(self, layout: Layout) -> Outcome:
        series = self.case.full.series
        return operate(
            self.case.full.with_cables(layout), self.case.study, series.slot_h, scenarios=series.scenarios
        )
