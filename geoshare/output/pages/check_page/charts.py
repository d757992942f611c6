"""Draw a series' average day and its months as SVG."""

import math

import numpy as np
from markupsafe import Markup, escape

from geoshare.output.pages.svg import Scale, picture, polyline, text
from geoshare.series.average_day import Profile

_WIDTH, _HEIGHT = 470, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 426, 26, 178


def _svg(title: str, key: str, parts: list[str]) -> Markup:
    labels = [text(_LEFT, _HEIGHT - 8, key, "start"), text(4, 13, title, "start", "title")]
    return picture("chart", title, _WIDTH, _HEIGHT, parts + labels)


def day_chart(profile: Profile) -> Markup:
    """Draw the average day over the hours of sun. A band spans the columns' own average days."""
    day = profile.day
    low, mean, high = (day[name].to_numpy() for name in ("low", "mean", "high"))
    scale = Scale.over(low, high, start=_BOTTOM, end=_TOP)
    width = (_RIGHT - _LEFT) / 96  # of a quarter of an hour
    left = _LEFT + day.index.to_numpy() * 4 * width
    parts = [
        f'<rect class="sun" x="{x:.2f}" y="{_TOP}" width="{width:.2f}" height="{_BOTTOM - _TOP}" '
        f'opacity="{share:.2f}"/>'
        for x, share in zip(left, day["sun"], strict=True)
        if share
    ]
    parts.append(scale.grid(_LEFT, _RIGHT))
    xs = np.column_stack([left, left + width]).ravel()  # each slot is a flat step
    has_band = bool((high - low > 1e-9).any())
    if has_band:
        outline = scale.at(np.append(high, low[::-1])).repeat(2)
        parts.append(polyline("band", np.append(xs, xs[::-1]), outline, element="polygon"))
    parts.append(polyline("line", xs, scale.at(mean).repeat(2)))
    parts += [text(_LEFT + hour * 4 * width, _BOTTOM + 15, f"{hour:02}:00") for hour in range(0, 25, 4)]
    key = "Local clock. Yellow: the sun is up." + (" Band: lowest to highest site." if has_band else "")
    return _svg(f"Average day, {profile.unit}", key, parts)


def months_chart(profile: Profile) -> Markup:
    """Draw a bar for each month, and the length of its days as a line. A month with days missing is pale."""
    months = profile.months
    values = months["value"].to_numpy()
    scale = Scale.over(values, start=_BOTTOM, end=_TOP)
    width = (_RIGHT - _LEFT) / len(months)
    middles = _LEFT + width * (np.arange(len(months)) + 0.5)
    bar = min(0.72 * width, 44)
    is_part = months["days"].to_numpy() < months.index.days_in_month - 1
    parts = [scale.grid(_LEFT, _RIGHT)]
    for i, (month, row) in enumerate(months.iterrows()):
        top, bottom = sorted(scale.at(np.array([row["value"], 0.0])))
        amount = f"{row['value']:,.0f}" if abs(row["value"]) >= 100 else f"{row['value']:.3g}"
        tip = f"{month.strftime('%b %Y')}: {amount} {profile.month_unit} in {row['days']:.3g} days"
        kind = "bar part" if is_part[i] else "bar"
        parts.append(
            f'<rect class="{kind}" x="{middles[i] - bar / 2:.1f}" y="{top:.1f}" '
            f'width="{bar:.1f}" height="{bottom - top:.1f}"><title>{escape(tip)}</title></rect>'
        )
        if len(months) <= 3:
            parts.append(text(middles[i], _BOTTOM + 15, f"{month.strftime('%b %Y')}, {row['days']:.3g} days"))
        elif len(months) <= 14:
            parts.append(text(middles[i], _BOTTOM + 15, month.strftime("%b")))
        elif i % math.ceil(len(months) / 6) == 0:
            parts.append(text(middles[i], _BOTTOM + 15, month.strftime("%b %Y")))
    sun = Scale(np.array([0.0, 12, 24]), _BOTTOM, _TOP)
    whole = months["days"].to_numpy() >= 1  # less than a day does not show how long the day is
    xs, ys = middles[whole], sun.at(months["sun_h"].to_numpy()[whole])
    parts.append(polyline("daylength", xs, ys))
    for x, y in zip(xs[:40], ys[:40], strict=True):
        parts.append(f'<circle class="daylength" cx="{x:.1f}" cy="{y:.1f}" r="2.5"/>')
    parts += [text(_RIGHT + 6, float(sun.at(h)) + 4, f"{h:g} h", "start", "hours") for h in sun.ticks]
    key = "Orange: hours of sun a day." + (" Pale: part of a month." if is_part.any() else "")
    kind = "mean" if profile.month_unit == profile.unit else "total"
    return _svg(f"Monthly {kind}, {profile.month_unit}", key, parts)
