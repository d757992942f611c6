"""What the lines above a file's header say, and the conventions of portals that their files leave unsaid."""

import itertools
import re
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from geoshare.clock import DAY_S, standard_time
from geoshare.series.source import Source
from geoshare.series.stamp_formats import zone_in_header
from geoshare.series.vocabulary import UNIT_APART, UNIT_NAMES, Flow, flow_named
from geoshare.tables import Table
from geoshare.tables.headers import fold, unit_named

_ZONE_KEYS = ("timezone", "zeitzone", "fuseauhoraire", "tijdzone", "zonahoraria", "fusoorario", "tz")
_UNIT_KEYS = UNIT_NAMES | {"unitedemesure", "masseinheit", "unitadimisura", "unidaddemedida", "energyunit"}
_SIZE = (
    r'(?i)(?:nominal power of the pv system[^:\n]*:|dc system size \(kw\):?|"?capacity"?:)[\s"]*(\d+[.,]?\d*)'
)


@dataclass(frozen=True)
class Facts:
    """What a file's preamble says, or what is known of the portal that wrote it.

    `shows_zone` keeps results on the file's clock. `labels` are the preamble's cells, one of which may be
    a site's id. `kwp` is the size of the simulated panels. With `on_the_hour`, each stamp is some
    minutes into the hour that it stands for. A `yearless` file was given the study's year.
    """

    name: str = ""
    unit: str | None = None
    zone: tzinfo | None = None
    shows_zone: bool = False
    date_order: str | None = None
    on_the_hour: bool = False
    column: str | None = None
    flow: Flow | None = None
    kwp: float | None = None
    labels: tuple[str, ...] = ()
    yearless: bool = False


def read_facts(table: Table, source: Source) -> Facts:
    """Read the preamble, and recognise the exports whose conventions the file does not state."""
    above = [row for row in table.content.preamble[:-1] if any(row)]
    text = "\n".join(" ".join(row) for row in above)
    pairs = _pairs(above)
    said = next((value for key, value in pairs if key in _ZONE_KEYS), "")
    in_utc = re.search(r"(?i)\b(?:times?|timestamps?|dates?)(?: are)?(?: given)? in ((?:utc|gmt)\S*)", text)
    units = [value for key, value in pairs if key in _UNIT_KEYS]
    units += re.findall(r"(?i)\b(?:values?|werte|valeurs|electricity|data)(?: are)? [ie]n ([kM]?Wh?)\b", text)
    size = re.search(_SIZE, text)
    flows = (flow_named(value) for key, value in pairs if key in ("grandeurmetier", "direction"))
    facts = Facts(
        unit=next(filter(None, map(unit_named, units)), None)
        or next(filter(UNIT_APART.fullmatch, map(fold, units)), None),
        zone=zone_in_header(said or (in_utc[1] if in_utc else "")),
        flow=next(filter(None, flows), None),
        kwp=(float(size[1].replace(",", ".")) or None) if size else None,
        labels=tuple(dict.fromkeys(value for _, value in pairs)),
    )
    return _known_export(facts, text, table, source)


def _pairs(rows: list[list[str]]) -> list[tuple[str, str]]:
    """Pair names with values, whether these stand after a colon, beside them or under them."""
    pairs: list[tuple[str, ...]] = []
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        pairs += [tuple(cell.split(":", 1)) for cell in row if ":" in cell]
        pairs += itertools.pairwise(row)
        if len(row) > 2:
            pairs += zip(row, below, strict=False)
    return [(fold(key), value.strip()) for key, value in pairs if value.strip()]


def _known_export(facts: Facts, preamble: str, table: Table, source: Source) -> Facts:
    headers = [str(header) for header in table.frame.columns]
    text = fold(preamble + " ".join(headers[:50]))
    first = "".join(table.frame.iloc[:1, :1].to_numpy().ravel())
    if "renewablesninja" in text or headers[:3] == ["time", "local_time", "electricity"]:
        facts = replace(facts, unit=facts.unit or "kw")
        return replace(facts, name="Renewables.ninja", zone=UTC, column="electricity")
    is_pvgis = "radiationdatabase" in text or {"H_sun", "T2m"} <= set(headers)
    if is_pvgis or (headers[:2] == ["time", "P"] and re.fullmatch(r"\d{8}:\d{4}", first)):
        unit = "w" if "P" in headers else None
        return replace(facts, name="PVGIS", zone=UTC, on_the_hour=True, unit=unit, column="P")
    if "pvwatts" in text or "acsystemoutput" in text:
        winter = standard_time(source.zone, round((source.year - 1969.5) * 365.25 * DAY_S))
        return replace(facts, name="PVWatts", zone=winter, shows_zone=True, column="AC System Output")
    is_bare_enedis = [fold(header) for header in headers] == ["horodate", "valeur"]
    if "identifiantprm" in text or is_bare_enedis or {"PRM", "Valeur"} <= set(headers):
        return replace(facts, name="Enedis", date_order="day-first")
    if "eancode" in text or {"EAN", "Register", "Volume"} <= set(headers):
        return replace(facts, name="Fluvius", date_order="day-first")
    if any(re.match(r"(?i)mtu\b", header) for header in headers):
        zone = _entsoe_zone(" ".join(headers), preamble) or facts.zone
        return replace(facts, name="ENTSO-E", date_order="day-first", zone=zone)
    if re.search("smard|(original|berechnete|calculated)(aufl|resolution)|luxemb(o?)urgmwh", text):
        return replace(facts, name="SMARD", zone=ZoneInfo("Europe/Berlin"))
    return facts


def _entsoe_zone(headers: str, preamble: str) -> tzinfo | None:
    # Older exports write CET for a clock that keeps summer time.
    for label, name in {"CET": "Europe/Brussels", "EET": "Europe/Athens", "WET": "Europe/Lisbon"}.items():
        if f"({label})" in headers or f"- {label}" in preamble:
            return ZoneInfo(name)
    return UTC if "- UTC" in preamble else None
