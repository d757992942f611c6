"""Check readings against physics, the inventory and the sun, and turn them into kW.

Where the cause of a fault is certain, it is corrected with a warning. Where it is not, the file is refused
and the setting that settles the doubt is named. A file in geoshare's own layout, or one for which the user
has given that setting, gets a warning instead.
"""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats
from geoshare.clock import DAY_S, HOUR_S, duration_text
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.series.daylight import Timing, rests_daily, timing
from geoshare.series.even_series import starts_s
from geoshare.series.meters.columns import Readings
from geoshare.series.meters.units import unit_text
from geoshare.series.raw_series import RawSeries
from geoshare.series.running_totals import looks_total
from geoshare.series.site_labels import SiteLabels
from geoshare.series.source import Source
from geoshare.series.vocabulary import COUNTERS, has_word

# An inverter's own use at night shows as generation a little below zero.
_STANDBY_FRACTION = 0.05
_SUSPECT_LOAD_KW = 200.0
# Mean load over load_kw, and peak generation over its rating: what is believed, and what tells a unit.
_BELIEVED = {"load": (1 / 6, 6.0), "generation": (0.01, 1.3), "yield": (0.01, 1.3)}
_FITS = {"load": (1 / 3, 3.0), "generation": (0.15, 1.3), "yield": (0.15, 1.3)}
_CLOSE_LOAD = (0.75, 1.3)
_SIZES = {"kW": 1.0, "W": 1e-3, "MW": 1e3, "kWh": 1.0, "Wh": 1e-3, "MWh": 1e3}
# Real panels keep the middle of their producing hours within about half an hour of solar noon.
_ODD_LAG_H, _ODD_LONG_LAG_H, _ODD_DARK_SHARE = 1.5, 0.85, 0.04


