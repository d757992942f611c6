import io

import numpy as np
import pytest

from geoshare import paper


def drawn(figure):
    """The axes by title, once the figure has rendered."""
    figure.savefig(io.BytesIO(), format="png")
    return {ax.get_title(loc="left"): ax for ax in figure.axes}


@pytest.mark.parametrize("range_m", [0, 2000])
def test_each_link_is_drawn_at_its_length(range_m):
    sites = paper.network()
    links = paper.clusterings(sites, range_m=range_m)
    axes = drawn(paper.plot_clusterings(sites, links))
    assert len(axes) == 4
    for title, ax in axes.items():
        lengths_m = [1000 * np.linalg.norm(np.diff(line.get_xydata(), axis=0)) for line in ax.lines]
        np.testing.assert_allclose(lengths_m, links.loc[links["method"] == title.split(":")[0], "length_m"])
        assert sum(len(points.get_offsets()) for points in ax.collections) == 20


def test_the_sweep_shows_cable_in_kilometres():
    table = paper.range_sweep(paper.network(), ranges_m=[2000], draws=1, solver="fast")
    lines = drawn(paper.plot_range_sweep(table))["Cable length (km)"].lines
    expected = dict(zip(table["method"], table["cable_length_m"] / 1000, strict=True))
    assert {line.get_label(): line.get_ydata()[0] for line in lines} == expected


def test_savings_are_against_no_sharing():
    figure = paper.plot_sharing_modes(paper.sharing_modes(grid_prices=[0.8]))
    saving = {
        line.get_label(): line.get_ydata()[0] for line in drawn(figure)["Saving over no sharing (MU)"].lines
    }
    expected = {"no sharing": 0, "cable only": 38.8, "peer trade only": 114.4, "hybrid": 127.4}
    assert saving == pytest.approx(expected, abs=0.1)


def test_each_kind_of_knowledge_has_its_line():
    table = paper.knowledge_levels(deviations=[0.05], grid_prices=[0.8], scenarios=2, draws=1)
    lines = drawn(paper.plot_knowledge_levels(table))["Generation deviates by 5%"].lines
    expected = dict(zip(table["knowledge"] + " knowledge", table["cost_mu"], strict=True))
    assert {line.get_label(): line.get_ydata()[0] for line in lines} == expected


def test_transactions_share_a_scale():
    axes = drawn(paper.plot_transactions(paper.transactions()))
    zero, perfect = axes["Battery level: zero"], axes["Battery level: perfect"]
    assert zero.get_ylim() == perfect.get_ylim()
    assert [ax.lines[0].get_ydata().max() for ax in (zero, perfect)] == pytest.approx([50, 100], abs=0.01)


def test_commitments_stand_beside_the_monte_carlo_means():
    table = paper.commitment(scenarios=2, draws=1)
    bars = drawn(paper.plot_commitment(table))["Hours 17 to 24"].patches
    last = table[table["slot"] == 3]
    assert [bar.get_height() for bar in bars] == [*last["committed_wh"], *last["monte_carlo_wh"]]
