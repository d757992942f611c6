"""What every command shares: common options, messages, progress bars and exit codes."""

import functools
import inspect
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from geoshare.cli.terminal import say_aside
from geoshare.errors import GeoshareError, InputError
from geoshare.progress import reporting

_PANEL = "Options of every command"


def _option(*names: str, meaning: str, **others: Any) -> Any:
    return typer.Option(*names, help=meaning, rich_help_panel=_PANEL, **others)


@dataclass(frozen=True)
class Session:
    """The options that every command takes."""

    assignments: Annotated[
        list[str] | None,
        _option("--set", metavar="SECTION.KEY=VALUE", meaning="Override a setting; may be repeated."),
    ] = None
    overwrite: Annotated[bool, _option("--overwrite", meaning="Replace earlier results.")] = False
    quiet: Annotated[bool, _option("--quiet", meaning="Show no progress and no warnings.")] = False
    verbose: Annotated[
        bool, _option("--verbose", meaning="Show each step with its time, and every assumption.")
    ] = False
    workers: Annotated[
        int | None, _option(min=1, meaning="Processes for long work; by default one per core.")
    ] = None
    scheduler: Annotated[
        str | None, _option(metavar="ADDRESS", meaning="Send long work to this Dask scheduler.")
    ] = None
    progress_lines: Annotated[
        bool, _option("--progress-lines", meaning="Print progress as lines, for other programs.")
    ] = False

    @property
    def settings(self) -> dict[str, Any]:
        """The `--set` overrides."""
        from geoshare.study import parse_assignments

        return parse_assignments(self.assignments or ())

    @property
    def pool(self) -> dict[str, Any]:
        """Where long work runs, as the library's arguments."""
        return {"workers": self.workers, "scheduler": self.scheduler}


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the common options, handed over as its first argument, and clean failures."""
    own = list(inspect.signature(function).parameters.values())[1:]
    keyword = inspect.Parameter.KEYWORD_ONLY
    common = [
        inspect.Parameter(f.name, keyword, default=f.default, annotation=f.type) for f in fields(Session)
    ]

    @functools.wraps(function)
    def run(**arguments: Any) -> None:
        from geoshare.output.atomic import sparing

        session = Session(**{parameter.name: arguments.pop(parameter.name) for parameter in common})
        given = [value for name, value in arguments.items() if name != "out"]
        given += [item for value in given if isinstance(value, list) for item in value]  # a repeated option
        inputs = [value for value in given if isinstance(value, Path)]
        try:
            with _messages(session), sparing(inputs):
                function(session, **arguments)
        except GeoshareError as error:
            say_aside(f"Error: {error}")
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except MemoryError:
            say_aside(
                "Error: out of memory. Lower areas.max_sites or --workers, or set planning.typical_days."
            )
            raise typer.Exit(1) from None

    run.__signature__ = inspect.Signature([*own, *common])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *common)}
    return run


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say_aside(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def _messages(session: Session) -> Iterator[None]:
    from geoshare.cli.progress_bars import reporter_for

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console with a legacy code page must not stop on a name
            stream.reconfigure(errors="replace")
    logger = logging.getLogger("geoshare")
    handler = _Handler()
    logger.addHandler(handler)
    logger.setLevel(logging.ERROR if session.quiet else logging.INFO)
    reporter = reporter_for(quiet=session.quiet, verbose=session.verbose, lines=session.progress_lines)
    try:
        with warnings.catch_warnings(), reporting(reporter):
            if not session.verbose:
                warnings.simplefilter("ignore")  # other libraries' notes to programmers
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