@dataclass(frozen=True)
class MeterChecks:
    """The checks of one file. `kind` is "load", "generation" or "yield"; a yield is rated at 1."""

    kind: str
    inventory: SiteLabels
    source: Source
    is_own: bool

    def in_kw(self, readings: Readings, *, per_kwp: float = 1.0) -> RawSeries:
        """Return mean kW, or kWh in the columns that are running totals."""
        file = readings.file
        is_energy = np.array([quantity == "energy" for quantity in readings.quantities])
        is_bare = np.array([quantity is None for quantity in readings.quantities])
        is_total = self._totals(readings)
        if not is_total.any():
            file = file.spread(is_energy)
        scale = np.where(is_energy & ~is_total, HOUR_S / file.step_s, 1.0) / per_kwp
        file = replace(file, values=file.values * scale, is_total=is_total, length_s=None)
        if not self._holds_ids(file, readings.headers):
            file, bare_unit = self._in_its_unit(file, is_bare)
            units = {unit_text(unit) if unit else bare_unit for unit in readings.units}
            self._check_size(file, units.pop() if len(units) == 1 else None)
        return self._not_negative(file)

    def against_the_sun(self, file: RawSeries, *, has_wind: bool, may_move: bool) -> RawSeries:
        """Mark the columns that follow the sun, and check their clock.

        Parameters
        ----------
        has_wind
            Whether sites have a turbine unless the inventory says otherwise.
        may_move
            Whether the file may be put on another clock without parting it from files of the same logger.
        """
        source, inventory = self.source, self.inventory
        ids = [inventory.site_of.get(name, name) for name in file.names]
        wind_kw = inventory.figures("wind_kw", ids)
        kw = _rough_kw(file)
        is_calm = ~np.where(np.isnan(wind_kw), has_wind, wind_kw > 0)
        has_panels = (is_calm & (inventory.figures("pv_kwp", ids) > 0)) | (self.kind == "yield")
        is_solar = has_panels | (is_calm & rests_daily(file.wall_s, kw))
        file = replace(file, panels_at=np.where(is_solar[:, None], inventory.positions(ids), np.nan))
        as_read = _timing(file, kw, source.zone)
        if as_read is None or file.step_s > 2 * HOUR_S:
            return file
        days = np.ptp(file.wall_s) / DAY_S
        lag_h = abs(as_read.lag_h)
        is_late = lag_h >= (_ODD_LONG_LAG_H if days >= 20 else _ODD_LAG_H) and days >= 0.9
        is_dark = as_read.dark_share > _ODD_DARK_SHARE
        if not is_late and not is_dark:
            return file
        in_utc = replace(file, zone=UTC, shows_zone=False)
        other = _timing(in_utc, kw, source.zone) if file.is_naive else None
        fits_utc = False
        if other is not None:
            fits_utc = abs(other.lag_h) <= min(1.1, lag_h / 2) and other.dark_share <= as_read.dark_share / 2
        seen = f"its {self.kind} lies {lag_h:.1f} h {'after' if as_read.lag_h > 0 else 'before'} the sun"
        if is_dark:
            when = f"in {as_read.dark_share:.0%} of the slots with {self.kind}, the sun is down"
            seen = f"{seen}, and {when}" if is_late else when
        is_certain = fits_utc and is_dark and lag_h >= _ODD_LAG_H and has_panels.any()
        if is_certain and not source.settings.timezone and (may_move or not self.is_own):
            stamps = source.account["Stamps"]
            source.account["Stamps"] = stamps.replace("the local clock", "UTC, as the sun shows")
            source.warn(
                f"on the local clock, {seen}. It fits the sun in UTC, so its stamps are read as UTC. If that "
                f"is wrong, set {source.remedy('timezone', str(source.zone))}."
            )
            return in_utc
        if fits_utc:
            advice = f"Its stamps may be in UTC. If so, set {source.remedy('timezone', 'UTC')}."
        elif file.offset_s is not None:
            advice = "Check the offsets in its stamps, and that sites with a turbine have wind_kw."
        elif is_late:
            zone = _zone_that_fits(file, as_read.lag_h, source.zone)
            advice = (
                f"It would fit on another clock. If it is on that, set {source.remedy('timezone', zone)}."
            )
        else:
            advice = (
                "Check that sites with a turbine have wind_kw. If it is right as it is, set "
                f"{source.remedy('timezone', str(file.zone or source.zone))}."
            )
        self._doubt(
            f"{seen}. {advice}", "timezone", may_refuse=is_dark and bool(has_panels.any()) and file.is_naive
        )
        return file

    def _doubt(self, message: str, setting: str, *, may_refuse: bool = True) -> None:
        """Refuse the file, or warn if it is in our layout or the user has already given the setting."""
        if may_refuse and not self.is_own and getattr(self.source.options, setting) in (None, ()):
            raise self.source.error(message)
        self.source.warn(message)

    def _totals(self, readings: Readings) -> Bools:
        file, source = readings.file, self.source
        is_power = np.array([quantity == "power" for quantity in readings.quantities])
        if source.options.cumulative and is_power.any():
            raise source.error(
                "a running total is energy, but its unit is of power. If it is one, set "
                f"{source.remedy('unit', _energy_unit(readings, is_power))}."
            )
        if source.options.cumulative is None:
            is_total = self._found_totals(readings, is_power)
        else:
            is_total = np.full(len(file.names), source.options.cumulative)
        if is_total.any():
            source.account["Running total"] = "the rise from each reading to the next is that slot's energy"
        return is_total

    def _found_totals(self, readings: Readings, is_power: Bools) -> Bools:
        file, source = readings.file, self.source
        once = file.repeat == 0
        times_s, values = file.written_s[once], file.values[once]
        answers = np.array(
            [
                looks_total(times_s, v, is_energy=quantity == "energy", is_named=has_word(header, COUNTERS))
                for v, quantity, header in zip(values.T, readings.quantities, readings.headers, strict=True)
            ]
        )
        is_total = ((answers == "yes") | ((answers == "maybe") & self._rises_by_its_load(file))) & ~is_power
        if (doubtful := (answers != "no") & ~is_total).any():
            unit = (
                {"unit": _energy_unit(readings, doubtful & is_power)} if (doubtful & is_power).any() else {}
            )
            self._doubt(
                f"the {self.kind} of {_sites_of(file, doubtful)} only rises, like a running total. If it is "
                f"one, set {source.remedy('cumulative', True, **unit)}. If not, set cumulative to false.",
                "cumulative",
            )
        if is_total.any():
            source.warn(
                f"the {self.kind} of {_sites_of(file, is_total)} only rises, so it is read as a running "
                f"total (cumulative meter readings). If it is not, set {source.remedy('cumulative', False)}."
            )
            # Among running totals, a column that stands still is an idle meter.
            is_total |= (np.fmax.reduce(values) == np.fmin.reduce(values)) & ~is_power
        return np.asarray(is_total)

    def _rises_by_its_load(self, file: RawSeries) -> Bools:
        """Tell which columns rise each hour by about the inventory's load_kw."""
        rise = np.fmax.reduce(file.values) - np.fmin.reduce(file.values)
        given = self.inventory.figures("load_kw", file.names) * np.ptp(file.wall_s) / HOUR_S
        low, high = _CLOSE_LOAD
        return np.asarray((self.kind == "load") & (rise > low * given) & (rise < high * given))

    def _holds_ids(self, file: RawSeries, headers: tuple[str, ...]) -> bool:
        top = np.fmax.reduce(file.values)
        is_id = (top == np.fmin.reduce(file.values)) & (top >= 100_000) & (top % 1 == 0) & ~file.totals
        if is_id.any():
            self._doubt(
                f"column {headers[is_id.argmax()]!r} is {top[is_id][0]:.0f} in every row, like a meter's id "
                f"and not its {self.kind}. Export the file with its readings.",
                "column",
            )
        return bool(is_id.all())

    def _ratios(self, file: RawSeries, columns: Bools) -> pd.DataFrame:
        """Return, for each site with a figure in the inventory, what was read and that figure."""
        kw = _rough_kw(file)[:, columns]
        if self.kind == "load":
            read = np.nansum(kw, axis=0) / np.maximum((~np.isnan(kw)).sum(axis=0), 1)
        else:
            read = np.fmax.reduce(kw)
        names = [self.inventory.site_of.get(name, name) for name in np.array(file.names)[columns]]
        groups = pd.Series(read, names).groupby(level=0, sort=False)
        by_site = groups.max() if self.kind == "yield" else groups.sum()
        ids = list(by_site.index)
        if self.kind == "generation":
            given = np.nansum(
                [self.inventory.figures(column, ids) for column in ("pv_kwp", "wind_kw")], axis=0
            )
        else:
            given = self.inventory.figures("load_kw", ids) if self.kind == "load" else np.ones(len(ids))
        frame = pd.DataFrame({"read": by_site, "given": given})
        frame = frame[frame["read"] > 0]
        return frame.assign(ratio=frame["read"] / frame["given"].where(frame["given"] > 0))

    @property
    def _figure(self) -> str:
        return {"load": "load_kw", "generation": "pv_kwp and wind_kw", "yield": "1 kW per kWp"}[self.kind]

    def _in_its_unit(self, file: RawSeries, is_bare: Bools) -> tuple[RawSeries, str]:
        """Tell the unit of bare numbers by the inventory's figures, where just one unit fits them."""
        if not is_bare.any():
            return file, ""
        per_hour = HOUR_S / file.step_s
        is_total = file.totals[is_bare].all()
        sizes = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3} if is_total else {"kW": 1.0, "W": 1e-3, "MW": 1e3}
        if not is_total and per_hour != 1:
            sizes |= {f"{unit}h": size * per_hour for unit, size in sizes.items()}
        usual = next(iter(sizes))
        is_load = self.kind == "load"
        ratios = self._ratios(file, is_bare)["ratio"].dropna().to_numpy()

        def fitting(low: float, high: float) -> list[str]:
            within = {unit: (ratios * size >= low) & (ratios * size <= high) for unit, size in sizes.items()}
            return [unit for unit, inside in within.items() if len(ratios) and inside.mean() > 0.9]

        is_settled = self.is_own or is_total or per_hour == 1
        fits = fitting(*_FITS[self.kind])
        if is_load and len(fits) > 1:
            fits = fitting(*_CLOSE_LOAD)
        # Faint generation may be a winter's, so it never proves megawatts.
        fits = [unit for unit in fits if is_load or sizes[unit] < 100]
        is_far = len(fits) == 1 and not 0.02 < sizes[fits[0]] < 50
        if len(fits) == 1 and fits != [usual] and (is_far or not is_settled):
            self.source.account["Unit"] = f"{fits[0]}, the only unit that fits {self._figure}"
            self.source.warn(
                f"it gives no unit, and is read in {fits[0]}, as only that fits {self._figure}. If that is "
                f"wrong, set {self.source.remedy('unit', usual)}."
            )
            return replace(file, values=file.values * np.where(is_bare, sizes[fits[0]], 1)), fits[0]
        if fits != [usual] and (not is_settled or (is_load and fits == ["kWh"])):
            how = f"kW or kWh in each {duration_text(file.step_s)}"
            hint = f"; only kWh fits {self._figure}" if fits == ["kWh"] else ""
            # Numbers a thousand times too large are watts, of one kind or the other.
            likely = max(fits, key=lambda unit: unit.endswith("h"), default="kWh")
            self._doubt(
                f"it gives no unit, so its values could be {how}{hint}. If they are {likely}, set "
                f"{self.source.remedy('unit', likely)}.",
                "unit",
            )
        self.source.account.setdefault("Unit", f"{usual}, as the file gives none")
        return file, usual

    def _check_size(self, file: RawSeries, unit: str | None) -> None:
        """Doubt values that are far from the inventory's. `unit` is the one in which they were all read."""
        sites = self._ratios(file, np.ones(len(file.names), dtype=bool))
        low, high = _BELIEVED[self.kind]
        # Less than a day of generation may be a night.
        if self.kind != "load" and np.ptp(file.wall_s) < DAY_S:
            low = 0
        measure = "averages" if self.kind == "load" else "peaks at"
        is_huge = sites["ratio"].isna() & (sites["read"] > _SUSPECT_LOAD_KW) & (self.kind == "load")
        faults = {
            f"over {high:g} times {self._figure}": sites["ratio"] > high,
            f"under {low:.0%} of {self._figure}": sites["ratio"] < low,
            f"over {_SUSPECT_LOAD_KW:g} kW": is_huge,
        }
        for fault, odd in faults.items():
            if not odd.any():
                continue
            read, given = sites[odd].iloc[0][["read", "given"]]
            message = (
                f"the {self.kind} of {listed(name or 'all sites' for name in sites.index[odd])} {measure} "
                f"{fault} ({read:,.4g} kW{f' against {given:g}' if given > 0 else ''}). Check the inventory "
                "and the unit."
            )
            # One odd site among good ones is a fault of that site, and not of how the file was read.
            if not odd.all() or unit not in _SIZES:
                self.source.warn(message)
            elif better := self._fitting_unit(sites, unit):
                self._doubt(
                    f"{message} If it is in {better}, set {self.source.remedy('unit', better)}.", "unit"
                )
            elif self.is_own or self.source.options.unit:
                self.source.warn(message)
            else:
                self._doubt(f"{message} If both are right, set {self.source.remedy('unit', unit)}.", "unit")

    def _fitting_unit(self, sites: pd.DataFrame, unit: str) -> str | None:
        """Return the unit of the same quantity in which the values would be believed."""
        low, high = _BELIEVED[self.kind]
        for other, size in _SIZES.items():
            scale = size / _SIZES[unit]
            fits = (sites["ratio"] * scale).between(low, high)
            fits |= sites["ratio"].isna() & (sites["read"] * scale).between(0.1, _SUSPECT_LOAD_KW)
            if other.endswith("h") == unit.endswith("h") and fits.all():
                return other
        return None

    def _not_negative(self, file: RawSeries) -> RawSeries:
        peak = np.maximum(np.fmax.reduce(file.values), 0)
        allowed = 0 if self.kind == "load" else -_STANDBY_FRACTION * peak
        if (negative := file.values < allowed).any():
            column = int(negative.any(axis=0).argmax())
            raise InputError(
                f"{file.path}, row {listed(file.rows[negative[:, column]])}: the {self.kind} of "
                f"{file.names[column] or 'all sites'} is negative ({np.nanmin(file.values[:, column]):g} "
                "kW). Give load and generation apart, both as positive figures, and leave missing readings "
                "empty."
            )
        if count := int((file.values < 0).sum()):
            self.source.warn(f"{count:,} values a little below zero are read as zero.")
            file = replace(file, values=np.maximum(file.values, 0))
        return file


