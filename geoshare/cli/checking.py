"""The command that reads everything and plans nothing."""

import logging
from pathlib import Path
from typing import Annotated

import typer

import geoshare as gs
from geoshare.cli.options import Ducts, Input, NoGo, Review, Roads
from geoshare.cli.session import Session, command
from geoshare.cli.tables import say, show


@command
def check(
    session: Session,
    source: Input,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The page to write.")] = Path(
        "check.html"
    ),
    roads: Roads = None,
    review: Review = None,
    ducts: Ducts = None,
    no_go: NoGo = None,
) -> None:
    """Read every input, show how each was understood, and list all problems. Plans nothing."""
    from geoshare.output.atomic import check_target
    from geoshare.output.pages.check_page import is_check_page

    if out.suffix.lower() not in (".html", ".htm"):
        raise gs.InputError(f"--out {out}: this command writes a page. Give a name that ends in .html.")
    check_target(out, overwrite=session.overwrite or is_check_page(out), folder=False)
    study = gs.read_study(source, settings=session.settings)
    found = gs.check(study, roads, review=review, ducts=ducts, no_go=no_go)
    for report in found.inputs:
        say(f"{report.setting}: {report.name}" + (" (has a problem)" if report.problem else ""))
        show(report.understood.items())
    if session.verbose:
        say("Assumed in reading")
        show((entry["name"], f"{entry['value']} ({entry['source']})") for entry in found.assumptions)
    for warning in found.warnings:
        logging.getLogger("geoshare").warning("%s", warning)
    found.save(out, overwrite=session.overwrite)
    say(("" if found.problems else f"{found.verdict} ") + f"Open {out} to see the sites and each series.")
    if found.problems:
        problems = (f"{number}. {problem}" for number, problem in enumerate(found.problems, 1))
        raise gs.InputError("\n".join([found.verdict, *problems]))
