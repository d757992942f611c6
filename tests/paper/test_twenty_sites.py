import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from geoshare import InputError, paper

SITES = paper.network(seed=1)


@pytest.mark.parametrize("seed", range(5))
def test_sites_keep_their_distance_inside_the_square(seed):
    sites = paper.network(seed=seed)
    points = sites[["x_m", "y_m"]].to_numpy()
    assert len(sites) == 20
    assert pdist(points).min() > 500
    assert ((points >= 0) & (points <= 5000)).all()
    assert sites["panel_m2"].between(0.5, 1.5).all()
    assert sites.equals(SITES) == (seed == 1)


def test_the_papers_identical_sites_get_no_links():
    assert paper.clusterings(paper.network(panel_spread=0), range_m=8000).empty


def test_every_method_links_a_poor_site_to_its_rich_neighbour():
    sites = pd.DataFrame(
        {"site_id": ["rich", "poor", "far"], "x_m": [0, 600, 4000], "y_m": [0, 800, 0], "panel_m2": [2, 0, 0]}
    )
    links = paper.clusterings(sites)
    assert links["method"].nunique() == 4
    assert links.drop(columns="method").to_numpy().tolist() == [["rich", "poor", 1000]] * 4


def test_links_are_in_range_and_divisive_ones_form_a_forest():
    links = paper.clusterings(SITES, range_m=1800)
    assert links["length_m"].between(500, 1800).all()
    for method in ("divisive-aea", "divisive-sea"):
        assert nx.is_forest(nx.from_pandas_edgelist(links[links["method"] == method], "from_site", "to_site"))
    assert set(paper.clusterings(SITES, phi_low=0)["method"]) == {"agglomerative-aea", "divisive-aea"}


def test_cables_save_the_fee_on_the_peer_trade_that_they_replace():
    table = paper.range_sweep(SITES, ranges_m=[2000, 500], draws=1)
    bare, cabled = (table[table["range_m"] == range_m].set_index("method") for range_m in (500, 2000))
    assert not bare[["links", "cable_length_m", "sent_wh", "saving_mu"]].to_numpy().any()
    built = paper.clusterings(SITES).groupby("method")["length_m"]
    assert cabled["links"].to_dict() == built.size().to_dict()
    assert cabled["cable_length_m"].to_dict() == pytest.approx(built.sum().to_dict())
    assert (cabled["saving_mu"] > 10).all()
    replaced_wh = bare["peer_bought_wh"] - cabled["peer_bought_wh"]
    np.testing.assert_allclose(cabled["saving_mu"], (0.6 - 0.4) * replaced_wh, atol=0.5)
    fast = paper.range_sweep(SITES, ranges_m=[2000, 500], draws=1, solver="fast")
    np.testing.assert_allclose(fast["cost_mu"], table["cost_mu"], rtol=2e-4)


def test_the_result_depends_on_the_seed_and_not_on_the_workers():
    def run(**options):
        return paper.range_sweep(SITES, ranges_m=[1500], draws=5, solver="fast", **options)

    alone = run(workers=1)
    pd.testing.assert_frame_equal(run(workers=2), alone, check_exact=True)
    assert (alone["error_saving_mu"] > 0).all()
    assert (run(workers=1, seed=1)["cost_mu"] != alone["cost_mu"]).all()


def test_a_dask_cluster_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    options = {"ranges_m": [1500], "draws": 3, "solver": "fast"}
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        spread = paper.range_sweep(SITES, scheduler=cluster.scheduler_address, **options)
    pd.testing.assert_frame_equal(spread, paper.range_sweep(SITES, workers=1, **options), check_exact=True)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: paper.network(panel_spread=2), "panel_spread"),
        (lambda: paper.clusterings(SITES, range_m=-1), "range_m"),
        (lambda: paper.clusterings(SITES.drop(columns="x_m")), "x_m"),
        (lambda: paper.clusterings(SITES.assign(site_id="same")), "row 1"),
        (lambda: paper.range_sweep(SITES.assign(panel_m2="large")), "row 0"),
        (lambda: paper.range_sweep(SITES, ranges_m="2000"), "ranges_m"),
        (lambda: paper.range_sweep(SITES, solver="best"), "solver"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(InputError, match=named):
        call()
