"""Turn bytes into text, whatever saved them."""

import codecs
import re
import unicodedata
from collections import Counter

from geoshare.errors import InputError
from geoshare.tables.files import PathLike, check_file, read_bytes
from geoshare.tables.request import Request

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The letters beyond ASCII in each language. General detectors need more text than the few place
# names in an inventory, so a code page is first scored by whether it spells one language.
_WEST = ("àâçèéêëîïôùûüœ", "äöüßé", "áéíñóúüàèòïç", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "åæøé", "áéíóúýæö")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľĺňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_BALTIC = ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž")
_CYRILLIC = ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґ",)
_CODE_PAGES = {  # the likelier first
    "cp1252": _WEST,
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "cp850": _WEST,
    "cp852": _CENTRAL,
    "cp1254": ("çğıİöşüâ",),
    "cp1257": _BALTIC,
    "mac-roman": _WEST,
    "cp1251": _CYRILLIC,
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",),
    "cp866": _CYRILLIC,
    "koi8-r": _CYRILLIC,
}
_EAST_ASIAN = ("gb18030", "cp950", "cp932", "cp949")
_SIGNS = frozenset("°ºª€£’‘“”–—«»²\xa0´")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,60}")
_SAMPLE_BYTES = 200_000


def read_text(path: PathLike) -> str:
    """Read a text file in any common encoding, also gzipped, with `\\n` line ends."""
    file = check_file(path)
    return decode(read_bytes(file, file), Request(file))[0]


def decode(raw: bytes, request: Request) -> tuple[str, list[str]]:
    """Return the text, and a warning if its code page had to be guessed."""
    warnings: list[str] = []
    encoding = _marked(raw) or request.encoding
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{request.path}: {encoding!r} is not an encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{request.path}, line {line}: not valid {encoding} text. Save the file as UTF-8."
            ) from None
        text, warnings = _guess(raw, request)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(
            f"{request.path}: neither text nor a format that geoshare reads. Save it as CSV, XLSX, GeoJSON "
            "or GeoPackage."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, warnings


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(raw: bytes, request: Request) -> tuple[str, list[str]]:
    first = re.search(rb"[\x80-\xff]", raw)
    start = max(0, first.start() - 60) if first else 0
    sample = raw[start : start + _SAMPLE_BYTES]
    as_utf8 = raw.decode("utf-8", "surrogateescape")
    bad = len(raw) - len(as_utf8.encode("utf-8", "ignore"))
    if len(raw) - len(as_utf8) >= 2 * bad:  # UTF-8 with a few lines pasted in from elsewhere
        name = "UTF-8 mixed with cp1252"
        text = re.sub("[\udc80-\udcff]+", _as_cp1252, as_utf8)
    else:
        name = code_page(sample, request.expect)
        text = raw.decode(name, "replace")
    odd = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[max(0, start // 4 - 20) :])
    fix = f"--set {request.section}.encoding=NAME" if request.section else "save the file as UTF-8"
    return text, [
        f"{request.path}: not UTF-8; read as {name}, which gives {odd[0] if odd else ''!r}. If that is "
        f"misspelt, {fix}."
    ]


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def code_page(sample: bytes, expect: tuple[str, ...] = ()) -> str:
    """The likeliest legacy encoding of some bytes that are not UTF-8. Expected headers may give it away."""
    headers = [header for header in expect if not header.isascii() and min(header) > "\u1000"]
    if headers:
        for name in _EAST_ASIAN:
            text = unicodedata.normalize("NFKD", sample[:5000].decode(name, "replace"))
            if sum(header in text for header in headers) > 1:
                return name
    found = list(dict.fromkeys(word for word in _WORD.findall(sample) if not word.isascii()))[:2000]
    fit = {name: _fit([word.decode(name, "replace") for word in found], name) for name in _CODE_PAGES}
    best = max(fit, key=lambda name: fit[name])
    if fit[best] < 0.7:
        from charset_normalizer import from_bytes

        if match := from_bytes(sample.rpartition(b"\n")[0] or sample).best():
            return match.encoding
    return best


def _fit(found: list[str], name: str) -> float:
    """The share of the characters beyond ASCII that make sense in one of a code page's languages."""
    latin = _CODE_PAGES[name][0][0] < "\u0370"
    counts: Counter[str] = Counter()
    for word in found:
        odd = [c for c in word if not c.isascii()]
        letters = "".join(c for c in word if c not in _SIGNS).replace("ß", "")
        plain = sum(c.isascii() for c in letters)
        cased = letters.isupper() or letters[1:] == letters[1:].lower()
        # Latin words are mostly ASCII, and those of other scripts have none.
        in_script = (plain > 0 or len(letters) < 4) if latin else plain == 0
        counts.update(odd if cased and in_script else "\ufffd" * len(odd))
        if not latin and letters.isupper():  # a wrong Cyrillic code page often swaps the cases
            counts["\ufffd"] += 1
    signs = 0.9 * sum(counts[sign] for sign in (*_SIGNS, *"ðþÐÞ"))  # Turkish has ğ and ş at their codes
    languages = (*_CODE_PAGES[name], "".join(_CODE_PAGES[name]))
    *each, together = (sum(counts[c] for c in set(letters + letters.upper())) for letters in languages)
    return ((max(each) + together) / 2 + signs) / max(1, counts.total())
