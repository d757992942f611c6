"""Read Green Button XML (NAESB's ESPI), in which North American utilities give a meter's intervals."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from geoshare.series.source import Source
from geoshare.tables import Table, check_file, limits
from geoshare.tables.decoding import decode
from geoshare.tables.files import chunks, damaged, first_bytes, open_zip, read_bytes, refuse_doctype
from geoshare.tables.request import FileContent, Request

# The standard's codes. It has many more units, for gas, water and reactive power.
_UNITS = {"72": "Wh", "38": "W"}
_DIRECTIONS = {"": "import", "0": "import", "1": "import", "19": "export", "4": "net import"}
_RUNNING_TOTALS = ("1", "2", "3", "9")
_XML = re.compile(rb"\s*<(?:\?xml|!--|(?:\w+:)?(?:feed|entry)\b)")
_AS_CSV = "Download it again, or take the utility's CSV download."


@dataclass(frozen=True)
class _Entry:
    """One resource of the feed, with the addresses that tie it to the others."""

    content: Element
    title: str
    address: str
    related: tuple[str, ...]

    def text(self, name: str) -> str:
        return (self.content.findtext(f".//{{*}}{name}") or "").strip()

    def owns(self, other: "_Entry") -> bool:
        """Whether another resource lies under this one, or under one that it points to."""
        parents = filter(None, (self.address, *self.related))
        return any(f"{other.address}/".startswith(f"{parent}/") for parent in parents)


def read_green_button(source: Source) -> Table | None:
    """Return a row for each reading of electricity, stamped in UTC. None if the file is not XML."""
    documents = _documents(source)
    if not documents:
        return None
    blocks = [block for raw in documents for block in _blocks(_parsed(raw, source), source)]
    if not blocks:
        raise source.error(
            f"this XML is not Green Button data with intervals of electricity in Wh or W. {_AS_CSV}"
        )
    frame = pd.concat(blocks, ignore_index=True)
    # A feed may give the same energy again by the day, as a running total, or net of what was exported.
    has_import = frame["Meter"].isin(frame["Meter"][frame["Direction"] == "import"])
    frame = frame[~has_import | (frame["Direction"] != "net import")]
    frame = frame[frame["rank"] == frame.groupby(["Meter", "Direction"])["rank"].transform("min")]
    frame = frame.drop(columns="rank").set_axis(np.arange(len(frame)) + 1)
    return Table.of(FileContent(frame, "XML"), Request(source.path))


def _documents(source: Source) -> list[bytes]:
    """Return the file if it is XML, or the members of an archive that holds nothing but XML."""
    path = check_file(source.path)
    if path.is_dir():
        return []
    if not first_bytes(path).startswith(b"PK\x03\x04"):
        head = next(chunks(path, path, limits.MAX_STREAMED_BYTES), b"")[:1000]
        is_xml = _XML.match(head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe"))
        return [read_bytes(path, path)] if is_xml else []
    with open_zip(path, path) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        members = [member for member in members if source.options.layer in (None, member.filename)]
        if not all(member.filename.lower().endswith((".xml", ".xsl", ".xslt")) for member in members):
            return []
        limits.check_size(path, sum(member.file_size for member in members), limits.MAX_BYTES)
        return [archive.read(member) for member in members if member.filename.lower().endswith(".xml")]


def _parsed(raw: bytes, source: Source) -> Element:
    text, _ = decode(raw, Request(source.path, encoding=source.options.encoding))
    try:
        root: Element = fromstring(re.sub(r"^<\?xml [^>]*\?>", "", text.lstrip()))
    except DefusedXmlException:
        raise refuse_doctype(source.path) from None
    except ParseError as error:
        raise damaged(source.path, "Green Button file", error) from None
    return root


def _entries(root: Element, kind: str) -> list[_Entry]:
    found = []
    for entry in root.findall(".//{*}entry") or [root]:
        links = [(link.get("rel"), link.get("href", "").rstrip("/")) for link in entry.findall("{*}link")]
        address = next((href for wanted in ("self", "up") for rel, href in links if rel == wanted), "")
        related = tuple(href for rel, href in links if rel == "related")
        title = (entry.findtext("{*}title") or "").strip()
        found += [_Entry(content, title, address, related) for content in entry.findall(f".//{{*}}{kind}")]
    return found


def _blocks(root: Element, source: Source) -> Iterator[pd.DataFrame]:
    """Yield the readings of each block of electricity. Those of a lower `rank` are better."""
    points, channels, kinds = (_entries(root, name) for name in ("UsagePoint", "MeterReading", "ReadingType"))
    for block in _entries(root, "IntervalBlock"):
        channel = next((channel for channel in channels if channel.owns(block)), None)
        linked = [kind for kind in kinds if channel and kind.address in channel.related] or kinds
        if (
            len(
                {
                    (kind.text("uom"), kind.text("flowDirection"), kind.text("powerOfTenMultiplier"))
                    for kind in linked
                }
            )
            != 1
        ):
            raise source.error(
                f"this Green Button file does not say in which unit its readings are. {_AS_CSV}"
            )
        kind = linked[0]
        point = next((point for point in points if point.owns(channel or block)), None)
        unit, direction = _UNITS.get(kind.text("uom")), _DIRECTIONS.get(kind.text("flowDirection"))
        readings = block.content.findall("{*}IntervalReading")
        if not (unit and direction and readings) or (point and point.text("kind") not in ("", "0")):
            continue
        try:
            start_s, length_s = (
                np.array(
                    [int(reading.findtext(f"{{*}}timePeriod/{{*}}{name}", "")) for reading in readings],
                    np.int64,
                )
                for name in ("start", "duration")
            )
            values = np.array([float(reading.findtext("{*}value") or "nan") for reading in readings])
            values *= 10.0 ** int(kind.text("powerOfTenMultiplier") or 0)
        except (ValueError, OverflowError):
            raise source.error(
                f"a Green Button reading has no start, duration or value in figures. {_AS_CSV}"
            ) from None
        meter = (point.address.rpartition("/")[2] or point.title) if point else ""
        is_total = kind.text("accumulationBehaviour") in _RUNNING_TOTALS
        yield pd.DataFrame(
            {
                "start": start_s.astype("datetime64[s]").astype(str),
                "end": (start_s + length_s).astype("datetime64[s]").astype(str),
                "Meter": meter,
                "Direction": direction,
                "Unit": unit,
                "Value": values,
                "rank": 4 * is_total + 2 * bool(np.median(length_s) > 3600) + (unit == "W"),
            }
        )
