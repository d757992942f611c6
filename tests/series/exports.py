"""Invented files in the shapes that meters' and portals' exports have, each with its right values.

Every file is about site A in Paris, on 16 and 17 June 2025. A sample is a function of a date format. It
returns rows of cells, in which a float is a number and so takes the file's decimal mark.
"""

import csv
import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

HOURS = pd.date_range("2025-06-16", periods=48, freq="h")
HOUR, HALF = pd.Timedelta(hours=1), pd.Timedelta(minutes=30)
LOAD_KW = np.round(3 + 0.5 * np.sin(np.arange(48) * 1.3), 1)
SUN_KW = np.round(4 * np.clip(np.cos((HOURS.hour.to_numpy() - 13.5) * np.pi / 14), 0, None), 1)
PRICE = np.round(80 + 30 * np.sin(np.arange(48) / 3), 1)
LOAD, SUN, MARKET = (list(zip(HOURS, values.tolist(), strict=True)) for values in (LOAD_KW, SUN_KW, PRICE))
HALVES = [(t + part, kw) for t, kw in LOAD for part in (0 * HALF, HALF)]
DAYS = [(HOURS[at], LOAD_KW[at : at + 24].tolist()) for at in (0, 24)]


@dataclass(frozen=True)
class Sample:
    key: str
    rows: Any
    settings: dict = field(default_factory=dict)

    def text(self, *, separator=",", decimal=".", dates="%Y-%m-%d"):
        out = io.StringIO()
        csv.writer(out, delimiter=separator, lineterminator="\n").writerows(
            [f"{cell:.10g}".replace(".", decimal) if isinstance(cell, float) else cell for cell in row]
            for row in self.rows(dates)
        )
        return out.getvalue()


SAMPLES: dict[str, Sample] = {}


def sample(key, **settings):
    def register(rows):
        SAMPLES[rows.__name__] = Sample(key, rows, settings)
        return rows

    return register


def at(time, dates):
    return time.strftime(f"{dates} %H:%M")


def readings(kw, start):
    return list(zip([*HOURS, HOURS[-1] + HOUR], (start + np.cumsum([0, *kw])).tolist(), strict=True))


@sample("load")
def running_total(d):
    return [["time", "A (kWh)"], *([at(t, d), kwh] for t, kwh in readings(LOAD_KW, 81234.5))]


@sample("load")
def running_total_in_wh_with_no_unit(d):
    return [["Zeit", "Zählerstand"], *([at(t, d), 1000 * kwh] for t, kwh in readings(LOAD_KW, 81234.5))]


@sample("renewable")
def running_total_from_zero(d):
    return [["time", "A"], *([at(t, d), kwh] for t, kwh in readings(SUN_KW, 0))]


@sample("renewable")
def total_that_starts_again_each_day(d):
    today = [(t, float(SUN_KW[: t.hour].sum())) for t, _ in readings(SUN_KW, 0)]
    return [["Time", "E-Today (kWh)", "Temperature (℃)"], *([at(t, d), kwh, 30.5] for t, kwh in today)]


@sample("load")
def columns_named_after_the_meter(d):
    head = ["Zeit", "X9 Einspeisung (kWh)", "X9_bezug_kwh_total"]
    return [head, *([at(t, d), 0.5, kwh] for t, kwh in readings(LOAD_KW, 100))]


@sample("load")
def remarks_above_and_below(d):
    head = [["Generated", "2025-06-20 09:00"], [], ["time", "A", "note"], ["", "-", "-"]]
    foot = [[], ["Total", 144.5], ["Max", 3.5], ["48 rows exported"], ["20/06/2025 page 1 of 1"]]
    return [*head, *([at(t, d) + " DST", kw, ""] for t, kw in LOAD), *foot]


