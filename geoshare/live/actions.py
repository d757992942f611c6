"""All that the page may ask for. It can name no file and no setting."""

from typing import Annotated, Literal, Self

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, TypeAdapter, model_validator

from geoshare.output.symbology import UPGRADE_KINDS
from geoshare.planning.portfolio import Kind

Lever = Literal["budget", "trench_price", "fuel_price", "pv_price", "battery_price"]
Corner = tuple[Annotated[float, Field(ge=-180, le=180)], Annotated[float, Field(ge=-90, le=90)]]
_Text = Annotated[str, StringConstraints(max_length=500)]
_Number = Annotated[str, StringConstraints(pattern=r"^(\d{1,12}([.,]\d{1,12})?( ?k?m)?)?$")]
_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=80)]


class Record(BaseModel):
    """A value that refuses what it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True)


class Mark(Record):
    """A row of review.csv, with its cells as text."""

    from_site: _Text = Field(alias="from")
    to_site: _Text = Field("", alias="to")
    decision: Literal["build", "reject", "existing", "cap", ""] = ""
    comment: str = ""
    conductor: _Text = ""
    length_m: _Number = ""
    upgrade: Kind | Literal[""] = ""
    amount: _Number = ""

    @property
    def key(self) -> tuple[str, ...]:
        """What it is about. A link is the same from either end."""
        if self.upgrade:
            return self.from_site, "", self.upgrade
        return tuple(sorted((self.from_site, self.to_site)))


class Decide(Record):
    """Set some marks. One with no decision and no comment withdraws the earlier one."""

    do: Literal["decide"] = "decide"
    marks: tuple[Mark, ...] = Field(min_length=1)


class SetLever(Record):
    """Change the budget or a price. Only the budget may be null, for no limit."""

    do: Literal["move"] = "move"
    lever: Lever
    value: float | None = Field(ge=0, le=1e15)

    @model_validator(mode="after")
    def _has_price(self) -> Self:
        if self.value is None and self.lever != "budget":
            raise ValueError("a price cannot be empty")
        return self


class EditNoGo(Record):
    """Draw a no-go area, or erase one that was drawn. Corners are longitude and latitude."""

    do: Literal["draw", "erase"]
    corners: tuple[Corner, ...] = Field(min_length=3, max_length=500)

    @model_validator(mode="after")
    def _is_an_area(self) -> Self:
        lon, lat = np.transpose(self.corners)
        if not shapely.Polygon(zip(np.unwrap(lon, period=360), lat, strict=True)).is_valid:
            raise ValueError("the outline crosses itself or encloses nothing; draw it again")
        return self


class ScenarioAction(Record):
    """Keep the current plan under a name, go back to one, or forget one. The name is only a label."""

    do: Literal["keep", "open", "forget"]
    name: _Name


class SimpleAction(Record):
    """Undo the last change, save the current plan, or check it against today's inputs."""

    do: Literal["undo", "save", "check"]


Change = Decide | SetLever | EditNoGo
Action = Annotated[Change | ScenarioAction | SimpleAction, Field(discriminator="do")]
ACTION: TypeAdapter[Action] = TypeAdapter(Action)

LEVER_TITLES: dict[Lever, str] = {
    "budget": "Budget",
    "trench_price": "Trench price",
    "fuel_price": "Fuel price",
    "pv_price": "Panel price",
    "battery_price": "Battery price",
}
_VERBS = {"build": "Build", "reject": "Reject", "cap": "Cap", "existing": "Mark as existing"}
_LABELS = {
    "draw": "Draw a no-go area",
    "erase": "Erase a no-go area",
    "undo": "Undo",
    "save": "Save",
    "check": "Check the plan against today's inputs",
}


def label(action: Action) -> str:
    """Say what an action does, in a few words."""
    match action:
        case Decide(marks=[mark]):
            return _mark_label(mark)
        case Decide(marks=marks):
            return f"Change {len(marks):,} decisions"
        case SetLever(lever=lever, value=value):
            return "No budget" if value is None else f"{LEVER_TITLES[lever]} {value:,.12g}"
        case ScenarioAction(do=do, name=name):
            return f"{do.title()} “{name}”"
    return _LABELS[action.do]


def _mark_label(mark: Mark) -> str:
    subject = f"{mark.from_site} – {mark.to_site}"
    if mark.upgrade:
        kind = UPGRADE_KINDS[mark.upgrade]
        subject = f"{kind.name} at {mark.from_site}"
        if mark.amount and kind.unit:
            subject += f", {mark.amount} {kind.unit}"
    verb = _VERBS.get(mark.decision, "Comment on" if mark.comment else "Withdraw the mark on")
    return f"{verb} {subject}"
