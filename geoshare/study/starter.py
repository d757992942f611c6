"""Write a short study file with the settings that decide a plan."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from geoshare.study.file import section_type
from geoshare.study.model import Study
from geoshare.study.writer import given_lines, setting_line

# By section. The empty name is the top of the file.
DECIDING = {
    "": ("sites", "roads", "currency"),
    "site_defaults": ("load_kw", "on_grid", "battery_type", "uptime_target"),
    "series": ("load", "weather", "outages"),
    "prices": ("grid", "export", "peer_buy", "peer_sell", "generator", "lost_load"),
    "solar": ("yield_kwh_per_kwp",),
    "generator": ("fuel_price", "per_kw", "life_h"),
    "costs": ("trench_per_m", "link_fixed", "discount_rate", "lifetime_years"),
    "cable": ("carries",),
    "upgrades": ("pv_per_kwp", "battery_per_kwh", "battery_type", "generator_sizes_kw", "visit_fixed"),
    "planning": ("range_m", "budget"),
    "dispatch": ("knowledge",),
}
_HEAD = """
    # A geoshare study: the settings that decide the answer. Paths are relative to this file.
    # A setting behind a # shows its default or an example. Remove the # to set it.
    # Replace each PLACEHOLDER with your own figure before you spend money. The conductors' prices, in
    # [[cable.catalogue]], are placeholders too. `geoshare init --full` writes every setting.
"""


def starter_text(study: Study, *, folder: Path | None = None) -> str:
    """Write the deciding settings, and any others that the study gives. Paths are relative to `folder`.

    Defaults are commented out, so that they count as assumptions until the user sets them.
    """
    lines = [textwrap.dedent(_HEAD).strip(), "", *_lines(study, DECIDING[""], folder)]
    sections = [name for name, info in Study.model_fields.items() if section_type(info.annotation)]
    for name in dict.fromkeys([*list(DECIDING)[1:], *sections]):
        section = getattr(study, name)
        if not isinstance(section, BaseModel):
            lines += given_lines(study, "", name, folder)
        elif name in DECIDING or section.model_fields_set:
            lines += ["", f"[{name}]", *_lines(section, DECIDING.get(name, ()), folder)]
            for key, info in type(section).model_fields.items():
                if section_type(info.annotation) and key in section.model_fields_set:
                    lines += given_lines(section, f"{name}.", key, folder)
    return "\n".join(lines) + "\n"


def _lines(section: BaseModel, deciding: tuple[str, ...], folder: Path | None) -> Iterator[str]:
    fields = type(section).model_fields
    given = [key for key in fields if key in section.model_fields_set]
    for key in dict.fromkeys([*deciding, *given]):
        if not section_type(fields[key].annotation):
            yield setting_line(section, key, folder, resolved=False)
