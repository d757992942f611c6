import numpy as np
import pandas as pd
import pytest

from geoshare import InputError, paper


@pytest.fixture(scope="module")
def modes():
    return paper.sharing_modes(grid_prices=[0.19, 0.21, 0.39, 0.41, 0.8]).set_index(["grid_price", "sharing"])


@pytest.fixture(scope="module")
def flows():
    return paper.transactions().set_index("knowledge")


def test_the_day_costs_what_a_separate_model_found(modes):
    expected = {"none": 548.745, "cable": 509.899, "grid": 434.331, "hybrid": 421.383}
    assert modes.loc[0.8, "cost_mu"].to_dict() == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(("sharing", "below", "above"), [("cable", 0.19, 0.21), ("grid", 0.39, 0.41)])
def test_sharing_starts_to_pay_at_its_threshold(modes, sharing, below, above):
    cost = modes["cost_mu"].unstack()
    saving = cost["none"] - cost[sharing]
    assert saving[below] == pytest.approx(0, abs=1e-3)
    assert saving[above] > 0.5


def test_a_cable_adds_no_renewable_energy_to_peer_trade(modes):
    grid_wh = modes.loc[0.8, "grid_wh"]
    assert grid_wh["hybrid"] == pytest.approx(grid_wh["grid"], abs=0.01)
    assert grid_wh["grid"] < grid_wh["cable"] < grid_wh["none"]


def test_transactions_meet_the_load_and_add_up_to_the_bill(flows):
    supplied = flows[["own_wh", "grid_wh", "peer_bought_wh", "received_wh"]].sum(axis=1)
    np.testing.assert_allclose(supplied, flows["load_wh"], atol=1e-6)
    prices = pd.Series({"grid_wh": 0.8, "peer_bought_wh": 0.6, "peer_sold_wh": -0.4, "exported_wh": -0.2})
    bill = flows[prices.index].groupby("knowledge").sum() @ prices
    assert bill["perfect"] == pytest.approx(421.383, abs=0.002)
    assert bill["zero"] > bill["perfect"] + 100


def test_zero_knowledge_sells_down_to_the_threshold_at_once(flows):
    first = flows[flows["hour"] == 1]
    np.testing.assert_allclose(first.loc["zero", "battery_wh"], 50)
    assert (first.loc["perfect", "battery_wh"] > 90).all()


def test_partial_knowledge_costs_more_only_when_generation_is_uncertain():
    table = paper.knowledge_levels(deviations=[0, 0.1], grid_prices=[0.8], draws=2, workers=1)
    rows = table.set_index(["deviation", "knowledge"])
    assert rows.loc[(0, "perfect"), "cost_mu"] == pytest.approx(421.383, abs=0.05)
    assert rows.loc[(0, "partial"), "cost_mu"] == pytest.approx(421.383, abs=0.05)
    # A commitment that had seen the drawn day, or had to top up, would fall outside.
    assert 20 < rows.loc[(0.1, "partial"), "extra_mu"] < rows.loc[(0.1, "zero"), "extra_mu"]


def test_with_no_top_up_the_commitment_covers_the_dullest_day():
    table = paper.commitment(scenarios=4, draws=3, workers=1)
    shortfall_wh = table["load_wh"].sum() - 0.8 * table["renewable_wh"].sum() - 3 * 100
    assert table["committed_wh"].sum() == pytest.approx(shortfall_wh, abs=0.5)
    assert table["monte_carlo_wh"].sum() < shortfall_wh
    cheap_top_up = paper.commitment(scenarios=4, top_up_factor=1.1, draws=1)
    assert cheap_top_up["committed_wh"].sum() < shortfall_wh / 2


def test_three_slots_hold_the_whole_day():
    table = paper.commitment(scenarios=1, draws=1)
    # The area under a bell 3 hours wide.
    expected = 200.5 * np.array([1.5, 0.8, 0.6]) * 3 * np.sqrt(2 * np.pi)
    np.testing.assert_allclose(table.groupby("site")["renewable_wh"].sum(), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("experiment", "options", "named"),
    [
        (paper.sharing_modes, {"grid_prices": []}, "grid_prices"),
        (paper.sharing_modes, {"grid_prices": 0.8}, "grid_prices"),
        (paper.sharing_modes, {"grid_prices": [np.nan]}, "grid_prices"),
        (paper.knowledge_levels, {"deviations": [5]}, "deviation"),
        (paper.knowledge_levels, {"draws": 0}, "draws"),
        (paper.knowledge_levels, {"top_up_factor": 0.5}, "top_up_factor"),
        (paper.commitment, {"draws": 2.5}, "draws"),
        (paper.commitment, {"seed": -1}, "seed"),
        (paper.commitment, {"scenarios": 0}, "scenarios"),
        (paper.commitment, {"workers": 0}, "workers"),
    ],
)
def test_bad_options_are_named(experiment, options, named):
    with pytest.raises(InputError, match=named):
        experiment(**options)
