"""The colours and labels of a plan's items, the same in every file and plot."""

from typing import NamedTuple

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, SKY, GREEN, YELLOW = "#0072B2", "#56B4E9", "#009E73", "#F0E442"
ORANGE, RED, PURPLE, BLACK = "#E69F00", "#D55E00", "#CC79A7", "#222222"

SURPLUS, DEFICIT, UNREACHABLE = GREEN, ORANGE, "#999999"
CABLE, EXISTING, CANDIDATE = BLUE, "#000000", PURPLE
TRENCH, DUCT, ROAD = "#D9C7A5", "#A9D8F5", "#C8C8C8"
PANELS, BATTERY, CONNECTION = YELLOW, SKY, RED
GENERATOR, CONTROLLER, MISSED_TARGET = "#882255", "#332288", "#CC3311"  # Paul Tol's, for the same readers


class UpgradeKind(NamedTuple):
    """How one kind of upgrade is named and drawn."""

    name: str
    unit: str  # empty for what has no size
    legend: str
    colour: str
    place: tuple[int, int]  # of its badge, in steps right and down from the site, so that none hides another


UPGRADE_KINDS = {
    "pv": UpgradeKind("panels", "kWp", "Added panels", PANELS, (-1, -1)),
    "battery": UpgradeKind("battery", "kWh", "Added battery", BATTERY, (-1, 0)),
    "connection": UpgradeKind("grid connection", "", "New grid connection", CONNECTION, (0, -1)),
    "generator": UpgradeKind("generator", "kW", "New generator", GENERATOR, (-1, 1)),
    "controller": UpgradeKind("controller", "", "New controller", CONTROLLER, (0, 1)),
}


def knowledge_text(knowledge: str) -> str:
    """Say how the sites are run.

    Examples
    --------
    >>> knowledge_text("controller"), knowledge_text("rolling")
    ("the sites' own controllers", 'rolling knowledge')
    """
    return "the sites' own controllers" if knowledge == "controller" else f"{knowledge} knowledge"


def upgrade_text(kind: str, amount: float) -> str:
    """Say what an upgrade is.

    Examples
    --------
    >>> upgrade_text("pv", 12.04), upgrade_text("battery", 0.25), upgrade_text("connection", 1)
    ('12 kWp panels', '0.25 kWh battery', 'grid connection')
    >>> upgrade_text("generator", 6), upgrade_text("controller", 1)
    ('6 kW generator', 'controller')
    """
    name, unit = UPGRADE_KINDS[kind].name, UPGRADE_KINDS[kind].unit
    size = f"{amount:,.1f}".removesuffix(".0") if amount >= 1 else f"{amount:.2g}"
    return f"{size} {unit} {name}" if unit else name
