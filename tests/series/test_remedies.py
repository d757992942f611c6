"""Follow the advice of every message about series, prices, weather and outages that gives a setting.

The last test reads the source, and fails for any such message that no case here has followed.
"""

import ast
import re
import tomllib
import zipfile
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import requests

import geoshare
from geoshare import InputError, Study
from geoshare.clock import on_clock, zones_at
from geoshare.energy.outages import read_outages
from geoshare.notes import Notes
from geoshare.series.study_files import place_in_time, read_files
from geoshare.weather.files import read_weather
from geoshare.weather.pvgis import fetch_pvgis
from geoshare.weather.station import positions
from tests.energy.made import PARIS, hours, sites_at
from tests.series.exports import HOUR, HOURS, LOAD_KW, PRICE, SAMPLES, SUN_KW
from tests.series.saved import save
from tests.series.test_operators_logs import OFF, ON, alarms
from tests.series.test_operators_meters import PERTH, enedis, nem12
from tests.weather import downloads

ONE = sites_at(ids=["S1"], pv_kwp=5.0)
TWO = sites_at(ids=["KD101", "KD102"], feeder="North")
UNRATED = sites_at(ids=["S1"], load_kw=np.nan)
AUTUMN = hours("2025-10-25", 48)


@dataclass(frozen=True)
class Case:
    """A file that draws a message with these `words`, and what is `right` once its advice is followed.

    Advice that shows a setting is followed to the letter. Where it only names one, `by_hand` has the
    settings under `series` that the user would then write.
    """

    words: str
    key: str
    text: Any
    right: Any
    given: dict = field(default_factory=dict)
    sites: Any = None
    series: dict = field(default_factory=dict)
    by_hand: dict | None = None


def table(header, *columns, times=HOURS):
    cells = (np.broadcast_to(column, len(times)).tolist() for column in columns)
    rows = (",".join(map(str, row)) for row in zip(times.strftime("%Y-%m-%d %H:%M"), *cells, strict=True))
    return "|".join([f"time,{header}", *rows])


def by_row(header, *parts):
    """A table in which each (label, values) has its own rows."""
    return "|".join([f"time,{header}", *(table("", *part).partition("|")[2] for part in parts)])


def at(values, times=HOURS):
    return pd.Series(values, times)


def out(*sites):
    """When each site's outages start and end, in hours of 16 June."""
    return [list(cuts) for cuts in sites]


LOAD, SUN, MARKET, CUT = at(LOAD_KW), at(SUN_KW), at(PRICE / 1000), [(4, 8)]
TOTAL_KWH = (81234.5 + np.cumsum([0, *LOAD_KW])).round(1)
READ_AT = hours(HOURS[0], 49)
RAMP = np.arange(48) / 10 + 1
HALVES = hours(HOURS[0], 96, freq="30min")
NEW_YORK = hours("2025-11-02", 25, tz="America/New_York")
IN_PARIS = at(3.0, NEW_YORK.tz_convert("Europe/Paris").tz_localize(None)) + np.arange(25) % 2
FILE = {"file": "file.csv"}
AT_NIGHT = np.where(HOURS.hour % 23 == 0, 4.0, SUN_KW)
NAIROBI = sites_at((36.8, -1.3), ["S1"], pv_kwp=5.0)
TROPICAL = np.round(4 * np.clip(np.cos((HOURS.hour.to_numpy() - 9) * np.pi / 12), 0, None), 1)
SIMULATION = SAMPLES["pvwatts"].text().replace("\n", "|")

