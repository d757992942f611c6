"""Put a costed plan into tables and geometries."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoshare.planning import money
from geoshare.planning.case import Case
from geoshare.planning.costing import Costing
from geoshare.planning.electrical import uses_cables
from geoshare.planning.explain import Effect, Explanation
from geoshare.planning.layout import Cable, Layout, Pair
from geoshare.planning.result import COLUMNS


def typed(layer: str, rows: pd.DataFrame | Sequence[Mapping[str, Any]], geometry: Any = None) -> Any:
    """Give rows a layer's columns and types; with `geometry`, as a GeoDataFrame."""
    kinds = {name: kind for name, (kind, _) in COLUMNS[layer].items()}
    frame = pd.DataFrame(rows).reset_index(drop=True).reindex(columns=list(kinds))
    text = [name for name, kind in kinds.items() if kind == "str"]
    frame[text] = frame[text].astype(object).fillna("")
    frame = frame.astype(kinds)
    return (
        frame
        if geometry is None
        else gpd.GeoDataFrame(frame, geometry=gpd.GeoSeries(list(geometry), crs=4326))
    )


def link_ids(layout: Layout, order: Sequence[Effect]) -> dict[Pair, str]:
    """Number the cables in build order, with existing ones last."""
    pairs = [effect.cable.pair for effect in order] + [c.pair for c in layout if c.status == "existing"]
    return {pair: f"L{number:03d}" for number, pair in enumerate(pairs, 1)}


def cluster_numbers(case: Case, layout: Layout) -> Any:
    """Each site's cluster, or 0."""
    numbers = np.zeros(len(case.sites), np.int64)
    for number, sites in enumerate(layout.clusters, 1):
        numbers[sites] = number
    return numbers


def sites_layer(case: Case, layout: Layout) -> gpd.GeoDataFrame:
    """The sites, with the inventory's other columns carried through."""
    series, sites = case.full.series, case.sites
    load_kw, made_kw = (
        np.average(kwh, axis=1, weights=series.weight) / series.slot_h
        for kwh in (series.load_kwh, series.renewable_kwh)
    )
    found: dict[str, Any] = {
        "load_kw": load_kw,
        "net_kw": made_kw - load_kw,
        "reachable": case.router.reachable,
    }
    found |= {"cluster": cluster_numbers(case, layout), "area": ""}
    layer = typed("sites", pd.DataFrame(sites).assign(**found), sites.geometry)
    carried = sites.drop(columns=[*(set(COLUMNS["sites"]) - set(found) | {"load_kw"}), "geometry"])
    names = {name: f"inventory_{name}" for name in carried if name.lower() in COLUMNS["sites"]}
    return pd.concat(
        [layer.drop(columns="geometry"), carried.rename(columns=names), layer.geometry], axis=1
    ).pipe(gpd.GeoDataFrame, crs=4326)


def cables_layer(
    case: Case, costing: Costing, effects: Mapping[Pair, Effect], ids: Mapping[Pair, str]
) -> gpd.GeoDataFrame:
    """The cables, in the order of their ids."""
    layout, series, costs = costing.layout, case.full.series, case.study.costs
    sent, received = _flows(case, costing)
    clusters, loss = cluster_numbers(case, layout), case.full.links(layout).loss_per_kwh
    place = {cable.pair: position for position, cable in enumerate(layout)}
    cables, rows = [layout.cables[place[pair]] for pair in ids], []
    for order, cable in enumerate(cables, 1):
        n, effect = place[cable.pair], effects.get(cable.pair)
        share = sum(case.prices.stretch[stretch] / layout.cables_in[stretch] for stretch in set(cable.dug))
        row = {
            "link_id": ids[cable.pair],
            "cluster": clusters[cable.a],
            "status": cable.status,
            "sent_kwh": sent[n].sum(axis=0) @ series.weight,
            "loss_kwh": (sent[n] - received[n]).sum(axis=0) @ series.weight,
            "peak_kw": sent[n].max() / series.slot_h,
            "drop_fraction": sent[n].max() * loss[n],
            "capex": case.prices.cable(cable) + share,
            "is_estimate": bool(effect and effect.is_estimate),
            "build_order": order if effect else 0,
        }
        if effect:
            row |= {
                "marginal_saving": effect.saving,
                "marginal_capex": effect.capex,
                "marginal_npv": money.npv(effect.saving, effect.capex, costs),
                "payback_years": money.payback_years(effect.saving, effect.capex, costs),
            }
        rows.append(row)
    return _link_layer("cables", case, cables, rows)


def candidates_layer(explanation: Explanation) -> gpd.GeoDataFrame:
    """The nearest misses, and the pairs that the review mentions but the plan does not hold."""
    case, cables, rows = explanation.case, [], []
    for effect in explanation.near_misses():
        cables.append(effect.cable)
        rows.append(
            {
                "annual_saving": effect.saving,
                "capex": effect.capex,
                "npv": money.npv(effect.saving, effect.capex, case.study.costs),
                "break_even_trench_per_m": explanation.break_even_trench_per_m(effect),
                "is_estimate": effect.is_estimate,
                "reason": _reason(explanation, effect),
            }
        )
    for pair in sorted(case.review.keys() - explanation.layout.pairs - {cable.pair for cable in cables}):
        cables.append(Cable(*pair, 0, float("nan"), ()))
        why = case.router.why_unroutable(*pair, case.study.planning.range_m)
        rows.append({"conductor": "", "is_estimate": False, "reason": f"Cannot be built: {why}."})
    return _link_layer("candidates", case, cables, rows)


