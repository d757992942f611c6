"""A program that prints an extract's roads, with the positions of their nodes, in osmium's text format, OPL.

It runs apart, and imports only osmium. libosmium never closes an index on disk, which Windows then cannot
delete, and a writer that has failed aborts its process.
"""

import json
import os
import sys
from typing import Any

OFF_EARTH = 3  # the exit code for a position that is out of range


class _OffEarth:
    def node(self, node: Any) -> bool:
        """Tell osmium whether to drop a node."""
        return not node.location.valid()


def _print_roads(source: str, file_format: str, classes: list[str], index: str, is_careful: bool) -> None:
    """With no `index` of nodes, positions are the ways' own. `is_careful` drops bad nodes, but slowly."""
    import osmium

    file = osmium.io.File(source, file_format)
    writer = osmium.SimpleWriter(osmium.io.File("-", "opl,add_metadata=version,locations_on_ways=true"))
    try:
        handlers = [osmium.filter.TagFilter(*(("highway", name) for name in classes))]
        if index:
            positions = osmium.index.create_map(index)
            locator = osmium.NodeLocationsForWays(positions)
            locator.ignore_errors()
            # Nodes get a pass of their own, because some exports list them after the ways.
            with osmium.io.Reader(file, osmium.osm.NODE) as reader:
                filters = [_OffEarth()] if is_careful else []
                osmium.apply(reader, *filters, locator)
            handlers.append(locator)
        with osmium.io.Reader(file, osmium.osm.WAY) as reader:
            osmium.apply(reader, *handlers, writer)
        writer.close()
    except (RuntimeError, ValueError, IndexError, MemoryError, osmium.InvalidLocationError) as error:
        sys.stderr.write(f"{error}\n")
        sys.stderr.flush()
        os._exit(OFF_EARTH if isinstance(error, osmium.InvalidLocationError) else 1)


if __name__ == "__main__":
    sys.path, arguments = json.loads(sys.argv[1])
    _print_roads(*arguments)
