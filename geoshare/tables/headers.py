"""Compare headers as people write them, and read the units in them."""

import re
import unicodedata
from functools import lru_cache

_PLAIN = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th", "ð": "d"})
_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
PERIODS_H = {
    24.0: "d day jour j tag dia giorno dag dzien",
    730.0: "month mois monat mes mese maand",
    8760.0: "a y yr year an annee jahr ano anno jaar rok",
}
# Each unit's quantity, and its size in kW, kWh or metres.
UNITS: dict[str, tuple[str, float]] = {
    **{p + w: ("power", f) for p, f in _PREFIXES.items() for w in ("w", "wp", "wc", "watt", "watts")},
    **{p + "wh": ("energy", f) for p, f in _PREFIXES.items()},
    **{
        f"{p}wh/{period}": ("power", f / hours)
        for p, f in _PREFIXES.items()
        for hours, periods in PERIODS_H.items()
        for period in periods.split()
    },
    **dict.fromkeys(("kilowatt", "kilowatts", "квт", "千瓦"), ("power", 1.0)),
    **dict.fromkeys(("вт", "瓦"), ("power", 1e-3)),
    **dict.fromkeys(("квтч", "千瓦时"), ("energy", 1.0)),
    "milliwatt": ("power", 1e-6),
    **dict.fromkeys(("m", "metres", "meters"), ("length", 1.0)),
    "km": ("length", 1e3),
    "ft": ("length", 0.3048),
    "mi": ("length", 1609.344),
    # Known, so that they are refused: each needs a figure that we do not have.
    **dict.fromkeys(("ah", "mah", "va", "kva", "mva", "dbm", "dbw", "m2", "%"), ("other", 1.0)),
}
# "Hub MW" and "Tower W" may be names of sites, so these count as units only after a quantity.
_ALSO_WORDS = frozenset({"w", "mw", "gw", "m", "km", "mi", "ft", "ah", "va", "wc", "wp", "m2"})
_QUANTITIES = re.compile(r"load|power|demand|pv|solar|wind|renewable|length|distance|battery|capacity")
BRACKETS = re.compile(r"[(\[{（【]([^()\[\]{}（）【】]*)[)\]}）】]")
_LAST_WORD = re.compile(
    r"(.+?)(?:[\s_]+(?:in|en|em))?[\s_,/.-]+([^\W_]+(?:(?:\s*/\s*|[\s_]per[\s_])[^\W_]+)?|%)", re.IGNORECASE
)
_DECIMAL = re.compile(r"-?\d+([.,]\d{2,}$|°)")
_CAMEL_UNIT = re.compile(r"(.*[a-z\u4e00-\u9fff])(k|K|M)(W|Wh|Wp|w|wh|wp)")


@lru_cache(maxsize=1 << 17)
def words(text: str) -> tuple[str, ...]:
    """The words of a header, in lower case and without accents."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    bare = unicodedata.normalize("NFKD", spaced.casefold().translate(_PLAIN))
    return tuple(re.findall(r"[^\W_]+", "".join(c for c in bare if not unicodedata.combining(c))))


def fold(text: str) -> str:
    """Drop case, accents, spaces and punctuation."""
    return "".join(words(text))


def unit_named(text: str) -> str | None:
    """The key in `UNITS` of a unit as written, such as "kW h" or "kWh per year"."""
    if text.strip() == "mW":
        return "milliwatt"
    parts = re.split(r"/|[\s_]per[\s_]", text, flags=re.IGNORECASE)
    key = "%" if text.strip() == "%" else "/".join(map(fold, parts))
    return key if key in UNITS else None


@lru_cache(maxsize=1 << 17)
def split_unit(header: str, *, is_quantity: bool = False) -> tuple[str, str | None]:
    """Split "Load (kW)" or "load_kw" into the folded name and the unit, if it has one."""
    if len(header) > 200:
        return fold(header), None
    notes = BRACKETS.findall(header)
    name = BRACKETS.sub(" ", header)
    if notes and fold(name):
        pieces = [*notes, *(piece for note in notes for piece in re.split(r"[\s,;]+", note))]
        stem, unit = split_unit(name.strip(), is_quantity=is_quantity)
        return stem, next(filter(None, map(unit_named, pieces)), unit)
    last = _LAST_WORD.fullmatch(header)
    if last and (unit := unit_named(last[2])):
        stem = fold(last[1])
        if is_quantity or unit not in _ALSO_WORDS or _QUANTITIES.search(stem):
            return stem, unit
    elif camel := _CAMEL_UNIT.fullmatch(header):
        return fold(camel[1]), (camel[2] + camel[3]).lower()
    return fold(header), None


@lru_cache(maxsize=8)
def _keys(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(key for name in names for key in (fold(name), split_unit(name)[0]) if key)


def count_expected(cells: list[str], expect: tuple[str, ...]) -> int:
    """How many of the cells of a row are expected headers."""
    keys = _keys(expect)
    if not keys:
        return 0
    texts = {cell for cell in cells[:2000] if cell and not cell[0].isdigit()}
    given = set(expect).intersection(cells)
    found = given | {text for text in texts if fold(text) in keys or split_unit(text)[0] in keys}
    # In a row of data, "x" may be a tick and "GPS" a remark.
    if len(found) == 1 and (len(min(found)) == 1 or any(map(_DECIMAL.match, cells[:2000]))):
        return 0
    return len(found)
