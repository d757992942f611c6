"""What every section of the study file shares."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

PLACEHOLDER = "placeholder: give your own figure"


class Section(BaseModel):
    """Frozen settings that reject unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, ser_json_inf_nan="strings")


def setting(default: Any, meaning: str, *, source: str = "", example: Any = None, **limits: Any) -> Any:
    """Define a setting once; `init` and the reference page are made from this.

    A setting with a `source` is listed among the assumptions when the user leaves it out.
    `example` is shown for a setting that has no default. A default of `...` makes it required.
    """
    extra = {"source": source, "example": example}
    return Field(default, description=meaning, json_schema_extra=extra, **limits)
