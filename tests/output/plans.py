"""Invented plans, built in code. Lengths, costs and totals agree with each other."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import Geod
from shapely import LineString, MultiLineString, Point

from geoshare import __version__
from geoshare.analysis.risk import risk_summary
from geoshare.planning import finance
from geoshare.planning.finance import Capex
from geoshare.report.investments import numbered
from geoshare.report.result import COLUMNS, FORMAT_VERSION, PlanData, typed
from geoshare.report.service import SERVICE, service_totals
from geoshare.report.verdict import NO_ROOM
from geoshare.study import Study, override

GEOD = Geod(ellps="WGS84")
STUDY = Study.model_validate(
    {
        "roads": "none",
        "costs": {"trench_per_m": 20, "duct_per_m": 4, "link_fixed": 1000},
        "cable": {
            "catalogue": [
                {"name": "Al 25", "ohm_per_km": 1.2, "ampacity_a": 64, "cost_per_m": 3},
                {"name": "Al 50", "ohm_per_km": 0.641, "ampacity_a": 91, "cost_per_m": 5},
            ]
        },
    }
)
ANNUITY = (1 - 1.06**-25) / 0.06
AWKWARD_NAME = '</script><b>`${x}` {{x}} \\ & "q"'

# site_id, name, (east, north) in thousandths of a degree, load_kw, pv_kwp, on_grid, net_kw, cluster
_SITES = [
    ("001", "Dépôt Genève-Süd", (0, 0.2), 2.0, 80.0, True, 9.0, 1),
    ("002", "=1+1", (6, 0.2), 5.0, 0.0, False, -5.0, 1),
    ("003", AWKWARD_NAME, (3.2, 3), 4.0, 2.0, True, -3.7, 1),
    ("004", "Łódź 北", (9, 6.2), 2.0, 30.0, True, 2.1, 2),
    ("005", "Mill", (12, 6.2), 3.0, 0.0, True, -3.0, 2),
    ("006", "School", (9.2, 0), 3.0, 4.0, True, -2.4, 0),
    ("007", "Summit", (0, 14), 1.0, 10.0, False, 0.4, 0),
]
# trench_id, kind, points, the cables in it
_TRENCHES = [
    ("T1", "trench", [(0, 0.2), (0, 0), (3, 0)], "L1 L2"),
    ("T2", "trench", [(3, 0), (6, 0), (6, 0.2)], "L1"),
    ("T3", "duct", [(3, 0), (3, 3), (3.2, 3)], "L2"),
]
# link_id, from_site, to_site, points, conductor, cluster, status, sent_kwh, yearly saving
_CABLES = [
    ("L1", "001", "002", [(0, 0.2), (0, 0), (3, 0), (6, 0), (6, 0.2)], "Al 50", 1, "new", 15000.0, 8000.0),
    ("L2", "001", "003", [(0, 0.2), (0, 0), (3, 0), (3, 3), (3.2, 3)], "Al 25", 1, "forced", 9000.0, 1500.0),
    ("L3", "004", "005", [(9, 6.2), (9, 6), (12, 6), (12, 6.2)], "Al 25", 2, "existing", 6000.0, np.nan),
]
_CANDIDATES = [
    ("004", "006", [(9, 6.2), (9, 0), (9.2, 0)], 600.0, "Saves less than it costs", "", ""),
    (
        "001",
        "006",
        [(0, 0.2), (0, 0), (9.2, 0)],
        1400.0,
        "Rejected in the review",
        "reject",
        "@owner said no",
    ),
]
# upgrade_id, site_id, upgrade, amount, status, yearly saving
_UPGRADES = [
    ("U1", "002", "pv", 12.0, "new", 5200.0),
    ("U2", "002", "battery", 20.0, "new", 1900.0),
    ("U3", "007", "connection", 1.0, "new", 1400.0),
    ("U4", "005", "pv", 4.5, "new", 800.0),
]
# site_id, upgrade, room, amount, decision, decided_amount, comment
_OFFERS = [
    ("002", "pv", 25.0, 12.0),
    ("002", "battery", 40.0, 20.0),
    ("005", "pv", 10.0, 4.5, "cap", 4.5, "=The roof bears no more"),
    ("006", "pv", 8.0, 0.0, "reject", np.nan, "Listed building"),
    ("006", "battery", 30.0, 0.0),
    ("007", "connection", 1.0, 1.0),
]


def layer(name, rows):
    """Build one of a plan's layers from dicts, with the documented columns and types."""
    types = {column: kind for column, (kind, _) in COLUMNS[name].items()}
    frame = pd.DataFrame(
        {
            column: pd.Series(
                [row.get(column, "") if kind == "str" else row[column] for row in rows], dtype=kind
            )
            for column, kind in types.items()
        }
    )
    if name in ("day_flows", "offers", "build_order"):
        return frame
    return gpd.GeoDataFrame(frame, geometry=gpd.GeoSeries([row["geometry"] for row in rows], crs=4326))


