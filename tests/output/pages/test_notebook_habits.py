from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from matplotlib.figure import Figure

import geoshare as gs
from geoshare.output.symbology import UPGRADE_KINDS
from tests.output.plans import empty_plan, upgraded_plan
from tests.output.towers import towers_plan


def drawn(plan, **options):
    ax = Figure().subplots()
    assert plan.plot(ax=ax, **options) is ax
    return ax, {layer.get_label(): layer for layer in ax.collections}


def test_the_plot_shows_each_cable_and_upgrade_where_it_is():
    plan = upgraded_plan()
    ax, layers = drawn(plan, crs=2056, labels=True)
    at = plan.sites.set_index("site_id").to_crs(2056).get_coordinates()
    assert np.allclose(layers["Added panels"].get_offsets(), at.loc[["002", "005"]])
    assert np.allclose(layers["New grid connection"].get_offsets(), at.loc[["007"]])
    assert [len(layers[name].get_segments()) for name in ("New cable", "Existing cable")] == [2, 1]
    assert np.allclose(layers["New cable"].get_segments()[0][0], at.loc["001"])
    assert {"001", "Roads © OpenStreetMap contributors, ODbL"} <= {text.get_text() for text in ax.texts}
    assert len(ax.get_legend().get_texts()) == 7


def test_the_plot_keeps_five_upgrades_of_one_site_apart_and_rings_a_missed_target():
    plan = towers_plan()
    _, layers = drawn(plan)
    at = plan.sites.set_index("site_id").get_coordinates()
    badges = [layers[kind.legend] for kind in UPGRADE_KINDS.values()]
    assert all(np.allclose(badge.get_offsets()[0], at.loc["A"]) for badge in badges)
    assert len({tuple(badge.get_offset_transform().transform(at.loc["A"]).round()) for badge in badges}) == 5
    assert np.allclose(layers["Misses its uptime target"].get_offsets(), at.loc[["C"]])


def test_the_plot_can_be_bare_and_refuses_a_wrong_crs():
    ax, layers = drawn(empty_plan(), legend=False)
    assert set(layers) == {"Site on the grid", "Site off the grid"}
    assert ax.get_legend() is None
    assert "_roads" not in drawn(upgraded_plan(), roads=False)[1]
    with pytest.raises(gs.InputError, match="not a CRS"):
        drawn(empty_plan(), crs="EPSG:0")


def test_the_plot_keeps_sites_around_the_antimeridian_together():
    plan = empty_plan()
    points = gpd.points_from_xy([179.99] * 4 + [-179.99] * 3, plan.sites.geometry.y)
    ax, _ = drawn(replace(plan, sites=plan.sites.set_geometry(points, crs=4326)))
    assert np.ptp(ax.get_xlim()) < 0.1


def test_the_cash_flow_and_the_alternatives_are_frames_that_agree_with_the_summary():
    plan = upgraded_plan()
    assert plan.cash_flow.index.tolist() == list(range(26))
    assert plan.cash_flow.loc[0, "capex"] == -plan.summary["capex"]
    assert plan.cash_flow.present_value.sum() == pytest.approx(plan.summary["npv"])
    assert plan.alternatives.loc["both", "npv"] == plan.summary["npv"]
    assert np.isnan(plan.alternatives.loc["do nothing", "payback_years"])
    old = gs.load_plan(Path(__file__).parents[1] / "plan_v1")
    assert (old.cash_flow.shape, old.alternatives.shape) == ((0, 8), (0, 7))
    assert f"{old.summary['npv']:,.0f}" in old._repr_html_()


def test_a_notebook_shows_a_table_for_each_result():
    points = gpd.points_from_xy([6.14, 6.141], [46.2, 46.2])
    sites = {"site_id": ["A", "B"], "load_kw": 2.0, "pv_kwp": [40.0, 0], "on_grid": [True, False]}
    sites = gpd.GeoDataFrame(sites, geometry=points, crs=4326)
    settings = {"currency": "<$>", "planning.typical_days": 2, "planning.effort": 0, "roads": "none"}
    plan, run = upgraded_plan(), gs.operate(sites, settings=settings)
    comparison = gs.compare(sites, "none", ranges_m=[200], settings=settings, workers=1)
    assert f">{plan.summary['npv_without_cables']:,.0f}<" in plan._repr_html_()
    assert f">{2 * 8760:,.1f}<" in run._repr_html_()  # B's load, from its generator
    assert f">{comparison.table.npv.max():,.0f}<" in comparison._repr_html_()
    assert all("&lt;$&gt;" in one._repr_html_() for one in (run, comparison))
