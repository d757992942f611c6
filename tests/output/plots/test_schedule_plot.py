import numpy as np
import pandas as pd
from matplotlib.dates import num2date

from geoshare.output.plots.schedule import schedule_figure

FLOWS = "load renewable battery charge discharge grid generator exported spilled peer_bought peer_sold"


def drawn(**events):
    """The panels by title, for 30 days of half hours with events in some slots."""
    times = pd.date_range("2025-06-01", periods=30 * 48, freq="30min")
    totals = pd.DataFrame({f"{name}_kwh": 1.0 for name in [*FLOWS.split(), "sent", "received"]}, index=times)
    for column, (slots, value) in events.items():
        totals[column] = np.isin(np.arange(len(times)), slots) * value
    figure = schedule_figure(totals, 0.5, "", start=None, days=7)
    return {ax.get_title("left").split(" (")[0]: ax for ax in figure.axes}


def peak(ax):
    return ax.collections[0].get_paths()[0].vertices[:, 1].max()


def test_events_that_never_happen_get_no_panel():
    assert list(drawn(outage=([], 1), generator_on=([], 1), unserved_kwh=([5], 1e-9))) == list(drawn())


def test_outages_runs_and_unserved_load_are_shown_though_they_miss_the_middle():
    axes = drawn(outage=(range(96, 104), 3), generator_on=([98, 99], 2), unserved_kwh=([103], 0.75))
    assert [peak(axes[name]) for name in ("Without grid", "Generators running", "Unserved load")] == [
        3,
        2,
        1.5,
    ]
    shade = axes["Bought"].collections[0].get_paths()[0].vertices[:, 0]
    assert [f"{num2date(x):%d %H:%M}" for x in (shade.min(), shade.max())] == ["03 00:00", "03 04:00"]
