"""The command that writes a saved plan's business case."""

from pathlib import Path
from typing import Annotated

import typer

import geoshare as gs
from geoshare.cli.session import Session, command
from geoshare.cli.tables import say


@command
def report(
    session: Session,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A saved plan.")],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="The page to write; by default DIR/report.html."),
    ] = None,
) -> None:
    """Write the business case of a saved plan: one page, which prints to A4."""
    from geoshare.output.pages.business_case import is_report

    if session.assignments:
        raise gs.InputError(
            "--set cannot change a saved plan. Give it to `geoshare plan`, which writes a new report too."
        )
    plan, folder = gs.load_plan(folder), folder.expanduser()
    page = out or (folder / "report.html" if folder.is_dir() else folder.with_suffix(".html"))
    plan.report(page, overwrite=session.overwrite or (out is None and is_report(page)))
    say(f"Wrote {page}. Open it in a browser, and print it from there.")
