"""Read every input of a study, plan nothing, and say how each was understood."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geoshare.inputs.arguments import AreasSource, LayerSource, RoadsSource, SitesSource, TableSource
from geoshare.inputs.check import check_inputs
from geoshare.inputs.sources import Sources, StudySource
from geoshare.output.atomic import new_file
from geoshare.output.pages.check_page import CheckData, is_check_page, page_text


@dataclass(frozen=True, eq=False)
class Check(CheckData):
    """How a study's inputs were understood.

    Attributes
    ----------
    ok : bool
        Whether every input could be read.
    problems : tuple of str
        Everything that would stop a plan.
    verdict : str
        The outcome in a sentence.
    warnings : tuple of str
        Corrections and doubts, which do not stop a plan.
    assumptions : tuple of dict
        The defaults used, as in a plan's summary.
    inputs : tuple
        For each input: its `setting`, its `name`, how it was `understood` (a dict), its `problem` if it has
        one, and the `profiles` of a series, each with frames `day` and `months`.
    sites : geopandas.GeoDataFrame or None
        The sites as read. The column `reachable` says which can have routes.
    roads : geopandas.GeoDataFrame or None
        The roads near them.

    Examples
    --------
    >>> found = gs.check("study.toml")
    >>> found.ok, found.inputs[0].name
    (True, 'sites.csv')
    """

    files: tuple[Path, ...] = field(default=(), repr=False)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the check as one page that needs no network.

        Parameters
        ----------
        path
            The .html file to write.
        overwrite
            Whether to replace a file of that name. An earlier page of this kind is replaced without it.

        Raises
        ------
        InputError
            If another file has that name and `overwrite` is false, or it is one of the inputs.
        OutputError
            If it cannot be written.

        Examples
        --------
        >>> gs.check("study.toml").save("check.html")
        """
        with new_file(path, overwrite=overwrite or is_check_page(Path(path)), inputs=self.files) as staged:
            staged.write_text(page_text(self), encoding="utf-8")

    def _repr_html_(self) -> str:
        return page_text(self, in_frame=True)


def check(
    sites: SitesSource,
    roads: RoadsSource | None = None,
    *,
    review: TableSource | None = None,
    ducts: LayerSource | None = None,
    no_go: AreasSource | None = None,
    study: StudySource | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Check:
    """Read everything that `plan` would, and report all problems together instead of raising the first.

    Parameters
    ----------
    sites, roads, review, ducts, no_go, study, settings
        As for `plan`.

    Returns
    -------
    Check
        `Check.save` writes it as a page.

    Raises
    ------
    InputError
        Only if the study file or the settings themselves cannot be read.

    Examples
    --------
    >>> found = gs.check("study.toml", ducts="missing.gpkg", no_go="lost.gpkg")
    >>> found.ok, len(found.problems)
    (False, 2)
    """
    sources = Sources.of(sites, study, settings, roads=roads, review=review, ducts=ducts, no_go=no_go)
    files = tuple(sources.provenance().inputs(sources.study))
    return Check(**vars(check_inputs(sources)), files=files)
