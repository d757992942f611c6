"""A cloudless year, written in each format of weather file."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pvlib

from tests.energy.made import PARIS


@cache
def clear_year(position, year, utc_offset_h, middle_h=0.5):
    """A cloudless year by pvlib's precise sun, indexed by the start of each hour in standard time."""
    starts = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    middles = (starts + pd.Timedelta(hours=middle_h - utc_offset_h)).tz_localize("UTC")
    sun = pvlib.solarposition.get_solarposition(middles, position[1], position[0])
    height = np.maximum(np.cos(np.radians(sun["zenith"].to_numpy())), 0)
    dni, dhi = 800 * height**0.3, 100 * height**0.5
    columns = {"ghi": dni * height + dhi, "dni": dni, "dhi": dhi, "air": 15.0, "wind": 7.0}
    return pd.DataFrame(columns, index=starts).round(1)


def epw_text(position=PARIS, *, year=2019, utc_offset_h=1, stated_offset_h=None, end="", middle_h=0.5):
    stated = utc_offset_h if stated_offset_h is None else stated_offset_h
    lines = [f"LOCATION,Town,,Land,made,0,{position[1]},{position[0]},{stated},30{end}"]
    lines += ["DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0"]
    lines += ["HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", 'COMMENTS 1,"open quote', "COMMENTS 2,"]
    lines += ["DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    for t, ghi, dni, dhi, air, wind in clear_year(position, year, utc_offset_h, middle_h).itertuples():
        lines.append(
            f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,{air},0,0,0,0,0,0,"
            f"{ghi},{dni},{dhi},0,0,0,0,0,{wind}{end}"
        )
    return "\n".join(lines)


def tmy3_text(position=PARIS, *, utc_offset_h=1, midnight="24:00"):
    lines = [f'1,"TOWN, FIELD",XX,{utc_offset_h},{position[1]},{position[0]},30']
    lines += ["Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)"]
    for t, *values in clear_year(position, 2019, utc_offset_h).itertuples():
        day, hour = t, f"{t.hour + 1:02}:00"
        if t.hour == 23 and midnight == "00:00":
            day, hour = t + pd.Timedelta(hours=1), midnight
        lines.append(",".join([f"{day:%m/%d}/{1990 + t.month}", hour, *map(str, values)]))
    return "\n".join(lines)


def _pvgis_frame(position):
    year = clear_year(position, 2019, 0, 0.18)
    frame = year.set_axis(["G(h)", "Gb(n)", "Gd(h)", "T2m", "WS10m"], axis=1)
    frame.insert(0, "time(UTC)", [f"{2020 - t.month}{t:%m%d:%H%M}" for t in year.index])
    return frame


def pvgis_csv_text(position=PARIS):
    head = [f"Latitude (decimal degrees): {position[1]}", f"Longitude (decimal degrees): {position[0]}"]
    head += ["Elevation (m): 30", "Irradiance Time Offset (h): 0.18", "month,year"]
    head += [f"{month},{2020 - month}" for month in range(1, 13)]
    rows = _pvgis_frame(position).to_csv(index=False, lineterminator="\n")
    return "\n".join([*head, rows, "T2m: air temperature"])


def pvgis_json_text(position=PARIS):
    place = {"latitude": position[1], "longitude": position[0], "irradiance_time_offset": 0.18}
    outputs = {"months_selected": [], "tmy_hourly": _pvgis_frame(position).to_dict("records")}
    return json.dumps({"inputs": {"location": place}, "outputs": outputs, "meta": {"inputs": {}}})


def pvgis_epw_text(position=PARIS):
    """Its hours are in UTC, though it names the local zone."""
    lines = epw_text(position, utc_offset_h=0, stated_offset_h=1, middle_h=0.18).splitlines()
    lines[0] = lines[0].replace("Town,,Land,made", "unknown,-,unknown,ECMWF/ERA")
    lines[6] = "COMMENTS 2,Irradiance Time Offset (h):-0.82"
    return "\n".join(lines)


def nsrdb_text(position=PARIS, *, utc_offset_h=1, minutes=(30,)):
    lines = ["Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local Time Zone"]
    lines += [f"NSRDB,1,-,-,-,{position[1]},{position[0]},{utc_offset_h},30,1"]
    lines += ["Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed,,"]
    rows = [
        (t, minute, ",".join(map(str, values)))
        for minute in minutes
        for t, *values in clear_year(position, 2019, utc_offset_h, minute / 60).itertuples()
    ]
    return "\n".join(
        lines + [f"{t.year},{t.month},{t.day},{t.hour},{m},{rest},," for t, m, rest in sorted(rows)]
    )


_POWER = ["ALLSKY_SFC_SW_DWN", "ALLSKY_SFC_SW_DNI", "ALLSKY_SFC_SW_DIFF", "T2M", "WS10M"]


def nasa_power_text(position=PARIS, *, clock="LST", columns=_POWER, years=(2019,), unit="Wh/m^2"):
    offset_h = round(position[0] / 15) if clock == "LST" else 0
    frame = pd.concat(clear_year(position, year, offset_h) for year in years).set_axis(_POWER, axis=1)
    frame[_POWER[:3]] *= 0.0036 if unit == "MJ/hr" else 1
    times = frame.index
    rows = pd.DataFrame({"YEAR": times.year, "MO": times.month, "DY": times.day, "HR": times.hour}, times)
    head = [
        "-BEGIN HEADER-",
        f"Dates (month/day/year): 01/01/{years[0]} through 12/31/{years[-1]} in {clock}",
    ]
    head += [f"Location: Latitude  {position[1]}   Longitude {position[0]} "]
    head += [f"{name}     Invented light ({unit}) " for name in _POWER[:3] if name in columns]
    return "\n".join(
        [*head, "-END HEADER-", rows.join(frame[columns]).to_csv(index=False, lineterminator="\n")]
    )


def nasa_power_json_text(position=PARIS):
    frame = clear_year(position, 2019, 0).set_axis(_POWER, axis=1)
    return json.dumps(
        {
            "geometry": {"coordinates": [*position, 30]},
            "properties": {"parameter": frame.set_axis(frame.index.strftime("%Y%m%d%H")).to_dict()},
            "header": {"time_standard": "UTC"},
            "parameters": {name: {"units": "Wh/m^2"} for name in _POWER[:3]},
        }
    )
