"""Take mobile masts straight from an OpenStreetMap extract."""

import bz2
import gzip
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.tables.files import damaged, first_bytes, is_compressed
from geoshare.tables.formats.osm_extracts import opened_extract
from geoshare.tables.formats.records import records_frame
from geoshare.tables.request import FileContent, Request

_KEY = "communication:mobile_phone"
_TAGS = ("name", "operator", "ref", "man_made", "tower:type", "height")
_MOBILE_USES = {"gsm", "umts", "lte", "nr", "2g", "3g", "4g", "5g"}


@dataclass
class _Mast:
    record: dict[str, str]
    evidence: str
    place: tuple[float, ...] = (np.nan, np.nan)
    corners: list[int] = field(default_factory=list)  # a way's nodes


def osm_format(file: Path) -> str | None:
    """The format's name for osmium, if the file is an OSM extract."""
    head, packing = first_bytes(file, 2000), ""
    if head[4:15] == b"\x0a\x09OSMHeader":
        return "pbf"
    if is_compressed(head):
        packing = ".bz2" if head.startswith(b"BZh") else ".gz"
        try:
            with bz2.open(file) if packing == ".bz2" else gzip.open(file) as stream:
                head = stream.read(2000)
        except Exception:  # noqa: BLE001 - the table reader explains the damage
            return None
    head = head.replace(b"\0", b"")  # without its zeros, UTF-16 is ASCII
    is_xml = head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")
    return "osm" + packing if is_xml and (b"<osm " in head or b"<osm>" in head) else None


def read_masts(file: Path, kind: str, request: Request) -> FileContent:
    """Nodes and ways that are tagged as masts or as carrying mobile antennas. A way stands at its centre."""
    import osmium

    try:
        with opened_extract(file, kind) as (source, deleted):
            masts = _masts(osmium.io.File(source, kind), deleted)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise damaged(file, "OSM extract", error) from None
    kept = [mast for mast in masts if mast.evidence != "mast"] or masts
    if not kept:
        raise InputError(
            f"{file}: nothing in this extract is tagged {_KEY}=yes, tower:type=communication or "
            "man_made=mast. Give a file that lists the sites."
        )
    warnings = []
    if unsure := [mast.record["site_id"] for mast in kept if mast.evidence != "mobile"]:
        warnings.append(
            f"{file}: these masts are taken as sites, though no {_KEY} tag says that they carry mobile "
            f"antennas: {listed(unsure)}. Check them."
        )
    if len(kept) < len(masts):
        warnings.append(
            f"{file}: masts whose use is not tagged are left out: {len(masts) - len(kept):,} of them."
        )
    return FileContent(
        records_frame([mast.record for mast in kept], request),
        "OSM extract, its masts (© OpenStreetMap contributors)",
        geometry=shapely.points([mast.place for mast in kept]),
        crs="EPSG:4326",
        warnings=warnings,
    )


def _evidence(tags: Any) -> str:
    """Say what the tags show: "mobile", "communication", only a "mast", or nothing for anything else."""
    if _KEY in tags:
        return "mobile" if tags[_KEY] != "no" else ""
    uses = {tag.k.partition(":")[2] for tag in tags if tag.k.startswith("communication:") and tag.v != "no"}
    if uses & _MOBILE_USES:
        return "mobile"
    made, purpose = tags.get("man_made"), tags.get("tower:type") or tags.get("mast:type") or ""
    if uses - {"microwave"}:  # broadcasting, amateur radio and the like; base stations have microwave links
        return ""
    if "communication" in purpose or made == "communications_tower":
        return "communication"
    return "mast" if made in ("mast", "antenna") and not purpose else ""


def _masts(file: Any, deleted: dict[str, set[int]]) -> list[_Mast]:
    import osmium

    masts = []
    keep = osmium.filter.KeyFilter(_KEY, "man_made", "tower:type")
    for item in osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_filter(keep):
        kind = "node" if item.is_node() else "way"
        if item.visible and item.id not in deleted[kind] and (evidence := _evidence(item.tags)):
            tags = {tag: item.tags[tag] for tag in _TAGS if tag in item.tags}
            mast = _Mast({"site_id": f"{kind}/{item.id}", **tags}, evidence)
            masts.append(mast)
            if item.is_way():
                mast.corners = sorted({node.ref for node in item.nodes})
            elif item.location.valid():
                mast.place = item.lon, item.lat
    if wanted := {ref for mast in masts for ref in mast.corners}:
        nodes = osmium.FileProcessor(file, osmium.osm.NODE)
        if min(wanted) > 0:  # a file drawn in an editor has negative ids, which osmium's filter cannot hold
            nodes = nodes.with_filter(osmium.filter.IdFilter(wanted))
        places = {n.id: (n.lon, n.lat) for n in nodes if n.id in wanted and n.location.valid()}
        for mast in masts:
            if corners := [places[ref] for ref in mast.corners if ref in places]:
                mast.place = tuple(np.mean(corners, axis=0))
    return masts