def small_plan():
    """Seven sites; two new cables that share a trench, one partly in a duct; one existing cable."""
    trenches = _trenches()
    cables = _cables(trenches)
    clusters = [
        {
            "cluster": number,
            "sites": len({*group.from_site, *group.to_site}),
            "links": len(group),
            "cable_length_m": group.length_m.sum(),
            "capex": group.capex.sum(),
            "geometry": MultiLineString(list(group.geometry)),
        }
        for number, group in cables.groupby("cluster")
    ]
    streets = [[(-2, north), (14, north)] for north in (0, 3, 6)]
    streets += [[(east, -1), (east, 8)] for east in (3, 9)]
    roads = [
        {"highway": "residential" if i else "primary", "geometry": _line(s)} for i, s in enumerate(streets)
    ]
    flows = [
        {
            "link_id": link,
            "hour": hour,
            "forward_kw": peak_kw * max(0, 1 - ((hour - 12) / 6) ** 2),
            "backward_kw": 0.1 * (hour == 20),
        }
        for link, peak_kw in zip(cables.link_id, cables.peak_kw, strict=True)
        for hour in range(24)
    ]
    plan = PlanData(
        sites=_sites(),
        cables=cables,
        trenches=trenches,
        candidates=_candidates(),
        clusters=layer("clusters", clusters),
        roads=layer("roads", roads),
        day_flows=layer("day_flows", flows),
        summary={},
        study=STUDY,
    )
    return _costed(plan, verdict="Build 2 cables. They pay back in under 2 years.")


def upgraded_plan():
    """The small plan, with panels at two sites, a battery, a connection, and offers that it leaves."""
    plan = small_plan()
    study = override(STUDY, {"upgrades.visit_fixed": 600, "costs.energy_escalation": 0.02})
    sites, rows = plan.sites.set_index("site_id", drop=False), []
    for order, (upgrade, site, kind, amount, status, saving) in enumerate(_UPGRADES, 3):
        price = {"pv": study.upgrades.pv_per_kwp, "battery": study.upgrades.battery_per_kwh}.get(kind, 9000.0)
        sharers = sum(other[1] == site and other[2] != "connection" for other in _UPGRADES)
        visit = 0.0 if kind == "connection" else study.upgrades.visit_fixed / sharers
        alone = _capex(kind, price * amount, visit * (sharers == 1))
        rows.append(
            {"upgrade_id": upgrade, "site_id": site, "upgrade": kind, "amount": amount, "status": status}
            | {"capex": price * amount + visit, "marginal_saving": saving, "marginal_capex": alone.total}
            | {"marginal_upkeep": _upkeep(alone, study), "marginal_npv": finance.npv(saving, alone, study)}
            | {"payback_years": finance.payback_years(saving, alone, study), "is_estimate": False}
            | {"build_order": order, "geometry": sites.geometry[site]}
        )
        column = {"pv": "added_pv_kwp", "battery": "added_battery_kwh", "connection": "connected"}[kind]
        sites.loc[site, column] = True if kind == "connection" else amount
    plan = replace(
        plan,
        sites=sites.reset_index(drop=True),
        upgrades=layer("upgrades", rows),
        offers=typed("offers", [dict(zip(COLUMNS["offers"], row, strict=False)) for row in _OFFERS]),
        study=study,
    )
    verdict = "Build 2 cables, 16.5 kWp of panels, 20.0 kWh of batteries and 1 grid connection."
    hint = {"setting": "cable.carries", "value": "any", "estimated_npv": 310000.0}
    text = 'With cable.carries = "any", the NPV would be about 310,000 EUR. Check that the law allows it.'
    return _costed(plan, verdict=verdict, hints=[hint | {"text": text}])


