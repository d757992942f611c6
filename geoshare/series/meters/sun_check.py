"""Check the clock of a file of generation against the sun."""

from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from geoshare.arrays import Floats
from geoshare.clock import DAY_S, HOUR_S
from geoshare.series.alignment import starts_s
from geoshare.series.daylight import Timing, rests_daily, timing
from geoshare.series.meters.plausibility import Judge, rough_kw
from geoshare.series.raw_series import Stamped

# Real panels keep the middle of their producing hours within about half an hour of solar noon.
_ODD_LAG_H, _ODD_LONG_LAG_H, _ODD_DARK_SHARE = 1.5, 0.85, 0.04


def under_the_sun(judge: Judge, file: Stamped, *, has_wind: bool, may_move: bool) -> Stamped:
    """Mark the columns that follow the sun, and check their clock.

    Parameters
    ----------
    has_wind
        Whether sites have a turbine unless the inventory says otherwise.
    may_move
        Whether the file may be put on another clock without parting it from files of the same logger.
    """
    source, owners = judge.source, judge.owners
    ids = [owners.site_of.get(name, name) for name in file.names]
    wind_kw, kw = owners.figures("wind_kw", ids), rough_kw(file)
    is_calm = ~np.where(np.isnan(wind_kw), has_wind, wind_kw > 0)
    has_panels = (is_calm & (owners.figures("pv_kwp", ids) > 0)) | (judge.kind == "yield")
    is_solar = has_panels | (is_calm & rests_daily(file.wall_s, kw))
    file = replace(file, panels_at=np.where(is_solar[:, None], owners.positions(ids), np.nan))
    as_read = _timing(file, kw, source.zone)
    if as_read is None or file.step_s > 2 * HOUR_S:
        return file
    days, lag_h = np.ptp(file.wall_s) / DAY_S, as_read.lag_h
    is_late = abs(lag_h) >= (_ODD_LONG_LAG_H if days >= 20 else _ODD_LAG_H) and days >= 0.9
    is_dark = as_read.dark_share > _ODD_DARK_SHARE
    if not is_late and not is_dark:
        return file
    in_utc = replace(file, zone=UTC, shows_zone=False)
    other = _timing(in_utc, kw, source.zone) if file.is_naive else None
    fits_utc = other is not None and abs(other.lag_h) <= min(1.1, abs(lag_h) / 2)
    fits_utc = fits_utc and other is not None and other.dark_share <= as_read.dark_share / 2
    seen = f"its {judge.kind} lies {abs(lag_h):.1f} h {'after' if lag_h > 0 else 'before'} the sun"
    if is_dark:
        when = f"in {as_read.dark_share:.0%} of the slots with {judge.kind}, the sun is down"
        seen = f"{seen}, and {when}" if is_late else when
    is_certain = fits_utc and is_dark and abs(lag_h) >= _ODD_LAG_H and has_panels.any()
    if is_certain and not source.settings.timezone and (may_move or not judge.is_own):
        source.account["Stamps"] = source.account["Stamps"].replace(
            "the local clock", "UTC, as the sun shows"
        )
        source.warn(
            f"on the local clock, {seen}. It fits the sun in UTC, so its stamps are read as UTC. If that is "
            f"wrong, set {source.remedy('timezone', str(source.zone))}."
        )
        return in_utc
    cause = (
        "Its stamps may be in UTC."
        if fits_utc
        else "Check its time zone, and that sites with a turbine have wind_kw."
    )
    judge = judge if is_dark and has_panels.any() and file.is_naive else replace(judge, is_own=True)
    judge.doubt(f"{seen}. {cause}", "timezone", "UTC")
    return file


def _timing(file: Stamped, kw: Floats, zone: tzinfo) -> Timing | None:
    assert file.panels_at is not None
    starts, exists = starts_s(replace(file, ending=file.ending and not file.totals.any()), zone)
    return timing(starts[exists], file.step_s, kw[exists], file.panels_at) if exists.any() else None
