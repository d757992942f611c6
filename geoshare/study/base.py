"""What every section of the study file shares."""

from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

PLACEHOLDER = "placeholder: give your own figure"


class Section(BaseModel):
    """Frozen settings that reject unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, ser_json_inf_nan="strings")

    @field_validator("*", mode="before")
    @classmethod
    def _no_guessing(cls, value: Any, info: ValidationInfo) -> Any:
        """Refuse true or "1.500" as a number, though pydantic would not; allow 2020 as a name."""
        annotation = cls.model_fields[str(info.field_name)].annotation
        kinds = {annotation, *get_args(annotation)} - {type(None)}
        if isinstance(value, str | bool) and kinds & {int, float} and not kinds & {str, bool}:
            raise ValueError("it should be a number, without quotes and with a decimal point")
        return str(value) if type(value) is int and annotation in (str, str | None) else value


def setting(
    default: Any, meaning: str, *, source: str = "", if_used: bool = False, example: Any = None, **limits: Any
) -> Any:
    """Define a setting once; `init` and the reference page are made from this.

    A setting with a `source` is listed among the assumptions when the user leaves it out.
    With `if_used` it matters to some studies only, and is listed only by the code that relies on it.
    `example` is shown for a setting that has no default. A default of `...` makes it required.
    """
    extra = {"source": source, "if_used": if_used, "example": example}
    return Field(default, description=meaning, json_schema_extra=extra, **limits)