@sample("load")
def day_numbers_of_a_spreadsheet(d):
    return [["Date", "Hour", "A"], *([45824 + i // 24, f"{t.hour}.0", kw] for i, (t, kw) in enumerate(LOAD))]


@sample("load")
def meter_column(d):
    head = [
        ["Title", "Interval data"],
        ["Meter Number", "40001234"],
        [],
        ["Start Date/Time", "Meter Id", "Usage", "Units"],
    ]
    return head + [
        [at(t, d), meter, kw * share, "kwh"] for t, kw in LOAD for meter, share in ((40001234, 1), (7, 9))
    ]


@sample("load")
def two_meters_of_one_site(d):
    return [
        ["Zeitpunkt", "Zähler", "Verbrauch [Wh]"],
        *([at(t, d), m, kw * 500] for m in (40001234, "X9") for t, kw in LOAD),
    ]


@sample("load")
def registers_by_obis_code(d):
    rows = (
        [at(t, d), "A", code, value]
        for t, kw in LOAD
        for code, value in (("1-1:1.29.0", kw), ("1-1:2.29.0", 0.5))
    )
    return [["time", "site", "code", "kWh"], *rows]


@sample("load", rows={"Kanal": ["HT", "NT"]})
def registers_that_are_chosen(d):
    rows = (
        [at(t, d), code, value]
        for t, kw in LOAD
        for code, value in (("HT", kw - 1), ("NT", 1.0), ("XX", 7.5))
    )
    return [["time", "Kanal", "kW"], *rows]


@sample("load")
def fluvius(d):
    head = "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);"
    head += "EAN-code;Meter;Metertype;Register;Volume;Eenheid;Validatiestatus"
    rows = [head.split(";")]
    for t, kw in HALVES:
        when = [(t + part).strftime(form) for part in (0 * HALF, HALF) for form in (d, "%H:%M:%S")]
        meter, tariff = ['="40001234"', "1SAG000", "Digitale meter"], "Dag" if 7 <= t.hour < 22 else "Nacht"
        rows += [[*when, *meter, f"Afname {tariff}", kw / 2, "kWh", "Uitgelezen"]]
        rows += [[*when, *meter, f"Injectie {tariff}", "", "kWh", "Geen verbruik"]]
        rows += [[*when, *meter, "Afname Inductief", 0.25, "kVArh", "Uitgelezen"]]
    return rows


@sample("load")
def enedis(d):
    head = [
        [
            "Identifiant PRM",
            "Type de donnees",
            "Date de debut",
            "Date de fin",
            "Grandeur metier",
            "Unite",
            "Pas en minutes",
        ],
        ["40001234", "Courbe de charge", "16/06/2025", "18/06/2025", "Consommation", "W", ""],
        ["Horodate", "Valeur"],
    ]
    return head + [[f"{t + HALF:%Y-%m-%dT%H:%M:%S}+02:00", round(kw * 1000)] for t, kw in HALVES]


@sample("load")
def enedis_with_every_field_in_each_row(d):
    head = [
        "Identifiant PRM",
        "Date de début",
        "Date de fin",
        "Grandeur physique",
        "Grandeur métier",
        "Unité",
        "Horodate",
        "Valeur",
        "Pas",
        "Indice de vraisemblance",
    ]
    period = ["40001234", "2025-06-16 00:00:00", "2025-06-18 00:00:00"]
    kinds = (("PA", "W", 1000), ("PRI", "VAr", 200))
    return [head] + [
        [*period, code, "CONS", unit, at(t + HALF, d), round(kw * size), "PT30M", 0]
        for code, unit, size in kinds
        for t, kw in HALVES
    ]


@sample("load", unit="W", stamps="end")
def a_date_above_each_day_newest_first(d):
    rows = [
        ["Récapitulatif de mes puissances"],
        [],
        ["Date et heure de relève", "Puissance atteinte", "Nature"],
    ]
    for day in (HALVES[48:], HALVES[:48]):
        rows += [
            [day[0][0].strftime(d), "", ""],
            *([f"{t + HALF:%H:%M:%S}", kw * 1000, "Réelle"] for t, kw in day[::-1]),
        ]
    return rows


@sample("load")
def slots_that_become_shorter(d):
    return [
        ["time", "A (kWh)"],
        *([at(t, d), kw] for t, kw in LOAD[:24]),
        *([at(t, d), kw / 2] for t, kw in HALVES[48:]),
    ]


@sample("load")
def green_button(d):
    head = [
        ["Name", "INVENTED"],
        ["Account Number", "40001234"],
        [],
        ["TYPE", "DATE", "START TIME", "END TIME", "USAGE", "UNITS", "COST"],
    ]
    return head + [
        ["Electric usage", t.strftime(d), f"{t:%H:%M}", f"{t:%H}:59", kw, "kWh", "$0.75"] for t, kw in LOAD
    ]


@sample("load")
def start_and_end_columns(d):
    return [["Fin", "Début", "Consommation (kW)"], *([at(t + HALF, d), at(t, d), kw] for t, kw in HALVES)]


@sample("load")
def numbered_hours(d):
    return [
        ["CUPS", "Fecha", "Hora", "Consumo_kWh", "Metodo"],
        *(["40001234", t.strftime(d), t.hour + 1, kw, "R"] for t, kw in LOAD),
    ]


@sample("load")
def numbered_half_hours(d):
    return [
        ["Settlement Date", "Settlement Period", "A (kWh)"],
        *([t.strftime(d), i % 48 + 1, kw / 2] for i, (t, kw) in enumerate(HALVES)),
    ]


@sample("load")
def year_month_day_hour_minute(d):
    return [
        ["Jahr", "Monat", "Tag", "Stunde", "Minute", "A"],
        *([t.year, t.month, t.day, t.hour, t.minute, kw] for t, kw in HALVES),
    ]


@sample("load")
def a_day_to_a_row(d):
    head = ["Giorno", *(f"{t:%H:%M}-{t + HALF:%H:%M}" for t, _ in HALVES[:48])]
    return [head, *([day.strftime(d), *(kw / 2 for kw in values for _ in "12")] for day, values in DAYS)]


@sample("load")
def a_day_to_a_row_by_the_ends_of_its_hours(d):
    head = ["MPAN", "Date", "Total kWh", *(f"{t + HOUR:%H:%M}" for t in HOURS[:24])]
    return [head, *(["40001234", day.strftime(d), sum(values), *values] for day, values in DAYS)]


@sample("load")
def a_day_to_a_row_with_numbered_hours(d):
    return [
        ["site", "date", *(f"H{n}" for n in range(1, 26))],
        *(["A", day.strftime(d), *values, ""] for day, values in DAYS),
    ]


@sample("load")
def a_day_to_a_column(d):
    return [
        ["Uhrzeit", *(day.strftime(d) for day, _ in DAYS)],
        *([f"{h:02}:00", DAYS[0][1][h], DAYS[1][1][h]] for h in range(24)),
    ]


@sample("load", unit="kW")
def no_header(d):
    return [[at(t, d), kw] for t, kw in LOAD]


@sample("load", timezone="UTC+10", stamps="end", unit="Wh", column=["L1", "L2"], time_column="b")
def everything_is_said(d):
    return [
        ["a", "b", "L1", "L2", "L3"],
        *([at(t, d), at(t + 9 * HOUR, d), kw * 400, kw * 600, 1.5] for t, kw in LOAD),
    ]


@sample("load")
def nem12(d):
    # Paris is eight hours behind the market's clock, so its two days touch three of the market's.
    kwh = [1.5] * 16 + [kw / 2 for _, kw in HALVES] + [1.5] * 32
    rows = [["100", "NEM12", "202506200900", "AAAA", "BBBB"]]
    for suffix, unit, share in (
        ("E1", "kWh", 0.75),
        ("E2", "Wh", 250),
        ("B1", "kWh", 0.5),
        ("Q1", "kVArh", 1),
    ):
        rows.append(["200", "40001234", "E1E2B1Q1", suffix, suffix, "N1", "M1", unit, "30", ""])
        rows += [
            [
                "300",
                f"202506{16 + i}",
                *(v * share for v in kwh[48 * i : 48 * i + 48]),
                "A",
                "",
                "",
                "20250620090000",
                "",
            ]
            for i in range(3)
        ]
    return [*rows, ["900"]]


@sample("renewable")
def renewables_ninja(d):
    head = [
        ["# Renewables.ninja Solar PV (Point API) - invented"],
        ["# Units: time in UTC", " local_time in Europe/Paris", " electricity in kW"],
    ]
    head += [["time", "local_time", "electricity", "irradiance_direct", "temperature"]]
    return head + [[at(t - 2 * HOUR, d), at(t, d), kw, kw / 5, 20.5] for t, kw in SUN]


@sample("renewable")
def pvgis_hourly(d):
    head = [
        ["Latitude (decimal degrees):\t48.850"],
        ["Radiation database:\tPVGIS-SARAH3"],
        [],
        ["Nominal power of the PV system (c-Si) (kWp):\t5.0"],
    ]
    rows = [[f"{t - 2 * HOUR:%Y%m%d:%H}11", kw * 1000, kw * 230, 10.5, 20.5, 2.5, 0.0] for t, kw in SUN]
    foot = [
        [],
        ["P: PV system power (W)"],
        ["Int: 1 means reconstructed"],
        [],
        ["PVGIS (c) European Union", " 2001-2025"],
    ]
    return [*head, ["time", "P", "G(i)", "H_sun", "T2m", "WS10m", "Int"], *rows, *foot]


@sample("renewable")
def pvwatts(d):
    head = [
        ["PVWatts Hourly PV Performance Data"],
        ["Latitude (DD)", "48.85"],
        ["DC System Size (kW)", "5"],
        [],
    ]
    head += [
        ["Month", "Day", "Hour", "Beam Irradiance (W/m2)", "DC Array Output (W)", "AC System Output (W)"]
    ]
    rows = [
        [s.month, s.day, s.hour, kw * 200, kw * 1040, kw * 1000]
        for s, kw in ((t - HOUR, kw) for t, kw in SUN)
    ]
    return [*head, *rows, ["Totals", "", "", 1.5, 2.5, 3.5]]


@sample("renewable")
def blank_nights(d):
    return [["time", "A (W)"], *([at(t, d), kw * 1000 or ""] for t, kw in SUN)]


@sample("renewable")
def no_rows_at_night(d):
    return [
        ["Date/Time", "Energy Produced (Wh)"],
        *([at(t, d), kw * 1000] for t, kw in SUN if kw),
        ["Total", "1"],
    ]


@sample("renewable")
def uneven_stamps_of_a_logger(d):
    late = [pd.Timedelta(minutes=minute) for minute in (1, 6, 11, 17, 22, 27, 32, 38, 43, 48, 53)]
    return [
        ["Time", "Vpv (V)", "Pac (W)"],
        *([at(t + by, d), 310.5, kw * 1000] for t, kw in SUN if kw for by in late),
    ]


@sample("renewable")
def sma(d):
    head = [
        ["Version CSV1|Tool SE|Precision 3"],
        [],
        ["", "SN: 40001234", "SN: 40001234"],
        ["", "SB 5000", "SB 5000"],
        ["", "40001234", "40001234"],
    ]
    head += [["", "Gesamtertrag", "Leistung"], ["", "Counter", "Analog"], ["dd.MM.yyyy HH:mm", "kWh", "kW"]]
    return head + [[at(t, d), kwh, 0.5] for t, kwh in readings(SUN_KW, 7585.25)]


@sample("renewable")
def fronius(d):
    head = [
        ["Datum und Uhrzeit", "PV Produktion", "Verbrauch", "Energie ins Netz eingespeist"],
        ["[dd.MM.yyyy HH:mm]", "[Wh]", "[Wh]", "[Wh]"],
    ]
    return head + [[at(t, d), kw * 1000, 3000, kw * 100] for t, kw in SUN]


@sample("renewable")
def generation_in_utc_that_does_not_say_so(d):
    early = np.round(4 * np.clip(np.cos((HOURS.hour.to_numpy() - 13.4) * np.pi / 16.5), 0, None), 1)
    return [["time", "A"], *([at(t - 2 * HOUR, d), kw] for t, kw in zip(HOURS, early.tolist(), strict=True))]


@sample("renewable")
def generation_in_watts_that_does_not_say_so(d):
    return [["time", "A"], *([at(t, d), kw * 1000] for t, kw in SUN)]


@sample("prices")
def smard(d):
    zones = [
        f"{zone} [€/MWh] Originalauflösungen" for zone in ("Deutschland/Luxemburg", "Frankreich", "DE/AT/LU")
    ]
    return [
        ["Datum von", "Datum bis", *zones],
        *([at(t, d), at(t + HOUR, d), 1.5, price, "-"] for t, price in MARKET),
    ]


@sample("prices")
def smard_older_and_in_english(d):
    head = ["Date", "Start", "End", "Germany/Luxembourg [€/MWh] Original resolutions"]
    return [
        head,
        *([f"{t:%b %d, %Y}", f"{t:%I:%M %p}", f"{t + HOUR:%I:%M %p}", price] for t, price in MARKET),
    ]


@sample("prices")
def entsoe_older(d):
    return [
        ["MTU (CET)", "Day-ahead Price [EUR/MWh]"],
        *([f"{at(t, d)} - {at(t + HOUR, d)}", price] for t, price in MARKET),
    ]


@sample("prices")
def entsoe_older_workbook(d):
    rows = [
        ["Day-ahead Prices"],
        ["16.06.2025 00:00 - 18.06.2025 00:00 - CET"],
        [],
        ["16.06.2025", "BZN|FR"],
        ["MTU", "Day-ahead Price"],
        ["", "[EUR/MWh]"],
    ]
    spans = [[f"{t:%H:%M} - {t + HOUR:%H:%M}", price] for t, price in MARKET]
    return [*rows, *spans[:24], [], ["17.06.2025", ""], *spans[24:]]


@sample("prices", price="market", unit="ct/kWh", column="b")
def a_price_that_is_explained(d):
    return [["when", "a", "b"], *([at(t, d), 1.5, price / 10] for t, price in MARKET)]
