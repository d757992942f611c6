"""Choose the registers of a meter that measure load or generation."""

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Ints
from geoshare.notes import listed
from geoshare.series.raw_series import TimeColumn
from geoshare.series.source import Source
from geoshare.series.vocabulary import (
    Flow,
    has_word,
    register_flow,
)
from geoshare.tables.headers import fold

# What may stand for each kind, the better first. A grid meter sees only what passes it.
FLOWS: dict[str, tuple[Flow, Flow]] = {"load": ("load", "import"), "generation": ("generation", "export")}
_MOST_REGISTERS = 24


def choose_registers(
    time: TimeColumn, headers: list[str], column: Ints, kind: str, source: Source
) -> tuple[Bools, Ints | None]:
    """Keep the rows of the registers that measure this kind. Return also the register of each."""
    frame = time.table.frame
    everything = np.ones(len(frame), dtype=bool)
    keys = pd.DataFrame({"column": column, "wall": time.stamps.wall_s})
    repeats = keys.duplicated().mean() > 0.2
    # A status may change with the register, so a column that names registers is asked first.
    for header in sorted(headers, key=lambda h: not all(map(register_flow, frame[h].iloc[:20]))):
        codes, names = pd.factorize(frame[header])
        if len(names) > _MOST_REGISTERS:
            continue
        splits = repeats and keys.assign(register=codes).duplicated().mean() < keys.duplicated().mean() - 0.1
        if any(fold(header) == fold(name) for name in source.options.rows):
            if splits:
                return everything, codes
            continue
        flows = [register_flow(name) for name in names]
        is_register = has_word(
            header, frozenset({"register", "direction", "channel", "obis", "flow", "metier"})
        )
        if not (splits or (is_register and set(flows) - {None, "other"})):
            continue
        flow = next((flow for flow in FLOWS[kind] if flow in flows), None)
        if flow is None or None in flows:
            raise source.error(
                f"cannot tell which rows hold the {kind}: the register in column {header!r} is "
                f"{listed(names)}. Set {source.remedy('rows', {header: names[0]})}; a list of values is "
                "added up."
            )
        wanted = np.array([found == flow for found in flows])
        source.account["Rows"] = f"those whose {header} is {listed(names[wanted])}"
        if flow == "export":
            warn_of_export(listed(names[wanted]), kind, source)
        elif flow == "import" and "export" in flows:
            source.warn(
                f"the load is taken from {header} {listed(names[wanted])}, without {listed(names[~wanted])}. "
                "A grid meter misses the load that a site's own panels cover: if the site has panels, its "
                "pv_kwp counts them a second time."
            )
        return wanted[codes], codes[wanted[codes]]
    return everything, None


def warn_of_export(name: str, kind: str, source: Source) -> None:
    """Say that what a site feeds into the grid is neither its load nor all its generation."""
    if kind == "load" and not source.options.column:
        raise source.error(
            f"{name!r} is what the site gives to the grid, not its load. Give the file of its consumption, "
            f"or set {source.remedy('column', name)}."
        )
    source.warn(
        f"{name} is what was fed into the grid. Generation that the site used itself is missing from it."
    )