def empty_plan():
    """The same sites, with no roads, no candidates and nothing to build."""
    empty = {name: layer(name, []) for name in COLUMNS if name != "sites"}
    plan = replace(small_plan(), sites=_sites().assign(cluster=np.int64(0)), **empty)
    verdict = "Build nothing: no two sites are within 100 m of each other."
    return _costed(plan, roads="none", range_m=100.0, candidates=0, verdict=verdict)


def awkward_plan():
    """The small plan, with inventory columns of the kinds that trip up GIS formats."""
    plan = small_plan()
    carried = {
        "fid": pd.Series(["x"] * 6 + [None], dtype="str"),
        "geom": [1] * 7,
        "NAME": ["upper"] * 7,
        "description": ["two\nlines\x07 ]]>"] * 7,
        "bands": [[700, 800], [], None, {"nr": [3500]}, "5G", 4, True],
        "cell_id": pd.array([2**60 + 1, None, 3, 4, 5, 6, 7], dtype="Int64"),
        "shared": pd.array([True, None] + [False] * 5, dtype="boolean"),
        "built": pd.to_datetime(["2020-02-29 12:30", None] + ["2021-01-01 00:00"] * 5),
        "checked": pd.date_range("2024-03-28", periods=7, tz="Europe/Zurich"),
        "kind": pd.Categorical(["mast"] * 6 + ["roof"]),
        "hauteur_mât_été": [1.5e12 + 0.25] * 7,
        "hauteur_mât_hiver": [np.nan] * 7,
        "notes": ["é" * 200] * 7,
        "longitude": ["6E08"] * 7,
    }
    sites = plan.sites.assign(**carried)
    return replace(plan, sites=sites[[*sites.columns.drop("geometry"), "geometry"]])


def _place(east, north):
    return 6.14 + east / 1000, 46.2 + north / 1000


def _line(points):
    return LineString([_place(*point) for point in points])


def _route(a, b, points):
    line = _line(points)
    straight_m = GEOD.inv(*line.coords[0], *line.coords[-1])[2]
    length_m = GEOD.geometry_length(line)
    return {"from_site": a, "to_site": b, "length_m": length_m, "straight_m": straight_m, "geometry": line}


def _sites():
    rows = [
        {"site_id": site, "name": name, "geometry": Point(_place(*at)), "cluster": cluster}
        | {"load_kw": load_kw, "pv_kwp": pv_kwp, "wind_kw": 0, "battery_kwh": 10, "on_grid": on_grid}
        | {"net_kw": net_kw, "reachable": site != "007"}
        | {"added_pv_kwp": 0, "added_battery_kwh": 0, "connected": False, "backup_short_kwh": 0}
        | {f"{figure}_{when}": 0 for figure in SERVICE for when in ("before", "after")}
        for site, name, at, load_kw, pv_kwp, on_grid, net_kw, cluster in _SITES
    ]
    sites = layer("sites", rows)
    sites.insert(len(COLUMNS["sites"]), "operator", pd.Series(["North", "South"] * 3 + [""], dtype="str"))
    return sites


def _trenches():
    rows = []
    for trench, kind, points, links in _TRENCHES:
        length_m = GEOD.geometry_length(_line(points))
        price = STUDY.costs.duct_per_m if kind == "duct" else STUDY.costs.trench_per_m
        rows.append(
            {"trench_id": trench, "kind": kind, "length_m": length_m, "cost": price * length_m}
            | {"cables": len(links.split()), "link_ids": links, "geometry": _line(points)}
        )
    return layer("trenches", rows)


def _cables(trenches):
    prices = {conductor.name: conductor.cost_per_m for conductor in STUDY.cable.catalogue}
    rows = []
    for order, (link, a, b, points, conductor, cluster, status, sent_kwh, saving) in enumerate(_CABLES, 1):
        route, is_new = _route(a, b, points), status != "existing"
        used = trenches[trenches.link_ids.str.contains(link)]
        own = is_new * (prices[conductor] * route["length_m"] + STUDY.costs.link_fixed)
        marginal = own + used.cost[used.cables == 1].sum()
        rows.append(
            route
            | {"link_id": link, "conductor": conductor, "cluster": cluster, "status": status}
            | {"sent_kwh": sent_kwh, "loss_kwh": 0.09 * sent_kwh, "peak_kw": sent_kwh / 2500}
            | {"drop_fraction": 0.012, "capex": own + (used.cost / used.cables).sum(), "is_estimate": False}
            | {"marginal_saving": saving, "marginal_capex": marginal, "build_order": order * is_new}
            | {"marginal_upkeep": 0.01 * marginal}
            | {"marginal_npv": (saving - 0.01 * marginal) * ANNUITY - marginal}
            | {"payback_years": marginal / (saving - 0.01 * marginal)}
            | {"decision": {"forced": "build", "existing": "existing"}.get(status, "")}
            | {"comment": "Agreed with the town" if status == "forced" else ""}
        )
    return layer("cables", rows)


