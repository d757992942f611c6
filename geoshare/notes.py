"""The warnings and assumptions that a run collects for its summary."""

import logging
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

logger = logging.getLogger("geoshare")


@dataclass
class Notes:
    """What the user must know to trust a result. A quiet one collects without logging."""

    warnings: list[str] = field(default_factory=list)
    assumptions: dict[str, dict[str, Any]] = field(default_factory=dict)
    quiet: bool = False

    def warn(self, message: str, *, first: bool = False) -> None:
        """Record a warning once, and log it. With `first` it heads the list."""
        if message not in self.warnings:
            self.warnings.insert(0 if first else len(self.warnings), message)
            if not self.quiet:
                logger.warning("%s", message)

    def assume(self, name: str, value: object, source: str) -> None:
        """Record a figure that was assumed rather than given. `value` must fit in JSON."""
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value)
        self.assumptions[name] = {"name": name, "value": value, "source": source}

    def assume_defaults(
        self, section: BaseModel, prefix: str, *, keys: Collection[str] | None = None
    ) -> None:
        """Record each setting of a section that has a source and that the user left out.

        With `keys`, only those are recorded. A setting marked `if_used` is recorded only that way.
        """
        for key, info in type(section).model_fields.items():
            extra = info.json_schema_extra if isinstance(info.json_schema_extra, dict) else {}
            is_wanted = not extra.get("if_used") if keys is None else key in keys
            if is_wanted and extra.get("source") and key not in section.model_fields_set:
                value = section.model_dump(mode="json", include={key})[key]
                self.assume(f"{prefix}.{key}", value, str(extra["source"]))

    def absorb(self, other: "Notes") -> None:
        """Take over another's notes, logging only those that it kept quiet."""
        for message in other.warnings:
            if other.quiet:
                self.warn(message)
            elif message not in self.warnings:
                self.warnings.append(message)
        self.assumptions.update(other.assumptions)


def listed(items: Iterable[object], *, most: int = 10) -> str:
    """Join the first few items for a message, and count the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
