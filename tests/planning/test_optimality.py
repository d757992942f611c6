"""The economic method against every subset of candidates, and against the paper's methods."""

from itertools import combinations

import numpy as np
import pytest

import geoshare as gs
from geoshare.dispatch.packed import pack
from geoshare.dispatch.solve import solve
from geoshare.inputs.sources import Sources
from geoshare.notes import Notes
from geoshare.planning import finance
from geoshare.planning.clustering import PAPER_METHODS
from tests.studies import exact_npv, random_study

CANDIDATES = 7


def study_with_few_candidates(folder, seed, candidates=CANDIDATES, **shape):
    settings = {
        "cable__carries": ["renewable", "any"][seed % 2],
        "dispatch__sharing": ["hybrid", "hybrid", "cable"][seed % 3],
        "costs__trench_per_m": [15, 90, 40, 150, 8][seed % 5],
        **({"planning__budget": 30_000} if seed % 4 == 2 else {}),
        "battery__initial_fraction": 0.2,  # `operate` may end lower than it began, but a plan may not
        **shape,
    }
    lengths_m = np.sort(gs.find_routes(random_study(folder, seed, **settings))["length_m"])
    return random_study(folder, seed, planning__range_m=float(lengths_m[candidates - 1] + 0.01), **settings)


def best_of_all_subsets(study):
    case = Sources.of(study, None, None).gather(Notes()).case(Notes())
    cables, best = [case.candidate(index, 0) for index in range(len(case.routes))], 0.0

    def bill(portfolio):
        return solve(pack(case.full.operating(portfolio)), gap=1e-5).cost * case.full.per_year

    baseline = bill(case.baseline)
    for size in range(1, len(cables) + 1):
        for portfolio in map(case.start.holding, combinations(cables, size)):
            if portfolio.capex.total <= (case.study.planning.budget or np.inf):
                best = max(best, finance.npv(baseline - bill(portfolio), portfolio.capex, case.study))
    return best


@pytest.mark.parametrize("seed", range(10))
def test_no_subset_of_candidates_does_better(tmp_path, seed):
    study = study_with_few_candidates(tmp_path, seed)
    plan = gs.plan(study)
    assert plan.summary["npv"] >= 0.995 * best_of_all_subsets(study) - 1
    assert plan.summary["capex"] <= (plan.study.planning.budget or np.inf)

    lines = plan.cables.to_crs(32632)
    trench_m = lines.buffer(0.05, cap_style="flat").union_all().area / 0.1 / 0.9996
    baseline = gs.operate(study, solver="exact").summary["energy_cost"]
    assert plan.summary["npv"] == pytest.approx(
        exact_npv(study, plan.cables, baseline, trench_m), rel=5e-3, abs=50
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_subset_does_better_where_sites_take_the_peer_price_as_given(tmp_path, seed):
    study = study_with_few_candidates(tmp_path, seed, sites=15 + seed * 10 // 7, blocks=10)
    assert gs.plan(study).summary["npv"] >= 0.995 * best_of_all_subsets(study) - 1


@pytest.mark.parametrize("seed", range(3))
def test_a_larger_network_beats_the_papers_methods_and_every_cable_pays(tmp_path, seed):
    study = random_study(tmp_path, seed, sites=18, blocks=6, costs__trench_per_m=10, planning__range_m=600)
    plan = gs.plan(study)
    assert plan.summary["npv"] >= max(gs.plan(study, method=m).summary["npv"] for m in PAPER_METHODS)
    assert plan.summary["npv"] > 0
    assert plan.cables["marginal_npv"].min() > -0.002 * plan.summary["npv"]
    assert plan.cables["length_m"].max() <= 600.001
    low, high = plan.summary["annual_saving_range"]
    assert low <= plan.summary["annual_saving"] <= high <= 1.02 * low