def _candidates():
    rows = []
    for a, b, points, saving, reason, decision, comment in _CANDIDATES:
        route = _route(a, b, points)
        capex = 23 * route["length_m"] + 1000
        npv = (saving - 0.01 * capex) * ANNUITY - capex
        rows.append(
            route
            | {"conductor": "Al 25", "annual_saving": saving, "capex": capex, "npv": npv, "is_estimate": True}
            | {"break_even_trench_per_m": 20 + npv / (1 + 0.01 * ANNUITY) / route["length_m"]}
            | {"reason": reason, "decision": decision, "comment": comment}
        )
    return layer("candidates", rows)


def _capex(kind, price, visit=0.0):
    return Capex(once=visit).plus(Capex(**{{"cable": "cables", "connection": "once"}.get(kind, kind): price}))


def _upkeep(capex, study):
    return capex.weighted(finance.upkeep_fractions(study))


def _figures(steps, study):
    """Add up some steps of (row, capex, saving)."""
    capex = Capex(*map(float, np.sum([Capex(), *(capex for _, capex, _ in steps)], axis=0)))
    saving = float(sum(saving for *_, saving in steps))
    return capex, {
        "capex": capex.total,
        "annual_saving": saving,
        "annual_upkeep": _upkeep(capex, study),
        "payback_years": finance.payback_years(saving, capex, study),
        "npv": finance.npv(saving, capex, study),
    }


def _steps(plan):
    """The cables, then the upgrades. A trench or a visit is paid at its first use."""
    steps, visited, costs = [], set(), plan.study.upgrades
    for cable in plan.cables[plan.cables.status != "existing"].itertuples():
        used = plan.trenches[plan.trenches.link_ids.str.contains(cable.link_id)]
        first_use = used.cost[used.link_ids.str.startswith(cable.link_id)].sum()
        row = {"id": cable.link_id, "kind": "cable", "sites": f"{cable.from_site} to {cable.to_site}"}
        capex = Capex(cables=cable.capex - (used.cost / used.cables).sum() + first_use)
        steps.append((row | {"forced": cable.status == "forced"}, capex, cable.marginal_saving))
    for one in plan.upgrades.itertuples():
        row = {
            "id": one.upgrade_id,
            "kind": one.upgrade,
            "sites": one.site_id,
            "forced": one.status == "forced",
        }
        price = {"pv": costs.pv_per_kwp, "battery": costs.battery_per_kwh}.get(one.upgrade, one.capex)
        visit = costs.visit_fixed * (one.upgrade != "connection" and one.site_id not in visited)
        visited.add(one.site_id)
        steps.append((row, _capex(one.upgrade, price * one.amount, visit), one.marginal_saving))
    return steps


def _served(sites, saving):
    """Share a bill of 52,000 by load. The saving stops the generators, and cables shorten the failures."""
    share, diesel = sites.load_kw / sites.load_kw.sum(), sites.load_kw * ~sites.on_grid
    columns = {}
    for when, left in (("before", 1.0), ("after", 1 - saving / 52000)):
        failing_h = 60.0 * sites.on_grid * np.where(sites.cluster > 0, left, 1)
        figures = {"bill": 52000 * left * share, "unserved_kwh": failing_h * sites.load_kw}
        figures |= {"litres": diesel / diesel.sum() * 26000 * left, "run_hours": (diesel > 0) * 6000 * left}
        figures |= {"starts": (diesel > 0) * np.round(400 * left), "unserved_hours": failing_h}
        figures |= {"uptime": 1 - failing_h / 8760, "backup_worst_h": 2 / sites.load_kw / left}
        figures |= {"backup_median_h": 8 / sites.load_kw / left}
        columns |= {f"{name}_{when}": column for name, column in figures.items()}
    return sites.assign(**columns)


def _costed(plan, **changes):
    """Add the build order, the sites' service and the summary."""
    steps, study = _steps(plan), plan.study
    order = numbered(pd.DataFrame([step[0] | _figures([step], study)[1] for step in steps]))
    plan = replace(plan, build_order=order, sites=_served(plan.sites, order.annual_saving.sum()))
    return replace(plan, summary=_summary(plan, steps) | changes)


