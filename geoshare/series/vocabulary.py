"""The words that meters' and portals' exports use, in the languages that have been seen."""

import re
from typing import Literal

from geoshare.tables.headers import fold, words

Flow = Literal["load", "import", "generation", "export", "other"]


def word_set(text: str) -> frozenset[str]:
    """Return the words of a text, in the form in which `has_word` compares them."""
    return frozenset(map(fold, text.split()))


STARTS = word_set(
    "start starting begin beginning from von anfang beginn van debut du inicio desde inizio dal od fra"
)
ENDS = word_set("end ending to until till bis ende tot eind einde fin au fim hasta fine al do til slut")
DATES = word_set("date datum fecha data")
TIMES = DATES | word_set("time timestamp datetime horodate horodatage zeit zeitstempel tijd mtu")
PARTS = {
    "year": word_set("year yr yyyy jahr annee an ano anno jaar rok 年"),
    "month": word_set("month mo mm monat mois mes mese maand miesiac 月"),
    "day": word_set("day dy dd dayofmonth tag jour dia giorno dag dzien 日"),
    "hour": word_set("hour hr hh hourofday stunde heure hora ora uur godzina 时 時"),
    "minute": word_set("minute min minuto minuut minuta 分"),
}
# Slots counted through the day.
PERIODS = word_set(
    "period periodo periode interval slot quarter quarto kwartier viertelstunde settlementperiod"
)
TOTALS = word_set("total totals grandtotal sum summe gesamt somme totale totaal suma razem mean average")
COUNTERS = word_set(
    "cumulative cumulated cumul accumulated counter index total lifetime register reading zählerstand "
    "gesamtertrag meterstand lectura lettura today daily tagesertrag etotal etoday"
)
SITES = ("site_id", "site", "id", "station_id", "station")
_METERS = word_set(
    "site station plant meter prm pdl ean nmi mpan mprn pod cups zähler zählpunkt zählernummer messlokation "
    "marktlokation compteur contador contatore anlage inverter device serial sn account"
)
_NUMBERS = word_set("id ids number no nr num code identifiant identifier name point de du ref reference")
UNIT_NAMES = word_set(
    "unit units uom unité einheit eenheid unidad unità unidade jednostka enhet unitofmeasure"
)
# Units that are not of power or energy, which must not be lost where they stand apart from their header.
UNIT_APART = re.compile(r"ah?|amps?|amperes?|[km]?var?h?|v|m3|therms?|hp|mj")
VALUES = word_set(
    "value values valeur wert waarde valor valore volume quantity menge power energy leistung energie "
    "puissance potencia energia potenza vermogen kw kwh w wh reading zählerstand meterstand index p 功率 电量"
)
# Earlier entries win: "Energie vom Netz bezogen" is an import, and "reactive consumption" is neither.
_FLOWS: dict[Flow, str] = {
    "other": r"^(q|va|var|kva|kvarh?|varh|v|a|hz|pf|soc|poa|ghi|dni|dhi|int|t2m|ws10m|eur|usd|gbp|m2|m3)$"
    r"|^(re?a[ck]tie?[vf]|blind|capacit[ai][et]|indu[ck]t|apparent|schein|irradia|einstrahl|temp|volt|spann"
    r"|tension|freq|cost|kosten|price|preis|prix|speed|albedo|batter|akku|status|quality|piek.|direktverb)"
    r"|temperat|^(gas|gaz|water|wasser|eau|fuel|diesel|humidity|runtime)$|^(gas|water|wasser)ver",
    "export": r"^(export|inje[ck]|inyec|immess|immission|einspeis|eingespeist|teruglever|feed|vertid|excedent"
    r"|surplus|return|oddan|sell|sold)|einspeisung$",
    "import": r"^(import|offtake|afname|bezug|bezogen|soutir|prelie|prelev|purchas|levering|pobr|pobor)"
    r"|bezug$|^(buy|bought)$",
    "generation": r"^(renewable|genera(t(ion|ed)|c|z)|produ[ckz]|yield|solar|erzeug|opwek|opbrengst|output)"
    r"|^(pv|ppv|pac|prod|etotal|etoday)$|(ertrag|erzeugung)$|发电",
    "load": r"^(load|consum|consom|demand|usage|verbr[au]|forbr|zuzy|lastgang)|^(cons|last|use|used)$"
    r"|verbrauch$|用电",
}
# A meter's registers by code: OBIS, the NEM12 suffix, or the sign of active energy.
_CODES: dict[Flow, str] = {
    "import": r"(1-\d+:)?1\.(8|29|5)\.\d+|e\d|\+[ap]|[ap]\+|ai",
    "export": r"(1-\d+:)?2\.(8|29|5)\.\d+|b\d|-[ap]|[ap]-|ae",
    "other": r"(1-\d+:)?[3-8]\.(8|29|5)\.\d+|[qk]\d|[+-][qr]|[qr][+-]",
}


def has_word(header: str, among: frozenset[str]) -> bool:
    """Tell whether a header has one of some words."""
    return not among.isdisjoint(words(header))


def flow_named(text: str) -> Flow | None:
    """Tell what a header or a register's name says is measured. "other" is no active power or energy."""
    found = [word for word in words(text) if len(word) > 1 or f"({word})" in text.lower()]
    for flow, pattern in _FLOWS.items():
        if any(re.search(pattern, word) for word in found):
            return flow
    return None


def register_flow(text: str) -> Flow | None:
    """As `flow_named`, but also by a register's code."""
    coded = (flow for flow, pattern in _CODES.items() if re.fullmatch(pattern, text.lower()))
    return next(coded, None) or flow_named(text)


def names_a_meter(header: str) -> bool:
    """Tell whether a header is one like "Meter Id", "EAN-code" or "Identifiant PRM"."""
    found = set(words(header))
    return bool(found & _METERS) and found <= _METERS | _NUMBERS
