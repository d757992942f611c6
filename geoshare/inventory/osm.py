"""Take mobile masts straight from an OpenStreetMap extract."""

import bz2
import gzip
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geoshare.errors import InputError
from geoshare.tables.files import check_xml, damaged, first_bytes, is_compressed
from geoshare.tables.geojson import records_frame
from geoshare.tables.request import Content, Request

_KEY = "communication:mobile_phone"
_TAGS = ("name", "operator", "ref", "man_made", "tower:type", "height")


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
    is_xml = head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    return "osm" + packing if is_xml and (b"<osm " in head or b"<osm>" in head) else None


def read_masts(file: Path, kind: str, request: Request) -> Content:
    """Nodes and ways that are tagged as carrying mobile antennas. A way stands at its nodes' centre."""
    import osmium

    if kind != "pbf":
        check_xml(file)

    def scan(entities: Any, keep: Any) -> Any:
        # An absolute path, as osmium would download a name that starts with "http:".
        return iter(
            osmium.FileProcessor(osmium.io.File(str(file.absolute()), kind), entities).with_filter(keep)
        )

    records: list[dict[str, str]] = []
    places, outlines = [], {}
    try:
        for item in scan(osmium.osm.NODE | osmium.osm.WAY, osmium.filter.KeyFilter(_KEY)):
            if item.tags[_KEY] == "no":
                continue
            if item.is_way():
                outlines[len(records)] = {node.ref for node in item.nodes}
            located = item.is_node() and item.location.valid()
            places.append((item.lon, item.lat) if located else (np.nan, np.nan))
            site_id = f"{'node' if item.is_node() else 'way'}/{item.id}"
            records.append({"site_id": site_id} | {tag: item.tags[tag] for tag in _TAGS if tag in item.tags})
        if wanted := {ref for refs in outlines.values() for ref in refs}:
            # A file drawn in an editor has negative ids, which osmium's filter cannot hold.
            keep = (
                osmium.filter.IdFilter(wanted)
                if min(wanted) > 0
                else osmium.filter.EntityFilter(osmium.osm.NODE)
            )
            nodes = {
                n.id: (n.lon, n.lat)
                for n in scan(osmium.osm.NODE, keep)
                if n.id in wanted and n.location.valid()
            }
            for i, refs in outlines.items():
                if corners := [nodes[ref] for ref in sorted(refs) if ref in nodes]:
                    places[i] = tuple(np.mean(corners, axis=0))
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise damaged(file, "OSM extract", error) from None
    if not records:
        raise InputError(
            f"{file}: nothing in this extract is tagged {_KEY}=yes. Give a file that lists the sites."
        )
    return Content(
        records_frame(records, request),
        f"OSM extract, objects tagged {_KEY} (© OpenStreetMap contributors)",
        geometry=shapely.points(places),
        crs="EPSG:4326",
    )