METERS = [
    Case(
        "not clear which column", "load", table("Max (kW),Avg (kW),Export (kW),Gas", 9, LOAD_KW, 1, 2), LOAD
    ),
    Case("mean the same site", "load", table("KD101 (kW),KD101 (kWh)", LOAD_KW, 9), LOAD, sites=TWO),
    Case("no Meter", "load", by_row("Meter,kW", ("M1", LOAD_KW), ("M2", 9)), LOAD, sites=TWO),
    Case("Say whose", "load", table("x,y", 9, LOAD_KW), LOAD, {"column": "y"}, TWO),
    Case(
        "which rows", "load", by_row("Kanal,kWh", ("-A", 9), ("XX", 9), ("HT", LOAD_KW - 1), ("NT", 1)), LOAD
    ),
    Case("keep some", "load", by_row("Unit,Value", ("kW", 9), ("Wh", 1000 * LOAD_KW)), LOAD),
    Case("neither power", "load", table("Load (mtr)", LOAD_KW), LOAD),
    Case("no voltage", "load", table("Load (A)", LOAD_KW / 0.054), LOAD),
    Case("alternating", "load", table("Mains current (A)", LOAD_KW / 0.23), LOAD),
    Case("apparent power", "load", table("Load (kVA)", LOAD_KW / 0.98), LOAD),
    Case(
        "unit is of power",
        "load",
        table("Load (W)", 1000 * TOTAL_KWH, times=READ_AT),
        LOAD,
        {"cumulative": True},
    ),
    Case("like a running total", "load", table("Load (kW)", TOTAL_KWH, times=READ_AT), LOAD),
    Case("read as a running total", "load", table("Load (kWh)", RAMP), at(RAMP)),
    Case("is read in W", "load", table("Value", 1000 * LOAD_KW), 1000 * LOAD),
    Case(
        "could be kW or kWh", "load", table("Value", LOAD_KW.repeat(2) / 2, times=HALVES), LOAD, sites=UNRATED
    ),
    Case("over 6 times", "load", table("Load (kWh)", 1000 * LOAD_KW), LOAD),
    Case("under 17%", "load", table("Load (W)", LOAD_KW), LOAD),
    Case("If both are right", "load", table("Load (kW)", 20 * LOAD_KW), 20 * LOAD),
    Case(
        "counts days",
        "load",
        "|".join(["kW,x", *(f"{kw},{45824 + n / 24}" for n, kw in enumerate(LOAD_KW))]),
        LOAD,
    ),
    Case("end at midnight", "load", table("S1", LOAD_KW, times=HOURS + HOUR), LOAD),
    Case("business meters", "load", enedis(60, at_ends=False), at(LOAD_KW, HOURS - HOUR)),
    Case("outside the National", "load", nem12("8001234567"), at(LOAD_KW, HOURS - 2 * HOUR), sites=PERTH),
    Case("are numbered", "load", "Day,Hour,kW|1,0,3|1,1,4", at([3, 4], hours("2025-01-01", 2))),
    Case(
        "is read in winter time", "load", table("S1", 3, times=AUTUMN), at(3, AUTUMN.insert(26, AUTUMN[26]))
    ),
    Case(
        "skip this time",
        "load",
        table("S1", [1, 2, 3], times=hours("2025-03-30 01:00", 3)),
        at([1, 2, 3], pd.to_datetime(["2025-03-30 01:00", "2025-03-30 03:00", "2025-03-30 04:00"])),
        {"timezone": "Europe/Paris"},
    ),
    Case("nothing for 5 h", "load", table("S1", 3, times=HOURS.delete(range(4, 9))), at(3)),
    Case("no value of", "load", table("S1", np.where(HOURS.hour // 6 == 1, "", "3")), at(3)),
    Case(
        "day/month",
        "load",
        "time,S1|01/02/2025 00:00,3|01/02/2025 01:00,4",
        at([3, 4], hours("2025-02-01", 2)),
    ),
    Case(
        "no 25th hour",
        "load",
        "|".join(["Date,Hour,S1", *(f"2025-11-02,{n + 1},{kw}" for n, kw in enumerate(IN_PARIS))]),
        IN_PARIS,
        by_hand={"load": FILE | {"timezone": "America/New_York"}},
    ),
    Case(
        "different values",
        "load",
        table("S1", np.where(np.arange(25) % 2, 4, 3), times=NEW_YORK.tz_localize(None)),
        IN_PARIS,
        by_hand={"load": FILE | {"timezone": "America/New_York"}},
    ),
    Case(
        "name the site",
        "load",
        "Meter,KD102|" + table("kW", LOAD_KW),
        LOAD,
        sites=TWO,
        by_hand={"load": FILE | {"site": "KD101"}},
    ),
    Case("more than one", "load", {"a.csv": table("S1", LOAD_KW), "b.csv": table("S1", 9)}, LOAD),
    Case("simulated generation", "load", SIMULATION, SUN, by_hand={"load": None, "renewable": FILE}),
]
GENERATION = [
    Case("are read as UTC", "renewable", table("PV (kW)", TROPICAL), at(TROPICAL), sites=NAIROBI),
    Case(
        "may be in UTC",
        "renewable",
        table("PV (kW)", SUN_KW, times=HOURS - 2 * HOUR),
        SUN,
        series={"timezone": "Europe/Paris"},
    ),
    Case("another clock", "renewable", table("PV (kW)", SUN_KW, times=HOURS + 6 * HOUR), SUN),
    Case("right as it is", "renewable", table("PV (kW)", AT_NIGHT), at(AT_NIGHT)),
    Case(
        "it simulates",
        "renewable",
        SIMULATION,
        SUN / 5,
        sites=sites_at(ids=["S1"], pv_kwp=10.0),
        by_hand={"renewable": None, "solar_per_kwp": FILE},
    ),
]
PRICES = [
    Case(
        "no column of prices", "prices", table("Volume (MWh),NO1,Temperature", 900, PRICE / 1000, 9), MARKET
    ),
    Case(
        "could each be", "prices", table("Spot volume (MWh),Spot NO1,Spot NO2", 900, PRICE / 1000, 9), MARKET
    ),
    Case("could be what the sites pay", "prices", table("Price", PRICE / 1000), MARKET),
    Case("is per MWh, so", "prices", table("Price (EUR/MWh)", PRICE), MARKET),
    Case("no market price or tariff", "prices", table("Spot", PRICE), MARKET),
    Case("no market price or tariff", "prices", table("Tariff", PRICE / 10), MARKET, {"price": "grid"}),
    Case(
        "bidding zones",
        "prices",
        by_row("Area,Day-ahead Price (EUR/MWh)", ("FR", PRICE), ("BE", 9)).replace("time", "MTU (CET/CEST)"),
        MARKET,
    ),
    Case(
        "is for meters",
        "prices",
        table("grid", [*PRICE / 1000, 1], times=READ_AT + HOUR),
        MARKET,
        series={"load": table("S1", 3, times=HOURS + HOUR), "stamps": "end"},
    ),
]
BOTH, FIRST = out(CUT, CUT), out(CUT, [])
OUTAGES = [
    Case(words, "outages", text, right, given, TWO)
    for words, text, right, given in [
        ("are outages, and not", alarms("Mains Fail", "Door Open"), FIRST, {}),
        ("several kinds", alarms("Mains Fail", "Door Open", "Code 7"), FIRST, {}),
        (
            "every row counts",
            f"Site,Text,Start,End|KD101,Power failure,{OFF},{ON}|KD102,X9,{OFF},{ON}",
            FIRST,
            {},
        ),
        ("is its duration", f"Site,Start,Outage time|KD101,{OFF},4:00:00", FIRST, {}),
        ("has no unit", f"Site,Start,Duration|KD101,{OFF},240", FIRST, {}),
        ("no unit that is known", f"Site,Start,Duration (dk)|KD101,{OFF},240", FIRST, {}),
        ("is read as the end", f"Site,start,finsh|KD101,{OFF},{ON}", FIRST, {}),
        ("when an outage ends", f"Site,start,Estimated restoration|KD101,{OFF},{ON}", FIRST, {}),
        ("when an outage starts", f"Site,Created,Closed|KD101,{OFF},{ON}", FIRST, {}),
        ("which values", f"Site,Time,State|KD101,{OFF},ALM|KD101,{ON},NRM", FIRST, {}),
        ("cuts only the site", f"Site,Feeder,Start,End|KD101,North,{OFF},{ON}", BOTH, {}),
        ("no site is on", f"Zone,Start,End|Plateau,{OFF},{ON}", BOTH, {}),
        ("each outage cuts every", f"Ref,Start,End|a,{OFF},{ON}|b,{OFF},{ON}", BOTH, {}),
        ("names several", f"Block,Start,End|7,{OFF},{ON}|8,{ON},2025-06-16 09:00", FIRST, {"site": "KD101"}),
        ("Choose a stage", "Day of month,From,To,Stage|16,04:00,08:00,1|16,10:00,12:00,2", BOTH, {}),
        ("have no date", "From,To|04:00,08:00", BOTH, {}),
        ("days run to", "Day,From,To|3,04:00,08:00|4,10:00,12:00", BOTH, {}),
        ("Rounding", f"Start,End|{OFF},2025-06-16 05:15", out(*[[(4, 5.25)]] * 2), {}),
        ("no outage falls", "Start,End|2023-06-16 04:00,2023-06-16 08:00", BOTH, {}),
    ]
]
OUTAGES.append(
    Case("is read as the site", "outages", f"Code,Start,End|2,{OFF},{ON}", BOTH, sites=sites_at(ids="12"))
)
WEATHER = [
    Case("is missing for 5 hours", "weather", lambda: _epw_with_a_gap(), 1.0),
    Case("not weather", "weather", SIMULATION, SUN / 5, by_hand={"weather": None, "solar_per_kwp": FILE}),
    Case(
        "cannot be reached",
        "weather",
        downloads.pvgis_csv_text,
        1.0,
        series={"weather": "pvgis"},
        by_hand={"weather": "file.csv"},
    ),
]
CASES = [*METERS, *GENERATION, *PRICES, *OUTAGES, *WEATHER]


def _epw_with_a_gap():
    lines = downloads.epw_text().splitlines()
    return "\n".join(lines[:32] + lines[37:])


def _result(series, sites, folder):
    """Read the files as a plan does. Return the first site's values in the last, and the messages."""

    def placed(given):
        if isinstance(given, dict):
            return given | {"file": folder / given["file"]}
        return folder / given if str(given).startswith(("file.", "load.")) else given

    series = {key: [*map(placed, v)] if isinstance(v, list) else placed(v) for key, v in series.items() if v}
    study, notes = Study(series={"slot_minutes": 60} | series), Notes(quiet=True)
    settings, zone = study.series, zones_at(*positions(sites))[0]
    try:
        if settings.weather == Path("pvgis"):
            with mock.patch("pvlib.iotools.get_pvgis_tmy", side_effect=requests.ConnectionError):
                fetch_pvgis(*PARIS, settings, notes)
        if settings.weather:
            weather = read_weather(settings.weather, settings.max_gap_h, notes)
            return round(weather.ghi.sum() / _clear_year(), 2), notes.warnings
        axis, values = place_in_time(read_files(study, sites, notes), zone, None, study, notes)
        times = on_clock(axis.starts_s, zone).tz_localize(None)
        if not settings.outages:
            return at([*values.values()][-1][0], times), notes.warnings
        outages = read_outages(study, sites, np.full(len(sites), 24.0), axis, notes)
    except InputError as error:
        return None, [str(error), *notes.warnings]
    states = outages.states[outages.rows(sites["site_id"].tolist())][
        :, (times.month == 6) & (times.day == 16)
    ]
    edges = (np.flatnonzero(np.diff(row > 0, prepend=False, append=False)) * axis.slot_h for row in states)
    return [list(zip(edge[::2], edge[1::2], strict=True)) for edge in edges], notes.warnings


@cache
def _clear_year():
    ghi = downloads.clear_year(PARIS, 2019, 1)["ghi"].to_numpy()
    return ghi.sum() + ghi[58 * 24 : 59 * 24].sum()  # 28 February stands in for the 29th


def _advised(message, series):
    """Return the settings that a message writes out."""
    if shown := re.search(r"as in (\w+ = \{ file = .*? \})(?!\})", message):
        ((key, file),) = tomllib.loads(shown[1]).items()
        return {key: [file] if isinstance(series[key], list) else file}
    name, value = re.search(r'(?i)set series\.(\w+) to (\d+|"[^"]+")', message).groups()
    return tomllib.loads(f"{name} = {value}")


@cache
def followed(number):
    """Draw a case's message and follow it. Return the message, the result, and the messages that remain."""
    case = CASES[number]
    sites = ONE if case.sites is None else case.sites
    with TemporaryDirectory() as name:
        folder, file = Path(name), FILE | case.given
        if isinstance(case.text, dict):
            file = [{"file": "file.zip"}]
            with zipfile.ZipFile(folder / "file.zip", "w") as archive:
                for member, text in case.text.items():
                    archive.writestr(member, text.replace("|", "\n"))
        elif callable(case.text):
            (folder / "file.csv").write_text(case.text())
        else:
            save(folder / "file.csv", case.text)
        series = {case.key: "file.csv" if case.key == "weather" else file} | case.series
        if "load" in case.series:
            series["load"] = save(folder / "load.csv", case.series["load"]).name
        _, messages = _result(series, sites, folder)
        drawn = [message for message in messages if case.words in message]
        assert drawn, messages
        for key, value in (case.by_hand or {}).items():
            named = [f"{key}.{name}" for name in value if name != "file"] if isinstance(value, dict) else []
            assert not value or all(f"series.{name}" in drawn[0] for name in named or [key])
        return drawn[0], *_result(series | (case.by_hand or _advised(drawn[0], series)), sites, folder)


@pytest.mark.parametrize("number", range(len(CASES)), ids=[case.words for case in CASES])
def test_following_the_advice_gives_the_right_result(number):
    _, result, messages = followed(number)
    right = CASES[number].right
    assert result is not None, messages
    if isinstance(right, pd.Series):
        assert result.index.tolist() == right.index.tolist()
        assert result.to_numpy() == pytest.approx(right.to_numpy())
    else:
        assert result == right


_NAMES_A_SETTING = re.compile(r"\.remedy\(|\bseries\.[a-z]|key\}\.|(?i:\bset) \{")
# These only say which setting is at fault, or was not used.
_NO_ADVICE = re.compile(r"^\W*f?\W(?:series\.\w+|\{[\w.]*key\}\.)|Correct it\.\W$|series\.year chooses")


def _advice_in(path):
    """Yield the line of each text that gives a setting, and a pattern for the messages that it makes."""
    seen = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            seen.add(node.value)  # a docstring
        if not isinstance(node, ast.JoinedStr | ast.Constant) or node in seen:
            continue
        seen.update(ast.walk(node))
        parts = [getattr(part, "value", None) for part in getattr(node, "values", [node])]
        text = ast.unparse(node)
        if " " in text and _NAMES_A_SETTING.search(text) and not _NO_ADVICE.search(text):
            yield node.lineno, ".*".join(re.escape(part) for part in parts if isinstance(part, str))


def test_every_message_that_gives_a_setting_has_been_followed():
    package = Path(geoshare.__file__).parent
    paths = [*package.glob("series/**/*.py"), *package.glob("weather/*.py"), package / "energy/outages.py"]
    advice = {f"{path.name}:{line}": pattern for path in paths for line, pattern in _advice_in(path)}
    messages = [followed(number)[0] for number in range(len(CASES))]
    assert len(advice) > 50
    assert [place for place, text in advice.items() if not any(re.search(text, m) for m in messages)] == []
