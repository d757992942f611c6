"""Prepare an OpenStreetMap file for osmium."""

import codecs
import contextlib
import re
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path
from xml.parsers import expat

from geoshare.tables import limits
from geoshare.tables.files import check_xml, chunks, damaged, first_bytes
from geoshare.tables.library_paths import osmium_folder, osmium_source


@contextlib.contextmanager
def opened_extract(file: Path, file_format: str) -> Iterator[tuple[str, dict[str, set[int]]]]:
    """Yield a name that osmium can open, and the ids of the deleted nodes and ways, which it would read."""
    with contextlib.ExitStack() as stack:
        readable = file
        if first_bytes(file, 2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            # PowerShell saves a download as UTF-16, whatever the XML declares.
            readable = stack.enter_context(osmium_folder()) / file.name
            texts = codecs.iterdecode(chunks(file, file, limits.MAX_STREAMED_BYTES), "utf-16", "replace")
            with readable.open("w", encoding="utf-8") as copy:
                copy.write(re.sub(r"^<\?xml[^>]*\?>", "", next(texts, "")))
                copy.writelines(texts)
        deleted = {"node": set(), "way": set()} if file_format == "pbf" else _deleted(check_xml(readable))
        yield stack.enter_context(osmium_source(readable)), deleted


def _deleted(file: Path) -> dict[str, set[int]]:
    """JOSM keeps what was deleted in the file, and marks it with action="delete"."""
    deleted: dict[str, set[int]] = {"node": set(), "way": set()}

    def on_element(name: str, attributes: dict[str, str]) -> None:
        if attributes.get("action") == "delete" and name in deleted:
            deleted[name].add(int(attributes["id"]))

    # Parsing in Python is slow, and few files hold the word at all.
    parts = pairwise(chain([b""], chunks(file, file, limits.MAX_STREAMED_BYTES)))
    texts = (before[-8:] + chunk for before, chunk in parts)
    if any(b'"delete"' in text or b"'delete'" in text for text in texts):
        parser = expat.ParserCreate()
        parser.StartElementHandler = on_element
        try:
            for chunk in chunks(file, file, limits.MAX_STREAMED_BYTES):
                parser.Parse(chunk, False)
        except (expat.ExpatError, ValueError, KeyError) as error:
            raise damaged(file, "OSM extract", error) from None
    return deleted
