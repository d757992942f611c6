"""Progress of long steps. The library reports; only the command line draws."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[float], None]
Reporter = Callable[[str, float | None], AbstractContextManager[Advance]]


def _silent(_label: str, _total: float | None) -> AbstractContextManager[Advance]:
    return nullcontext(lambda _amount: None)


_reporter: ContextVar[Reporter] = ContextVar("geoshare_progress", default=_silent)
_advance: ContextVar[Advance | None] = ContextVar("geoshare_step", default=None)


@contextmanager
def step(label: str, total: float | None = None) -> Iterator[Advance]:
    """Open a step: `with step("Routing", n) as advance: ...; advance(1)`."""
    with _reporter.get()(label, total) as advance:
        token = _advance.set(advance)
        try:
            yield advance
        finally:
            _advance.reset(token)


def tick() -> None:
    """Tell the open step's reporter that work goes on, which gives it a chance to cancel."""
    if advance := _advance.get():
        advance(0)


@contextmanager
def reporting(reporter: Reporter = _silent) -> Iterator[None]:
    """Send the steps taken inside the block to `reporter`; by default, hide them."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)