def _reason(explanation: Explanation, effect: Effect) -> str:
    case, layout = explanation.case, explanation.layout
    costs, currency, row = case.study.costs, case.study.currency, case.review.get(effect.cable.pair)
    if row and row.decision == "reject":
        return "Rejected in the review."
    if money.npv(effect.saving, effect.capex, costs) <= 0:
        needed = effect.capex * money.capex_factor(costs) / money.saving_factor(costs)
        served = [case.ids[site] for site in effect.cable.pair if site in layout.at_site]
        given = f", given the other cables at {' and '.join(served)}" if served else ""
        return f"Saves {effect.saving:,.0f} {currency} a year{given}; it needs {needed:,.0f} to pay."
    if layout.capex + effect.capex > case.budget:
        return "Would pay, but does not fit the budget."
    if case.study.planning.method != "economic":
        return f"Would pay, but {case.study.planning.method} does not choose it."
    return "Too close to call: a solve of the whole network did not confirm this gain."


def _link_layer(layer: str, case: Case, cables: list[Cable], rows: list[dict[str, Any]]) -> gpd.GeoDataFrame:
    points = case.sites.geometry.to_numpy()
    lines = [shapely.LineString([points[cable.a], points[cable.b]]) for cable in cables]
    routed = [n for n, cable in enumerate(cables) if cable.path]
    for n, line in zip(
        routed,
        case.router.lines([cables[n].a for n in routed], [cables[n].path for n in routed]),
        strict=True,
    ):
        lines[n] = line
    full = []
    for cable, row, straight_m in zip(
        cables, rows, case.straight_m([cable.pair for cable in cables]), strict=True
    ):
        said = case.review.get(cable.pair)
        full.append(
            {
                "from_site": case.ids[cable.a],
                "to_site": case.ids[cable.b],
                "length_m": cable.length_m,
                "straight_m": straight_m,
                "conductor": case.study.cable.catalogue[cable.conductor].name,
                "decision": said and said.decision,
                "comment": said and said.comment,
            }
            | row
        )
    return typed(layer, full, lines)


def trenches_layer(case: Case, layout: Layout, ids: Mapping[Pair, str]) -> gpd.GeoDataFrame:
    """Unbroken runs of trench or duct that hold the same cables."""
    router, holding, runs = case.router, defaultdict(list), defaultdict(list)
    for cable in sorted(layout.built, key=lambda cable: ids[cable.pair]):
        for stretch in dict.fromkeys(cable.path):
            holding[stretch].append(ids[cable.pair])
    for stretch, links in holding.items():
        if router.stretch_length_m[stretch] > 0:
            runs[tuple(links), bool(router.stretch_duct[stretch])].append(stretch)
    rows: list[dict[str, Any]] = []
    lines = []
    for (held, is_duct), stretches in runs.items():
        pieces = router.stretch_lines(stretches)
        merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces)))
        middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
        owner = shapely.STRtree(merged).nearest(middles)
        for n, line in enumerate(merged):
            own = np.array(stretches)[owner == n]
            lines.append(line)
            rows.append(
                {
                    "trench_id": f"T{len(lines):03d}",
                    "kind": "duct" if is_duct else "trench",
                    "length_m": router.stretch_length_m[own].sum(),
                    "cost": case.prices.stretch[own].sum(),
                    "cables": len(held),
                    "link_ids": " ".join(held),
                }
            )
    return typed("trenches", rows, lines)


def clusters_layer(sites: gpd.GeoDataFrame, cables: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """One row for each group of sites joined by cables."""
    groups = cables.groupby("cluster")
    totals = groups.agg(links=("link_id", "size"), cable_length_m=("length_m", "sum"), capex=("capex", "sum"))
    totals["sites"] = sites["cluster"].value_counts().reindex(totals.index)
    lines = [shapely.multilinestrings(shapely.get_parts(group.to_numpy())) for _, group in groups["geometry"]]
    return typed("clusters", totals.reset_index(), lines)


def day_flows(case: Case, costing: Costing, ids: Mapping[Pair, str]) -> pd.DataFrame:
    """Each cable's mean power at each time of day."""
    series, (sent, _) = case.full.series, _flows(case, costing)
    # Snapping to whole slots keeps summer time from doubling the hours of a series with long slots.
    offset = series.hour_of_day[0] % series.slot_h
    snapped = (np.round((series.hour_of_day - offset) / series.slot_h) * series.slot_h + offset) % 24
    hours, slot = np.unique(snapped.round(6), return_inverse=True)
    total = np.bincount(slot, series.weight) * series.slot_h
    power = np.array([np.bincount(slot, way * series.weight) / total for way in sent.reshape(-1, len(slot))])
    rows = {
        "link_id": np.repeat([ids[cable.pair] for cable in costing.layout], len(hours)),
        "hour": np.tile(hours, len(sent)),
        "forward_kw": power[::2].ravel(),
        "backward_kw": power[1::2].ravel(),
    }
    return typed("day_flows", pd.DataFrame(rows))


def _flows(case: Case, costing: Costing) -> tuple[Any, Any]:
    """Sent and received, as cables x 2 directions x slots."""
    schedule, shape = costing.outcome.schedule, (len(costing.layout.cables), 2, case.full.problem.slots)
    if not uses_cables(case.study):
        return np.zeros(shape), np.zeros(shape)
    return schedule.link_sent.reshape(shape), schedule.link_received.reshape(shape)
