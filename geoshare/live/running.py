"""The progress of one action, and the way to stop it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from geoshare.progress import Advance


class Cancelled(BaseException):
    """Unwinds a re-plan. Like KeyboardInterrupt, no handler of errors may swallow it."""


@dataclass(eq=False)
class _Stage:
    label: str
    total: float | None
    done: float = 0.0


class Run:
    """A reporter for `geoshare.progress`, which raises `Cancelled` once another thread says so."""

    def __init__(self, *, is_cancellable: bool) -> None:
        self.is_cancellable = is_cancellable
        self.is_cancelled = False
        self._stages: list[_Stage] = []

    def cancel(self) -> None:
        """Stop the work when it next reports."""
        self.is_cancelled = self.is_cancellable

    def check(self) -> None:
        """Raise if the work should stop."""
        if self.is_cancelled:
            raise Cancelled

    @contextmanager
    def report(self, label: str, total: float | None) -> Iterator[Advance]:
        """Open a stage of the work."""
        stage = _Stage(label, total)

        def advance(amount: float) -> None:
            self.check()
            stage.done += amount

        self.check()
        self._stages.append(stage)
        try:
            yield advance
        finally:
            self._stages.remove(stage)

    def progress(self) -> dict[str, Any] | None:
        """The innermost stage, and the share of it that is done if that is known."""
        for stage in self._stages[-1:]:  # a copy, since the working thread changes the list
            return {"label": stage.label, "share": min(stage.done / stage.total, 1) if stage.total else None}
        return None