def _summary(plan, steps):
    cables, trenches, sites, study = plan.cables, plan.trenches, plan.sites, plan.study
    new = cables[cables.status != "existing"]
    ducts = trenches[trenches.kind == "duct"]
    capex, figures = _figures(steps, study)
    saving, fixed = figures["annual_saving"], STUDY.costs.link_fixed * len(new)
    trench = float(trenches.cost.sum() - ducts.cost.sum())
    connections = float(plan.upgrades.capex[plan.upgrades.upgrade == "connection"].sum())
    options = {"do nothing": [], "upgrades alone": steps[len(new) :], "cables alone": steps[: len(new)]}
    alternatives = [
        {"name": name, "links": (links := sum(row["kind"] == "cable" for row, *_ in some))}
        | {"upgrades": len(some) - links, **_figures(some, study)[1]}
        for name, some in (options | {"both": steps}).items()
    ]
    changes = {"fuel_price": saving * np.array([-0.2, 0.2]), "sun": saving * np.array([-0.05, 0.04])}
    sources = {"fuel": 0.6, "generator_hours": 0.15, "grid": 0.25, "outages": 0.05, "export": -0.05}
    return {
        "format_version": FORMAT_VERSION,
        "geoshare_version": __version__,
        "method": "economic",
        "currency": "EUR",
        "range_m": 2000.0,
        "sharing": "hybrid",
        "knowledge": "perfect",
        "roads": "osm",
        "sites": len(_SITES),
        "links": len(cables),
        "new_links": len(new),
        "existing_links": len(cables) - len(new),
        "clusters": int(cables.cluster.nunique()),
        "candidates": 15,
        "pairs_excluded": {"by_route": 2, "by_review": 1, "by_aea_rule": 4, "by_sea_rule": 5},
        "hours": 8760.0,
        "typical_days": 0,
        "cable_length_m": float(cables.length_m.sum()),
        "trench_length_m": float(trenches.length_m.sum()),
        "duct_length_m": float(ducts.length_m.sum()),
        **figures,
        "capex_breakdown": {
            "trench": trench,
            "duct": float(ducts.cost.sum()),
            "conductor": capex.cables - float(trenches.cost.sum()) - fixed,
            "fixed": fixed,
            "pv": capex.pv,
            "battery": capex.battery,
            "visits": capex.once - connections,
            "connections": connections,
        },
        "baseline_energy_cost": 52000.0,
        "energy_cost": 52000.0 - saving,
        "annual_saving_with_foresight": saving,
        "annual_saving_range": [0.995 * saving, 1.005 * saving] if saving else None,
        "irr": finance.irr(saving, capex, study),
        "co2_avoided_kg": 1.7 * saving,
        "diesel_avoided_l": 0.5 * saving,
        "sensitivity": [
            {"case": "Capex 30% higher", "npv": finance.npv(saving, capex.plus(capex, 0.3), study)},
            {"case": "Saving 30% lower", "npv": finance.npv(0.7 * saving, capex, study)},
        ],
        "upgrades": len(plan.upgrades),
        "added_pv_kwp": float(sites.added_pv_kwp.sum()),
        "added_battery_kwh": float(sites.added_battery_kwh.sum()),
        "connections": int(sites.connected.sum()),
        "npv_without_cables": alternatives[1]["npv"],
        "npv_without_upgrades": alternatives[2]["npv"],
        "alternatives": alternatives,
        "alternatives_note": NO_ROOM if plan.offers.empty else None,
        "hints": [],
        "saving_breakdown": {name: share * saving for name, share in sources.items()} | {"batteries": 0.0},
        **{
            when: service_totals(pd.DataFrame({name: sites[f"{name}_{when}"] for name in SERVICE}))
            for when in ("before", "after")
        },
        "cash_flow": finance.cash_flow(saving, capex, study).to_dict("records"),
        "risk": risk_summary(saving, capex, trench, changes, study),
        "warnings": ["1 site is more than 500 m from any road and has no routes: 007."],
        "assumptions": [
            {"name": "costs.discount_rate", "value": 0.06, "source": "placeholder: give your own figure"},
            {"name": "cable.system", "value": "ac3", "source": "usual low-voltage supply"},
        ],
        "areas": [],
    }
