"""Read a table of prices, or the export of a wholesale market such as ENTSO-E's or SMARD's."""

import re
from dataclasses import replace

import numpy as np

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.series.layouts import open_series
from geoshare.series.preamble import Facts
from geoshare.series.raw_series import TIME_HEADERS, RawSeries
from geoshare.series.source import Source
from geoshare.series.time_column import read_time_column
from geoshare.series.vocabulary import UNIT_NAMES, has_word, word_set
from geoshare.study import Study
from geoshare.study.series import PRICE_UNITS
from geoshare.tables import Table
from geoshare.tables.headers import fold

PRICES = ("grid", "peer_buy", "peer_sell", "export", "generator")
MARKET = "the day-ahead price"
_MARKET_PORTALS = ("ENTSO-E", "SMARD")
_SIGNS = {"€": "EUR", "£": "GBP"}
_MARKET_WORDS = re.compile(
    "dayahead|spot|wholesale|market|grosshandel|borse|epex|nordpool|marginal|^(rrp|pun|lmp)"
)
_PRICE_WORDS = re.compile("price|preis|prix|pre[cz]|prijs|pris|cena|tarif|rate")
# A market's export also says how much was traded, in MWh.
_QUANTITIES = word_set(
    "volume volumen quantity menge load demand totaldemand consumption generation production capacity "
    "temperature gas co2 id"
)
# SMARD's export has a column for each bidding zone.
_SMARD_ZONES = {
    "Berlin Luxembourg Busingen": "deutschland|germany",
    "Vienna": "osterreich|austria",
    "Zurich Vaduz": "schweiz|switzerland",
    "Paris": "frankreich|france",
    "Brussels": "belgi",
    "Amsterdam": "niederlande|netherlands",
    "Warsaw": "polen|poland",
    "Prague": "tschechien|czech",
    "Ljubljana": "slo[wv]enie?",
    "Budapest": "ungarn|hungary",
}
# In these currencies, a kWh costs well under 5 and well over 0.003.
_STRONG = ("EUR", "USD", "GBP", "CHF", "AUD", "CAD", "NZD")
_DEAREST, _CHEAPEST = 5.0, 0.003


def read_prices(source: Source, study: Study, *, is_alone: bool) -> RawSeries:
    """Return money per kWh: columns named as in PRICES, or the one column MARKET.

    `is_alone` says that the study has no other series, so that `series.stamps` can only mean this file.
    """
    table, facts = open_series(source, (*TIME_HEADERS, *PRICES, "MTU", "Day-ahead Price"))
    # Markets write n/e where they have no price.
    table = replace(table, frame=table.frame.mask(table.frame.isin(["n/e", "N/E"]), ""))
    if facts.name == "ENTSO-E":
        table = _one_auction(table, source)
    time = read_time_column(table, facts, source, shared_stamps=is_alone)
    table = time.table
    headers = [str(header) for header in table.frame.columns if header not in time.headers]
    found = {} if source.options.column or source.options.price else _named_prices(headers, source)
    is_own = bool(found)
    found = found or _one_price(table, headers, facts, source)
    columns = {name: _per_kwh(table, h, facts, source, study, is_own=is_own) for name, h in found.items()}
    columns = {name: values for name, values in columns.items() if not np.isnan(values).all()} or columns
    if is_own and (unused := [h for h in headers if h not in (found[name] for name in columns)]):
        source.warn(f"column {listed(unused)} is empty or none of {', '.join(PRICES)}: not used.")
    if (negative := columns.get("generator", np.zeros(0)) < 0).any():
        raise InputError(
            f"{source.path}, row {listed(table.frame.index[negative])}: generator is negative. Correct it."
        )
    source.account["Values"] = listed(f"column {found[name]!r} as {name}" for name in columns)
    file = time.with_values(list(columns), np.column_stack(list(columns.values())))
    # The market went from hours to quarter hours in 2025, so one file can have both.
    return file.spread(np.zeros(len(columns), dtype=bool))


def _named_prices(headers: list[str], source: Source) -> dict[str, str]:
    found: dict[str, str] = {}
    for header in headers:
        words = re.findall(r"[a-z]+", re.split(r"[(\[]", header.lower())[0])
        for name in PRICES:
            if re.fullmatch(f"(price)?{name.replace('_', '')}(price)?([a-z]{{0,8}}[mk]wh)?", "".join(words)):
                if name in found:
                    raise source.error(f"{found[name]} and {header} are the same price. Remove one.")
                found[name] = header
    return found


