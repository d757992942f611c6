"""Meters' units, tariff columns, clocks and undated rows, as operators and portals give them."""

import zipfile
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import geoshare as gs
from geoshare import InputError, Study
from geoshare.clock import on_clock, zones_at
from geoshare.inputs.check_series import check_series
from geoshare.notes import Notes
from geoshare.series.study_files import place_in_time, read_files
from geoshare.weather.station import positions
from tests.energy.made import hours, sites_at, warned, write
from tests.series.exports import HOUR, HOURS, LOAD, LOAD_KW
from tests.series.saved import in_other_ways, save

SITE = sites_at(ids=["S1"])
RIGHT = pd.Series(LOAD_KW, HOURS)


def read(path, sites=SITE, **settings):
    """The first site's kW by the local clock."""
    study, notes = Study(series={"load": {"file": path, **settings}, "slot_minutes": 60}), Notes(quiet=True)
    zone = zones_at(*positions(sites))[0]
    axis, values = place_in_time(read_files(study, sites, notes), zone, None, study, notes)
    return pd.Series(values["load"][0], on_clock(axis.starts_s, zone).tz_localize(None)), notes


def assert_right(got):
    assert got.index.tolist() == HOURS.tolist()
    assert got.to_numpy() == pytest.approx(LOAD_KW, rel=1e-4)


def file(header, row):
    return "|".join([header, *(row(t, kw) for t, kw in LOAD)])


def timed(header, cells):
    return file(f"time,{header}", lambda t, kw: f"{t:%Y-%m-%d %H:%M},{cells(t, kw)}")


def by_tariff(idle):
    return lambda t, kw: f"{kw},{idle}" if 7 <= t.hour < 23 else f"{idle},{kw}"


def counters(*, hides_the_idle):
    is_day = np.r_[False, (HOURS.hour >= 7) & (HOURS.hour < 23)]
    kwh = np.r_[0, LOAD_KW]
    rows = [
        f"{t:%Y-%m-%d %H:%M},{'' if hides_the_idle and not by_day and at > 0 else f'{day:.1f}'},"
        f"{'' if hides_the_idle and by_day else f'{night:.1f}'}"
        for at, (t, by_day, day, night) in enumerate(
            zip(
                hours(HOURS[0], 49),
                is_day,
                9000 + (kwh * is_day).cumsum(),
                7000 + (kwh * ~is_day).cumsum(),
                strict=True,
            )
        )
    ]
    return "|".join(["time,Import T1 kWh,Import T2 kWh", *rows])


