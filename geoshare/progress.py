"""Progress of long steps. The library reports; only the command line draws."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[float], None]
Reporter = Callable[[str, float | None], AbstractContextManager[Advance]]


def _silent(_label: str, _total: float | None) -> AbstractContextManager[Advance]:
    return nullcontext(lambda _amount: None)


_reporter: ContextVar[Reporter] = ContextVar("geoshare_progress", default=_silent)


def step(label: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Open a step: `with step("Routing", n) as advance: ...; advance(1)`."""
    return _reporter.get()(label, total)


@contextmanager
def reporting(reporter: Reporter = _silent) -> Iterator[None]:
    """Send the steps taken inside the block to `reporter`; by default, hide them."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)
