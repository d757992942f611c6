"""The commands. Each imports the library late, so that `--help` is instant."""

from pathlib import Path
from typing import Annotated, Any

import typer

import geoshare as gs
from geoshare.cli.checking import check
from geoshare.cli.operating import dispatch
from geoshare.cli.options import Crs, Ducts, File, Folder, Input, NoGo, Range, Review, Roads
from geoshare.cli.reporting import report
from geoshare.cli.results import show_comparison, show_plan
from geoshare.cli.reviewing import review
from geoshare.cli.session import Session, command
from geoshare.cli.tables import say, show

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _text(meaning: str) -> Any:
    return typer.Option(help=meaning)


def _check(session: Session, out: Path, *, folder: bool) -> None:
    from geoshare.output.atomic import check_target

    check_target(out, overwrite=session.overwrite, folder=folder)


def _write_layer(session: Session, layer: Any, out: Path, study: "gs.Study") -> None:
    from geoshare.output.atomic import new_file
    from geoshare.output.provenance import study_inputs
    from geoshare.output.writers import attribution, write_geojson

    with new_file(out, overwrite=session.overwrite, inputs=study_inputs(study)) as staged:
        write_geojson(layer, staged, credit=attribution(layer.attrs))


def _write_sheet(session: Session, sites: Any, out: Path, study: "gs.Study") -> None:
    from geoshare.output.atomic import new_file
    from geoshare.output.export.site_sheet import column_guide, site_table, write_site_sheet
    from geoshare.output.provenance import study_inputs

    with new_file(out, overwrite=session.overwrite, inputs=study_inputs(study)) as staged:
        write_site_sheet(sites, study, staged)
    if out.suffix.lower() == ".csv":  # it has no room for explanations
        show(
            column_guide(site_table(sites, study)[1], study),
            headers=("Column", "Unit", "Meaning", "If empty"),
            words=4,
        )


def _check_geojson(session: Session, out: Path) -> None:
    if out.suffix.lower() not in (".geojson", ".json"):
        raise gs.InputError(f"--out {out}: this command writes GeoJSON. Give a name that ends in .geojson.")
    _check(session, out, folder=False)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"geoshare {gs.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan energy-sharing cables between mobile base stations, along real roads."""


@app.command()
@command
def demo(session: Session, out: Folder = Path("demo_plan")) -> None:
    """Plan a bundled sample, offline: invented sites on the real roads of Nauru."""
    package = Path(gs.__file__).parent
    checkout = package.parent / "sample_sites" / "nauru"
    study = (checkout if checkout.is_dir() else package / "samples" / "nauru") / "study.toml"
    _plan(session, study, out)
    say(f"The sites and prices are invented. To try your own settings, start from {out / 'study.toml'}.")


@app.command()
@command
def init(
    session: Session,
    sites: Annotated[Path, typer.Argument(metavar="SITES", help="The site inventory.")],
    roads: Roads = None,
    out: File = Path("study.toml"),
    full: Annotated[bool, typer.Option("--full", help="Write every setting.")] = False,
) -> None:
    """Write a commented study file with the settings that decide the answer."""
    from geoshare.output.atomic import new_file
    from geoshare.output.provenance import study_inputs
    from geoshare.study import study_text
    from geoshare.study.starter import starter_text
    from geoshare.tables import check_file

    study = gs.read_study(sites, settings=session.settings | ({"roads": roads} if roads else {}))
    if str(study.roads) not in ("download", "none"):
        check_file(study.roads)
    with new_file(out, overwrite=session.overwrite, inputs=study_inputs(study)) as staged:
        folder = out.absolute().parent
        text = (
            study_text(study, folder=folder, resolved=False) if full else starter_text(study, folder=folder)
        )
        staged.write_text(text, encoding="utf-8")
    say(f"Wrote {out}. Replace its placeholders with your own figures, then run: geoshare check {out}")
    say(f"To plan: geoshare plan {out} --out plan")


@app.command()
@command
def sites(
    session: Session,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An inventory, or a study that names one.")],
    out: File,
    crs: Crs = None,
    x_column: Annotated[str | None, _text("Column of longitudes or eastings.")] = None,
    y_column: Annotated[str | None, _text("Column of latitudes or northings.")] = None,
    layer: Annotated[str | None, _text("Layer or sheet to read.")] = None,
    merge_within_m: Annotated[float | None, _text("Rows this close become one site.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Stop at a row with no usable position.")] = False,
) -> None:
    """Read an inventory, say what was understood, and write it as GeoJSON, or as a sheet to fill in."""
    from geoshare.inventory import fill_defaults
    from geoshare.notes import Notes

    is_sheet = out.suffix.lower() in (".xlsx", ".csv")
    if not is_sheet and out.suffix.lower() not in (".geojson", ".json"):
        raise gs.InputError(
            f"--out {out}: give a name that ends in .geojson, or in .xlsx or .csv for a sheet to fill in."
        )
    _check(session, out, folder=False)
    study, notes = gs.read_study(file, settings=session.settings), Notes(quiet=True)
    read = gs.read_sites(
        study,
        crs=crs,
        x_column=x_column,
        y_column=y_column,
        layer=layer,
        merge_within_m=merge_within_m,
        strict=strict or None,
    )
    (_write_sheet if is_sheet else _write_layer)(session, read, out, study)
    fill_defaults(read, study.site_defaults, notes)
    assumed = [
        (f"A plan assumes {a['name'].partition('.')[2]}", f"{a['value']} ({a['source']})")
        for a in notes.assumptions.values()
    ]
    show([*read.attrs["report"], *assumed])
    say(f"Wrote {len(read):,} sites to {out}")
    if is_sheet:
        say(f"Fill in what you know, load_kw and on_grid first. Then run: geoshare init {out}")