KINDS = {
    "amps": timed("DC Load (A)", lambda t, kw: f"{kw / 0.048:.4f}"),
    "amps by a voltage column": timed(
        "AC Voltage (V),Battery Current (A),Load Current,DC Voltage",
        lambda t, kw: f"230,5,{kw / 0.054:.4f},-54.0",
    ),
    "amps by site": timed("S1 (A),S1 (V)", lambda t, kw: f"{kw / 0.05:.4f},50"),
    "amps in a row of units": timed("S1|,A", lambda t, kw: f"{kw / 0.048:.4f}"),
    "amps in a column of units": timed("Value,Unit", lambda t, kw: f"{kw / 0.048:.4f},A"),
    "amps above the header": "Unit,A|" + timed("Value", lambda t, kw: f"{kw / 0.048:.4f}"),
    "amp-hours": timed("load_ah", lambda t, kw: f"{kw / 0.048:.4f}"),
    "kW beside amps and shares": timed("Load (A),Load (%),Power (kW)", lambda t, kw: f"70,40,{kw}"),
    "kVA": timed("Demand kVA", lambda t, kw: f"{kw / 0.8:.4f}"),
    "kVA by a power factor": timed("Apparent power (kVA),PF", lambda t, kw: f"{kw / 0.5:.4f},0.5"),
    "horsepower": timed("Load (hp)", lambda t, kw: f"{kw / 0.7457:.4f}"),
    "a name in brackets": timed("S1 (Kano)", lambda t, kw: f"{kw}"),
    "tariffs that are blank in turn": timed("levering_normaal,levering_laag", by_tariff("")),
    "tariffs that are zero in turn": timed(
        "Import T1 (kWh),Import T2 (kWh),Export T1 (kWh),Gas", lambda t, kw: f"{by_tariff(0)(t, kw)},0,0.3"
    ),
    "French tariffs": timed("Consommation HP,Consommation HC", by_tariff("")),
    "tariffs by site": timed("S1 day (kWh),S1 night (kWh)", by_tariff("")),
    "tariffs' counters": counters(hides_the_idle=False),
    "phases": timed("Power L1 (kW),Power L2 (kW),Power L3 (kW)", lambda t, kw: f"1,1,{kw - 2:.1f}"),
    "dates above the header": "CPE,PT01|Início,2025-06-16|Fim,2025-06-17|Intervalo,60 min||"
    + file("Contador,Data,Hora,Consumo (kW)", lambda t, kw: f"42,{t:%Y-%m-%d,%H:%M},{kw}"),
    "stamps above the header": "From,To|2025-06-16 00:00,2025-06-18 00:00|"
    + timed("kW", lambda t, kw: f"{kw}"),
    "the only date above the header": "From: 2025-06-16|To: 2025-06-17|Exported: 2025-06-20|"
    + file("Time,kW", lambda t, kw: f"{t:%H:%M},{kw}"),
    "hours after their date": file("Dato,kW", lambda t, kw: f"{t:%Y-%m-%d} Kl. {t:%H}-{t + HOUR:%H},{kw}"),
    "hours that look like offsets": file("time,kW", lambda t, kw: f"{t:%Y-%m-%d %H}-{t.hour + 1:02},{kw}"),
    "hours beside their date": file("Date,Hours,kW", lambda t, kw: f"{t:%Y-%m-%d,%H} - {t + HOUR:%H},{kw}"),
    "days of the year": file("Year,DOY,Hour,kW", lambda t, kw: f"2025,{t.day_of_year},{t.hour + 1},{kw}"),
    "numbered days under their first date": "Start date,2025-06-16|"
    + file("Day,Hour,kW", lambda t, kw: f"{t.day},{t.hour},{kw}"),
}


@pytest.mark.parametrize(("kind", "way"), in_other_ways(KINDS))
def test_each_kind_has_its_right_values_however_it_was_saved(tmp_path, kind, way):
    assert_right(read(save(tmp_path / "meter.csv", KINDS[kind], way))[0])


@pytest.mark.parametrize(
    "text",
    [
        file("Site Name,Day,Hour,Total Energy(kWh)", lambda t, kw: f"S1,{t.day - 15},{t.hour},{kw}"),
        file("Day,Time,kW", lambda t, kw: f"{t.day - 16},{t:%H:%M},{kw}"),
        file("Hour,kW", lambda t, kw: f"{(t - HOURS[0]) // HOUR + 1},{kw}"),
        "|".join(
            [
                f"Day,{','.join(f'{hour:02}:00' for hour in range(24))}",
                *(f"{day + 1},{','.join(map(str, LOAD_KW[24 * day :][:24]))}" for day in (0, 1)),
            ]
        ),
    ],
)
def test_numbered_days_start_with_the_year_or_on_their_first_day(tmp_path, text):
    path = save(tmp_path / "meter.csv", text)
    got, notes = read(path)
    assert (got.index[0], got.tolist()) == (pd.Timestamp("2025-01-01"), LOAD_KW.tolist())
    assert warned(notes, "first day is taken to be 2025-01-01")
    assert_right(read(path, first_day="2025-06-16")[0])


def test_an_assumed_voltage_or_power_factor_is_listed(tmp_path):
    assert read(save(tmp_path / "a.csv", KINDS["amps"]))[1].assumptions["voltage of a.csv"]["value"] == 48
    assert (
        read(save(tmp_path / "a.csv", KINDS["kVA"]))[1].assumptions["power factor of a.csv"]["value"] == 0.8
    )


@pytest.mark.parametrize("unit", ["V", "%", "L/h", "gal"])
def test_a_column_in_any_other_unit_is_not_used(tmp_path, unit):
    with pytest.raises(InputError, match="neither power nor energy"):
        read(save(tmp_path / "one.csv", timed(f"Load ({unit})", lambda t, kw: f"{kw}")))
    wide = save(tmp_path / "two.csv", timed(f"S1 (kW),S2 ({unit})", lambda t, kw: f"{kw},{kw}"))
    got, notes = read(wide, sites_at(ids=["S1", "S2"]))
    assert_right(got)
    assert warned(notes, f"S2 ({unit}) is in no unit of power")
    assert warned(notes, "modelled from load_kw: S2")