def _energy_unit(readings: Readings, columns: Bools) -> str:
    """Return the unit that a running total has, though it is headed as power."""
    unit = f"{unit_text(readings.units[int(columns.argmax())] or '')}h"
    return unit if unit in _SIZES else "kWh"


def _zone_that_fits(file: RawSeries, lag_h: float, local: tzinfo) -> str:
    """Return the offset from UTC at which generation that lags behind the sun would be in step with it."""
    starts, exists = starts_s(file, local)
    written_s = file.wall_s - (file.step_s if file.ending else 0)
    ahead_h = (round(float(np.median((written_s - starts)[exists])) / HOUR_S + lag_h) + 11) % 24 - 11
    return f"UTC{ahead_h:+d}"


def _sites_of(file: RawSeries, columns: Bools) -> str:
    return listed(dict.fromkeys(name or "all sites" for name in np.array(file.names)[columns]))


def _rough_kw(file: RawSeries) -> Floats:
    """Return the power in each row, near enough to check it by, also where the file has running totals."""
    is_total = file.totals
    if not is_total.any():
        return file.values
    readings = np.where(file.values[:, is_total] > 0, file.values[:, is_total], np.nan)
    hours = np.diff(file.written_s, append=file.written_s[-1])[:, None] / HOUR_S
    rise = np.diff(readings, axis=0, append=np.nan)
    kw = file.values.copy()
    is_known = (rise >= 0) & (hours > 0)
    kw[:, is_total] = np.where(is_known, rise / np.maximum(hours, file.step_s / HOUR_S), np.nan)
    return kw


def _timing(file: RawSeries, kw: Floats, zone: tzinfo) -> Timing | None:
    assert file.panels_at is not None
    starts, exists = starts_s(replace(file, ending=file.ending and not file.totals.any()), zone)
    return timing(starts[exists], file.step_s, kw[exists], file.panels_at) if exists.any() else None