app.command()(check)


@app.command()
@command
def routes(
    session: Session,
    source: Input,
    out: File,
    roads: Roads = None,
    range_m: Range = None,
    ducts: Ducts = None,
    no_go: NoGo = None,
) -> None:
    """Write the shortest route of every pair of sites in range."""
    _check_geojson(session, out)
    study = gs.read_study(source, settings=session.settings | ({"roads": roads} if roads else {}))
    found = gs.find_routes(study, range_m=range_m, ducts=ducts, no_go=no_go)
    _write_layer(session, found, out, study)
    say(f"Wrote {len(found):,} routes to {out}")


@app.command()
@command
def plan(
    session: Session,
    source: Input,
    out: Folder,
    roads: Roads = None,
    method: Annotated[
        str | None, _text("economic, agglomerative-aea, agglomerative-sea, divisive-aea or divisive-sea.")
    ] = None,
    range_m: Range = None,
    review: Review = None,
    ducts: Ducts = None,
    no_go: NoGo = None,
    knowledge: Annotated[
        str | None, _text("Cost the plan with perfect, zero, partial or rolling knowledge.")
    ] = None,
    start_from: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A saved plan that the search starts from.")
    ] = None,
) -> None:
    """Choose and cost the cables and upgrades, and write the plan with its map."""
    settings = {"dispatch.knowledge": knowledge} if knowledge else {}
    _plan(
        session,
        source,
        out,
        roads=roads,
        method=method,
        range_m=range_m,
        review=review,
        ducts=ducts,
        no_go=no_go,
        settings=settings,
        start_from=start_from,
    )


def _plan(session: Session, source: Path, out: Path, **options: Any) -> None:
    study = gs.read_study(source, settings=session.settings)
    _check(session, out, folder=True)
    made = gs.plan(study, **options, **session.pool)
    made.save(out, overwrite=session.overwrite)
    show_plan(made, verbose=session.verbose)
    say(f"Open {out / 'map.html'} in a browser, or {out / 'plan.gpkg'} in a GIS.")
    say(f"The business case, to print, is {out / 'report.html'}")


app.command()(review)
app.command()(dispatch)


@app.command()
@command
def compare(
    session: Session,
    source: Input,
    out: Folder,
    roads: Roads = None,
    ranges_m: Annotated[
        str | None, _text("Such as 500,1000,2000; by default quarters of the study's range.")
    ] = None,
) -> None:
    """Compare all five methods over a sweep of ranges, and roads with straight lines."""
    try:
        sweep = [float(word) for word in ranges_m.split(",")] if ranges_m else None
    except ValueError:
        raise gs.InputError(
            f"--ranges-m {ranges_m}: give metres with commas between, such as 500,1000,2000."
        ) from None
    study = gs.read_study(source, settings=session.settings)
    _check(session, out, folder=True)
    comparison = gs.compare(study, roads, ranges_m=sweep, **session.pool)
    comparison.save(out, overwrite=session.overwrite)
    show_comparison(comparison, verbose=session.verbose)
    say(f"The tables and plots are in {out}")


@app.command()
@command
def export(
    session: Session,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A saved plan.")],
    out: Annotated[Path, typer.Option("--out", metavar="PATH", help="File or folder to write.")],
    kind: Annotated[
        str | None,
        typer.Option(
            "--format", help="geojson, gpkg, shp, kml, dxf, csv or xlsx; by default as the suffix says."
        ),
    ] = None,
    crs: Crs = None,
) -> None:
    """Write a saved plan in another format."""
    from geoshare.output.atomic import sparing

    with sparing([folder / "plan.gpkg", folder / "summary.json"]):
        files = gs.load_plan(folder).export(out, format=kind, crs=crs, overwrite=session.overwrite)
    for file in files:
        say(f"Wrote {file}")


app.command()(report)


@app.command("qgis-plugin")
@command
def qgis_plugin(
    session: Session,
    out: File,
    email: Annotated[str | None, _text("To publish it: the publisher's email address.")] = None,
    tracker: Annotated[str | None, _text("To publish it: the address of the bug tracker.")] = None,
    repository: Annotated[str | None, _text("To publish it: the address of the source code.")] = None,
) -> None:
    """Write the QGIS plugin, as a zip file that QGIS can install."""
    from geoshare.output.plugin_zip import write_plugin_zip

    write_plugin_zip(out, overwrite=session.overwrite, email=email, tracker=tracker, repository=repository)
    say(f"Wrote {out}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")