def test_an_only_column_that_is_headed_as_something_else_is_named(tmp_path):
    _, notes = read(save(tmp_path / "meter.csv", timed("Temperature", lambda t, kw: f"{kw}")))
    assert warned(notes, "'Temperature' is read as the load")


def test_a_counter_that_is_shown_only_in_its_tariff_stands_still_meanwhile(tmp_path):
    assert_right(read(save(tmp_path / "meter.csv", counters(hides_the_idle=True)))[0])


def test_a_blank_among_columns_that_count_together_is_missing_and_not_zero(tmp_path):
    text = timed("x,y", lambda t, kw: "1," if t == HOURS[5] else "1,2")
    got, notes = read(save(tmp_path / "meter.csv", text), column=["x", "y"])
    assert set(got) == {3}
    assert warned(notes, "1 missing values")


@pytest.mark.parametrize(
    "text",
    [
        timed("Load high (kW),Load low (kW)", lambda t, kw: f"{kw},1"),
        timed("Delivered kWh,Received kWh", by_tariff(0)),
    ],
    ids=["a slot's extremes", "two directions"],
)
def test_other_columns_are_not_added_up_as_tariffs(tmp_path, text):
    with pytest.raises(InputError, match="not clear which column"):
        read(save(tmp_path / "meter.csv", text))


def test_a_local_clock_is_known_by_its_spring_though_autumn_is_written_once(tmp_path):
    stamps = hours("2024-10-26", 158 * 48, freq="30min", tz="Europe/Paris").tz_localize(None).unique()
    stamps = stamps.union([pd.Timestamp("2025-03-30 02:00")])
    rows = (f"{t},{5 if t.hour == 18 else 3}" for t in stamps)
    got, _ = read(write(tmp_path / "meter.csv", "time,kW", *rows))
    assert set(got.index[got == 5].hour) == {18}


def test_check_says_when_a_file_is_read_in_winter_time(tmp_path):
    path = write(tmp_path / "meter.csv", "time,S1", *(f"{t},3" for t in hours("2025-10-25", 48)))
    notes = Notes(quiet=True)
    reports, *_ = check_series(Study(series={"load": path}), SITE, notes)
    assert reports[0].understood["Stamps"].endswith("by winter time (UTC+01:00)")
    assert warned(notes, "winter time", 'timezone = "Europe/Paris"')


def green_button(channels):
    """A feed with a MeterReading for each (uom, flow, power of ten, seconds, values)."""
    first_s = int(HOURS[0].tz_localize(ZoneInfo("Europe/Paris")).timestamp())

    def entry(address, content, related=""):
        links = f'<link rel="self" href="{address}"/><link rel="related" href="{related}"/>'
        return f"<entry>{links}<content>{content}</content></entry>"

    service = "<e:ServiceCategory><e:kind>0</e:kind></e:ServiceCategory>"
    entries = [entry("/UsagePoint/7", f"<e:UsagePoint>{service}</e:UsagePoint>")]
    for n, (uom, flow, power, length_s, values) in enumerate(channels):
        kind = f"<e:flowDirection>{flow}</e:flowDirection>"
        kind += f"<e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier>"
        readings = "".join(
            f"<e:IntervalReading><e:timePeriod><e:duration>{length_s}</e:duration>"
            f"<e:start>{first_s + i * length_s}</e:start></e:timePeriod>"
            f"<e:value>{value:.0f}</e:value></e:IntervalReading>"
            for i, value in enumerate(values)
        )
        channel = f"/UsagePoint/7/MeterReading/{10**n}"
        entries.insert(
            0, entry(f"/ReadingType/{n}", f"<e:ReadingType>{kind}<e:uom>{uom}</e:uom></e:ReadingType>")
        )
        entries.append(entry(channel, "<e:MeterReading/>", f"/ReadingType/{n}"))
        entries.append(entry(f"{channel}/IntervalBlock/1", f"<e:IntervalBlock>{readings}</e:IntervalBlock>"))
    spaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi"'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<feed {spaces}>{"".join(entries)}</feed>'