def _one_price(table: Table, headers: list[str], facts: Facts, source: Source) -> dict[str, str]:
    """Find the one column of a file that is not in geoshare's layout, and tell which price it is."""
    options = source.options
    filled = [header for header in headers if table.frame[header].str.match(r"\W{0,3}\d").any()]
    filled = [h for h in filled if _PRICE_WORDS.search(fold(h)) or not has_word(h, _QUANTITIES)]
    if len(options.column) > 1:
        raise source.error(f"{source.key}.column has several names. List the file once for each price.")
    city = str(source.zone).removeprefix("Europe/")
    zone = next((names for cities, names in _SMARD_ZONES.items() if city in cities.split()), None)
    choices = (
        [source.named(table, "column", name) for name in options.column],
        [h for h in filled if facts.name == "SMARD" and zone and re.match(zone, fold(h))],
        [h for h in filled if _MARKET_WORDS.search(fold(h))],
        [h for h in filled if _PRICE_WORDS.search(fold(h)) or _unit_in(h)],
        filled if options.price or options.unit else [],
    )
    found = next(filter(None, choices), [])
    if not found and facts.name in _MARKET_PORTALS:
        raise source.error("there are no prices. Export a period that has been traded.")
    if not found:
        raise source.error(
            f"no column of prices among {listed(table.frame.columns)}. Name each one of {', '.join(PRICES)}."
            + (
                f" If {filled[0]!r} is a wholesale market price, set "
                f"{source.remedy('price', 'market', column=filled[0])}."
                if filled
                else ""
            )
        )
    if len(found) > 1:
        raise source.error(
            f"columns {listed(found, most=20)} could each be the wholesale market price or the grid price. "
            f"Choose one with {source.remedy('column', found[0])}."
        )
    header = found[0]
    if options.price:
        return {MARKET if options.price == "market" else options.price: header}
    if named := _named_prices(found, source):
        return named
    if facts.name not in _MARKET_PORTALS and not _MARKET_WORDS.search(fold(header)):
        if (options.unit or _unit_in(header)) != "per MWh":
            raise source.error(
                f"column {header!r} could be what the sites pay, or a wholesale market price. Say which with "
                f'{source.remedy("price", "grid")}, or "market".'
            )
        source.warn(
            f"column {header!r} is per MWh, so it is read as a wholesale market price, to which [day_ahead] "
            f"adds fees. If it is what the sites pay, set {source.remedy('price', 'grid')}."
        )
    return {MARKET: header}


def _unit_in(text: str) -> str | None:
    if "mwh" in text.lower():
        return "per MWh"
    if re.search(r"(?i)(?<![a-z])((?:euro?)?cents?|ct|c|p|rp|snt|[öø]re|¢|c€)[ _]?(/|per)?[ _]?kwh", text):
        return "cents per kWh"
    return "per kWh" if re.search(r"(?i)(/|per|eur|usd)[ _]?kwh", text) else None


def _per_kwh(
    table: Table, header: str, facts: Facts, source: Source, study: Study, *, is_own: bool
) -> Floats:
    given = source.options.unit
    if given and given not in PRICE_UNITS:
        raise source.error(f"{source.key}.unit is {given}. For prices, give {listed(PRICE_UNITS)}.")
    units = [table.frame[h].iloc[0] for h in table.frame.columns if fold(h) in UNIT_NAMES]
    stated = next(filter(None, map(_unit_in, (header, *units, *facts.labels))), None)
    unit = given or stated or ("per MWh" if facts.name in _MARKET_PORTALS else "per kWh")
    sign = re.search(r"\b([A-Z]{3}|€|£) ?/|([€£])", header)
    ours = _SIGNS.get(study.currency, study.currency.upper())
    currency = _SIGNS.get(sign[1] or sign[2], sign[1]) if sign else ours
    if currency != ours:
        source.notes.warn(
            f"{source.path.name} is in {currency}, but the study is in {study.currency}. Nothing is "
            "converted."
        )
    source.account["Unit"] = f"{currency} {unit}" + ("" if given or stated else ", as the file gives none")
    price = table.numbers(header) / round(1 / PRICE_UNITS[unit])
    size = float(np.abs(price[~np.isnan(price)]).mean()) if not np.isnan(price).all() else 0.0
    # A named price that is far too high is warned of once it is on the study's slots.
    too_high = size > _DEAREST and not is_own
    too_low = 0 < size < _CHEAPEST and unit != "per kWh" and len(price) >= 24
    if currency in _STRONG and (too_high or too_low):
        likely = (
            _likely_unit(size / PRICE_UNITS[unit], is_retail=source.options.price not in (None, "market"))
            or unit
        )
        message = (
            f"read {unit}, column {header!r} averages {size:,.3g} {currency} a kWh, which no market price or "
            f"tariff does. If it is {likely}, set {source.remedy('unit', likely)}."
        )
        if not is_own and not given:
            raise source.error(message)
        source.warn(message)
    return price


def _likely_unit(mean: float, *, is_retail: bool) -> str | None:
    """Return the unit in which a mean price is believed. 25 is cents on a bill, but per MWh on a market."""
    units = ("per kWh", "cents per kWh", "per MWh") if is_retail else ("per kWh", "per MWh", "cents per kWh")
    return next((unit for unit in units if _CHEAPEST <= mean * PRICE_UNITS[unit] <= 1), None)


def _one_auction(table: Table, source: Source) -> Table:
    frame = table.frame
    market = next((h for h in frame.columns if re.search(r"(?i)day.?ahead", h)), None)
    if market is None:
        return table
    priced = frame[~frame[market].isin(["", "-", "N/A"])]
    if (area := table.find("Area")) and priced[area].nunique() > 1:
        zones = priced[area].unique()
        raise source.error(
            f"several bidding zones ({listed(zones)}). Export only yours, or set "
            f"{source.remedy('rows', {area: zones[0]})}."
        )
    if (sequence := table.find("Sequence")) and len(priced):
        number = frame[sequence].str.extract(r"(\d+)")[0].fillna("1").astype(int)
        main = number[priced.index].min()
        if number[priced.index].nunique() > 1:
            source.notes.assume(f"auction in {source.path.name}", f"sequence {main}", "the first of several")
        return table.take((number == main).to_numpy(bool))
    return table
