"""The economic search: its time, re-planning, and whether fewer options can beat it."""

import tempfile
import time
from pathlib import Path

import pandas as pd

import geoshare as gs
from benchmarks.common import SAMPLES, Rows
from benchmarks.released import CHECKOUT, beside, planned
from benchmarks.streets import TYPICAL_DAYS, write_country

CABLES_ONLY, DEMO = SAMPLES / "nauru" / "cables_only.toml", SAMPLES / "nauru" / "study.toml"
COQUIMBO, UPGRADES = SAMPLES / "coquimbo" / "study.toml", SAMPLES / "coquimbo" / "upgrades.toml"
_QUICK = "--set", "planning.typical_days=2"


def speed() -> Rows:
    """Whole `plan` commands on a year of hours, against the smallest sample."""
    with_foresight = SAMPLES / "nauru" / "with_foresight.toml"
    for study in (DEMO, with_foresight):
        planned(CHECKOUT, study, *_QUICK)  # compiles
    nauru = planned(CHECKOUT, CABLES_ONLY)
    studies = {
        "The demo": [DEMO],
        "Small cells": [SAMPLES / "coquimbo" / "small_cells.toml"],
        "Coquimbo with upgrades, under controllers": [UPGRADES, "--set", "dispatch.knowledge=controller"],
        "Nauru with foresight": [with_foresight],
        "Coquimbo": [COQUIMBO],
        "Coquimbo with upgrades": [UPGRADES],
    }
    return [
        ("Nauru, cables only", beside(nauru, nauru)),
        *(
            (f"{name}, against that", beside(planned(CHECKOUT, *words), nauru))
            for name, words in studies.items()
        ),
    ]


def weakest(plan: gs.Plan, count: int) -> object:
    """A review that rejects the cables that add least."""
    return plan.cables.nsmallest(count, "marginal_npv")[["from_site", "to_site"]].assign(decision="reject")


def replanning() -> Rows:
    """Coquimbo again from its plan, with the weakest cable rejected."""
    gs.plan(CABLES_ONLY, settings={"planning.typical_days": 2})  # loads the libraries
    began = time.process_time()
    first = gs.plan(COQUIMBO)
    between = time.process_time()
    gs.plan(COQUIMBO, review=weakest(first, 1), start_from=first)
    first_s, again_s = between - began, time.process_time() - between
    with tempfile.TemporaryDirectory() as scratch:
        folder, review = Path(scratch) / "first", Path(scratch) / "review.csv"
        weakest(first, 1).to_csv(review, index=False)
        cold = planned(CHECKOUT, COQUIMBO, out=folder)
        warm = planned(CHECKOUT, COQUIMBO, "--review", review, "--start-from", folder)
    return [
        ("From the command line", beside(warm, cold)),
        ("In a running process", f"{again_s:.1f} s against {first_s:.1f} s ({again_s / first_s:.2f}×)"),
    ]


def restrictions(path: Path = COQUIMBO, typical_days: int = 12) -> Rows:
    """Take options away, and see how the NPV changes. All plans are costed at a gap of 0.002%."""
    study = gs.read_study(path, settings={"planning.typical_days": typical_days, "dispatch.gap": 2e-5})
    free = gs.plan(study)
    npv, range_m = free.summary["npv"], study.planning.range_m
    restricted = {
        "The three weakest cables rejected": {"review": weakest(free, 3)},
        "A budget of 90% of the capex": {"settings": {"planning.budget": 0.9 * free.summary["capex"]}},
        "Three quarters of the range": {"range_m": 0.75 * range_m},
        "Half the range": {"range_m": 0.5 * range_m},
    }
    changes = (
        (name, gs.plan(study, **options).summary["npv"] / npv - 1) for name, options in restricted.items()
    )
    return [("No restriction", f"NPV {npv:,.0f}"), *((name, f"{change:+.2%}") for name, change in changes)]


def demo_restrictions() -> Rows:
    """The same for the demo, on its whole year. A plan that meets fewer uptime targets is no better."""
    study = gs.read_study(DEMO, settings={"risk.draws": 0})
    free = gs.plan(study)
    items = pd.concat([free.cables, free.upgrades.rename(columns={"site_id": "from_site"})])

    def without_weakest(some: pd.DataFrame) -> dict[str, object]:
        rows = some.nsmallest(3, "marginal_npv")[["from_site", "to_site", "upgrade"]]
        return {"review": rows.assign(decision="reject")}

    restricted = {
        "The three weakest items rejected": without_weakest(items),
        "The three weakest that no target needs": without_weakest(items[items["needed_by"] == ""]),
        "A budget of 90% of the capex": {"settings": {"planning.budget": 0.9 * free.summary["capex"]}},
        "Three quarters of the range": {"range_m": 0.75 * study.planning.range_m},
        "No restriction, and three times the effort": {"settings": {"planning.effort": 3}},
    }
    npv = free.summary["npv"]
    rows = [("No restriction", f"NPV {npv:,.0f}; {free.summary['targets']['met']} targets met")]
    for name, options in restricted.items():
        summary = gs.plan(study, **options).summary
        rows.append((name, f"{summary['npv'] / npv - 1:+.2%}; {summary['targets']['met']} targets met"))
    return rows


def streets(side: int = 10) -> Rows:
    """A country of `side` by `side` copies of Coquimbo, on 12 typical days."""
    planned(CHECKOUT, CABLES_ONLY, *_QUICK)  # compiles
    one_copy = planned(CHECKOUT, COQUIMBO, "--set", f"planning.typical_days={TYPICAL_DAYS}")
    with tempfile.TemporaryDirectory() as folder:
        country = planned(CHECKOUT, write_country(Path(folder), side))
    return [(f"{300 * side**2:,} sites, against one copy", beside(country, one_copy))]