GAS = (169, 1, 0, 3600, np.ones(48))
FEED = green_button(
    [
        (72, 19, 0, 3600, np.full(48, 500)),
        (72, 1, -3, 3600, LOAD_KW * 1e6),
        (72, 1, 0, 86400, [72000, 72000]),
        (72, 4, 0, 3600, LOAD_KW * 1000 - 500),
        GAS,
    ]
)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_green_button_gives_its_finest_import_of_electricity(tmp_path, encoding):
    (tmp_path / "usage.xml").write_text(FEED, encoding=encoding)
    assert_right(read(tmp_path / "usage.xml")[0])
    with zipfile.ZipFile(tmp_path / "usage.zip", "w") as archive:
        archive.write(tmp_path / "usage.xml", "electric.xml")
        archive.writestr("gas.xml", green_button([GAS]))
    assert_right(read(tmp_path / "usage.zip")[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (green_button([GAS]), "not Green Button data with intervals of electricity.*CSV"),
        (FEED[:-30], "not a readable Green Button file"),
        (FEED.replace('rel="related"', 'rel="other"'), "does not say in which unit"),
        ('<?xml version="1.0"?><!DOCTYPE feed [<!ENTITY a "b">]><feed>&a;</feed>', "DOCTYPE"),
    ],
    ids=["gas", "cut short", "no links", "entities"],
)
def test_unusable_xml(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "usage.xml", text))


def nem12(nmi):
    days = (f"300,202506{16 + day},{','.join(map(str, LOAD_KW[24 * day :][:24]))},A" for day in (0, 1))
    return "|".join(["100,NEM12,202506200900,X,Y", f"200,{nmi},E1,E1,E1,N1,M1,kWh,60,", *days])


PERTH = sites_at((115.86, -31.95), ids=["S1"])


def test_nem12_is_on_the_clock_of_its_own_market(tmp_path):
    got, notes = read(save(tmp_path / "west.csv", nem12("1234567890")), PERTH)
    assert_right(got)
    assert warned(notes, "UTC+08:00")
    adelaide = sites_at((138.6, -34.9), ids=["S1"])
    assert read(tmp_path / "west.csv", adelaide)[0].index[0] == pd.Timestamp("2025-06-15 23:30")
    assert read(save(tmp_path / "w.csv", nem12("8001234567")), adelaide)[0].index[0] == pd.Timestamp(
        "2025-06-16 01:30"
    )


def enedis(minutes, *, at_ends):
    step = pd.Timedelta(minutes=minutes)
    watts = RIGHT.reindex(hours(HOURS[0], 48 * 60 // minutes, freq=step), method="ffill") * 1000
    lines = [f"{t + int(at_ends) * step:%Y-%m-%dT%H:%M:%S}+02:00,{w:.0f}" for t, w in watts.items()]
    return "|".join(["Identifiant PRM,Unite", "30001234567890,W", "Horodate,Valeur", *lines])


@pytest.mark.parametrize(("minutes", "at_ends"), [(10, False), (5, False), (10, True), (30, True)])
def test_enedis_stamps_start_a_business_meters_slots_and_end_a_households(tmp_path, minutes, at_ends):
    got, notes = read(save(tmp_path / "meter.csv", enedis(minutes, at_ends=at_ends)))
    assert_right(got)
    assert warned(notes, "business meters") is not at_ends


def test_a_meter_in_amps_follows_the_voltage_that_the_study_states_for_its_sites(tmp_path):
    rows = "".join(f"2025-06-02 {hour:02}:00,50\n" for hour in range(24))
    (tmp_path / "load.csv").write_text("Time,Load (A)\n" + rows)
    settings = {"series.load": tmp_path / "load.csv", "inventory.dc_voltage_v": 54}
    site = pd.DataFrame({"site_id": ["KD1"], "lat": [9.1], "lon": [7.5]})
    summary = gs.operate(site, settings=settings, knowledge="controller").summary
    assert summary["totals"]["load_kwh"] == pytest.approx(24 * 50 * 54 / 1000)
    assert not any("48 V" in warning for warning in summary["warnings"])
