"""Print results on standard output."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from geoshare.cli.session import printable

if TYPE_CHECKING:
    from geoshare import Comparison, Operation, Plan

_MOST_ROWS = 12


def say(text: str) -> None:
    """Print a line, unwrapped, so that paths can be copied."""
    sys.stdout.write(printable(text) + "\n")


def show(rows: Iterable[Sequence[object]], *, headers: Sequence[str] = (), words: int = 2) -> None:
    """Print a table whose first `words` columns are text. Cells are never read as markup."""
    table = Table(box=box.SIMPLE_HEAD if headers else None, show_header=bool(headers), show_edge=False)
    for place, header in enumerate(headers or ("", "")):
        table.add_column(Text(header), justify="left" if place < words else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(_cell(value))) for value in row))
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 120)
    console.print(table)
    console.print()


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return "-" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 or not value else f"{value:.3g}"


def _years(years: float | None) -> str:
    return "never" if years is None or math.isnan(years) else f"{years:.1f}"


def show_plan(plan: "Plan", *, verbose: bool) -> None:
    """Print the verdict, the first cables or the nearest misses, and the totals."""
    s, money = plan.summary, plan.summary["currency"]
    say(s["verdict"] + "\n")
    if len(plan.cables):
        show(
            (
                (c.link_id, c.from_site, c.to_site, c.conductor, c.length_m, c.capex, c.marginal_saving,
                 "existing" if c.status == "existing" else _years(c.payback_years))
                for c in plan.cables.head(_MOST_ROWS).itertuples()
            ),
            headers=("Link", "From", "To", "Conductor", "Metres", "Capex", "Saves/year", "Payback"),
            words=4,
        )  # fmt: skip
        if len(plan.cables) > _MOST_ROWS:
            say(f" ...and {len(plan.cables) - _MOST_ROWS:,} more.\n")
    elif len(plan.candidates):
        columns = ["from_site", "to_site", "length_m", "capex", "annual_saving", "break_even_trench_per_m"]
        headers = "Near miss", "To", "Metres", "Capex", "Saves/year", "Pays at trench price"
        show(plan.candidates[columns].head(5).itertuples(index=False), headers=headers)
    saving = f"{_cell(s['annual_saving'])} {money} a year"
    if s["new_links"] and s["annual_saving_range"]:
        where = " for the typical days" if s["typical_days"] else ""
        low, high = s["annual_saving_range"]  # rounded outwards, so that what is shown is still proved
        saving += f" (proved{where}: {math.floor(low):,} to {math.ceil(high):,})"
    elif s["new_links"]:
        saving += f" ({_cell(s['annual_saving_with_foresight'])} with perfect knowledge)"
    pairs = (
        f"{s['candidates']:,} in range; {s['pairs_excluded']['by_route']:,} more would be in a straight line"
    )
    if s["method"] != "economic":
        pairs += "; the AEA rule excludes {by_aea_rule:,} and the SEA rule {by_sea_rule:,}".format(
            **s["pairs_excluded"]
        )
    rows = [
        ("Sites", f"{s['sites']:,}" + (f" in {len(s['areas']):,} areas" if s["areas"] else "")),
        ("Pairs", pairs),
        (
            "Energy bill",
            f"{_cell(s['baseline_energy_cost'])} {money} over {s['hours']:,.0f} hours, without new cables",
        ),
    ]
    if s["new_links"]:
        rows += [
            ("Cable", f"{s['cable_length_m']:,.0f} m, in {s['trench_length_m']:,.0f} m of trench"),
            ("Capex", f"{_cell(s['capex'])} {money}"),
            ("Saving", saving),
            ("NPV", f"{_cell(s['npv'])} {money}"),
            ("Payback, years", _years(s["payback_years"])),
        ]
    show(rows)
    _show_assumptions(s, verbose=verbose)


def show_operation(operation: "Operation", *, verbose: bool) -> None:
    """Print the bill and the totals."""
    s = operation.summary
    costs = {
        "Energy cost": s["energy_cost"],
        "Expected cost": s["expected_cost"],
        "Proved lower bound": s["lower_bound"],
    }
    say(
        f"{s['sites']:,} sites, {s['links']:,} links, {s['hours']:,.0f} hours: {s['sharing']} "
        f"sharing, {s['knowledge']} knowledge\n"
    )
    show((name, f"{cost:,.2f} {s['currency']}") for name, cost in costs.items() if cost is not None)
    totals = (
        (name.removesuffix("_kwh").replace("_", " "), round(kwh, 3)) for name, kwh in s["totals"].items()
    )
    show(totals, headers=("Energy", "kWh"), words=1)
    _show_assumptions(s, verbose=verbose)


def show_comparison(comparison: "Comparison", *, verbose: bool) -> None:
    """Print every method at every range, and what straight lines get wrong."""
    columns = ["method", "range_m", "links", "cable_length_m", "annual_bill", "capex", "npv"]
    headers = "Method", "Range m", "Links", "Cable m", "Bill/year", "Capex", "NPV"
    show(comparison.table[columns].itertuples(index=False), headers=headers, words=1)
    if len(straight := comparison.straight_lines):
        row = straight[straight["method"] == comparison.study.planning.method].iloc[-1]
        say(
            f"On straight lines at {row.range_m:,.0f} m, {row.pairs_straight:,} pairs seem in range and "
            f"{row.pairs_by_road:,} really are. {row.method} would draw {row.links:,} links, of which "
            f"{row.links_out_of_range:,} are out of range; {row.straight_length_m:,.0f} m of line would need "
            f"{row.road_length_m:,.0f} m of cable; and an NPV of {row.npv_promised:,.0f} would be "
            f"{row.npv_on_roads:,.0f}.\n"
        )
    _show_assumptions(comparison.summary, verbose=verbose)


def _show_assumptions(summary: dict[str, Any], *, verbose: bool) -> None:
    assumed = summary["assumptions"]
    if verbose:
        show(
            ((a["name"], str(a["value"]), a["source"]) for a in assumed),
            headers=("Assumed", "Value", "Source"),
            words=3,
        )
    elif assumed:
        placeholders = sum("placeholder" in one["source"] for one in assumed)
        say(
            f"{len(assumed)} figures were assumed, {placeholders} of them placeholders; "
            "summary.json lists them."
        )
