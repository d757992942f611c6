"""Turn rows into sites: one for each location, with a unique id."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyproj

from geoshare.arrays import Floats, Ints
from geoshare.errors import InputError
from geoshare.inventory.optional_columns import OPTIONAL_FIGURES, POWER_FACTOR
from geoshare.inventory.vocabulary import FIGURES
from geoshare.notes import Notes, listed
from geoshare.tables import Table

_DECIMALS = 7  # positions that agree to about a centimetre are one location
_MOST_PAIRS = 50_000_000
_MOST_JOINED = 10


def group_locations(lon: Floats, lat: Floats, within_m: float, where: object) -> Ints:
    """Number the sites in order of first appearance, and give each position its site's number."""
    east, north = (np.round(angle * 10**_DECIMALS).astype(np.int64) for angle in (lon, lat))
    place: Ints = pd.factorize(east * 2 * 10 ** (_DECIMALS + 2) + north)[0]
    if within_m <= 0:
        return place
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    first = np.unique(place, return_index=True)[1]
    # Straight lines through the Earth, which hold at the poles and across the 180th meridian.
    cartesian = pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    space_m = cartesian.transform(list(lon[first]), list(lat[first]), [0.0] * len(first))
    tree = KDTree(np.column_stack(space_m))
    if tree.count_neighbors(tree, within_m) > _MOST_PAIRS:
        raise InputError(
            f"{where}: merging within {within_m:g} m would merge most of the sites. It is meant for "
            "operators on one roof: try --set inventory.merge_within_m=30."
        )
    a, b = tree.query_pairs(within_m, output_type="ndarray").T
    near = coo_array((np.ones(len(a), dtype=bool), (a, b)), shape=(len(first),) * 2)
    site: Ints = pd.factorize(connected_components(near, directed=False)[1][place])[0]
    return site


def _members(rows: pd.DataFrame, site: Ints) -> tuple[Ints, Ints]:
    """Number the ids at each site. Return each row's number, and the site of each number."""
    # Nothing shows that two rows without an id are the same equipment, so each counts.
    owner = np.where(
        rows["site_id"] == "", -1 - pd.factorize(rows.index)[0], pd.factorize(rows["site_id"])[0]
    )
    member = pd.factorize(site * (2 * len(rows) + 1) + owner)[0]
    return member, site[np.unique(member, return_index=True)[1]]


def merge_figures(rows: pd.DataFrame, site: Ints, table: Table, notes: Notes) -> pd.DataFrame:
    """Each site's figures and `on_grid`. Rows of one id count once, and different ids add up."""
    member, site_of_member = _members(rows, site)

    def warn(message: str, chosen: Iterable[bool]) -> None:
        if len(numbers := rows.index[np.asarray(chosen)]):
            notes.warn(f"{table.where(numbers)}: {message}.")

    merged = {}
    for column in FIGURES:
        values = pd.Series(rows[column].to_numpy())
        once = values.groupby(member).first()
        given = values.notna().to_numpy()
        differs = given & ~np.isclose(values, once.to_numpy()[member])
        warn(f"{column} differs from an earlier row of the same id and location; the first is used", differs)
        total = once.groupby(site_of_member).sum(min_count=1)
        partly = once.isna().to_numpy()[member] & total.notna().to_numpy()[site]
        warn(f"no {column}, so the site has only that of the other rows at its location", partly)
        merged[column] = total
    figures = rows[list(FIGURES)].reset_index(drop=True)
    repeats = figures.assign(site=site, name=rows["name"].array, id=rows["site_id"].array).duplicated()
    no_id = (rows["site_id"] == "").to_numpy(bool)
    has_figures = (figures > 0).any(axis=1).to_numpy()
    warn(
        "same place and figures as an earlier row, and added to it. Give both one id to count them once",
        repeats.to_numpy() & no_id & has_figures & ~rows.index.duplicated(),
    )

    flags = pd.Series(rows["on_grid"].array)
    merged["on_grid"] = flags.groupby(site).max()
    mixed = (merged["on_grid"].array[site] & ~flags.array).fillna(False)
    warn("off grid, but another row at that location is on grid, so the site is", mixed)
    return pd.DataFrame(merged).reset_index(drop=True)


def merge_optional(
    figures: pd.DataFrame, rows: pd.DataFrame, site: Ints, table: Table, notes: Notes
) -> dict[str, Floats]:
    """Return each site's optional figures. `rows` has the id and `on_grid` of each row of `figures`."""
    member, site_of_member = _members(rows, site)
    on_grid = rows["on_grid"].fillna(True).to_numpy(bool)
    merged = {}
    for ours in figures:
        values = pd.Series(figures[ours].to_numpy())
        rule = OPTIONAL_FIGURES[ours].merge
        once = values.groupby(member).first()
        if rule in ("sum", "limit", "grid_limit"):
            total = once.groupby(site_of_member).sum(min_count=1).to_numpy(copy=True)
            used = once.to_numpy()[member]
            how = "the same id and location; the first is used"
        else:
            total = values.groupby(site).agg(rule).to_numpy(copy=True)
            used = total[site]
            how = f"that location; the {'largest' if rule == 'max' else 'first'} is used"
        if (differs := values.notna().to_numpy() & ~np.isclose(values, used)).any():
            notes.warn(f"{table.where(rows.index[differs])}: {ours} differs from another row of {how}.")
        unlimited = once.isna().to_numpy()[member] & ~np.isnan(total[site])
        if rule == "grid_limit":
            unlimited &= on_grid
        if rule in ("limit", "grid_limit") and unlimited.any():
            notes.warn(
                f"{table.where(rows.index[unlimited])}: no {ours}, so that of the other rows at its location "
                "is not used either. Give one on every row."
            )
            total[site[unlimited]] = np.nan
        merged[ours] = total
    if {"generator_kw", "generator_kva"} <= merged.keys():
        # Where some operators give kW and others kVA, the site has both their generators.
        kw, kva = (figures[name].groupby(member).first() for name in ("generator_kw", "generator_kva"))
        in_kva = (POWER_FACTOR * kva.where(kw.isna(), 0)).groupby(site_of_member).sum().to_numpy()
        merged["generator_kw"] = merged["generator_kw"] + in_kva
    return merged


def first_given(values: pd.Series, site: Ints) -> pd.Series:
    """For each site, the first of its rows' values that is not empty."""
    empty = values.isna().to_numpy()
    if pd.api.types.is_string_dtype(values.dtype):
        empty = empty | (values == "").fillna(False).to_numpy(bool)
    order = np.lexsort((empty, site))
    return values.iloc[order[np.unique(site[order], return_index=True)[1]]].reset_index(drop=True)


def joined(values: pd.Series, site: Ints, *, most: int | None = _MOST_JOINED) -> pd.Series:
    """For each site, the distinct texts of its rows with "; " between them."""
    result = first_given(values, site)
    pairs = pd.DataFrame({"site": site, "text": values.array})
    pairs = pairs[(pairs["text"].fillna("") != "").to_numpy(bool)].drop_duplicates()
    pairs = pairs[pairs["site"].duplicated(keep=False)]
    if pairs.empty:
        return result
    if most is not None:
        rank = pairs.groupby("site").cumcount()
        pairs = pairs.assign(text=pairs["text"].mask(rank == most, "…"))[rank <= most]
    cells = pa.array(pairs["text"].tolist(), pa.string())
    texts = pa.table({"site": pairs["site"].to_numpy(), "text": cells})
    lists = texts.group_by("site", use_threads=False).aggregate([("text", "list")])
    result = result.copy()
    result.iloc[lists["site"].to_numpy()] = pc.binary_join(lists["text_list"], "; ").to_pylist()
    return result


def unique_ids(ids: pd.Series, table: Table, notes: Notes) -> list[str]:
    """Number the sites that have no id, and give a suffix to an id that is at several locations."""
    result: list[str] = ids.tolist()
    taken = set(result)
    counts: dict[str, int] = {}
    width = len(str(len(result)))
    renamed = []
    for i in np.flatnonzero((ids.duplicated() | (ids == "")).to_numpy()):
        given = result[i]
        stem = new = given or f"S{i + 1:0{width}d}"
        while new in taken:
            counts[stem] = counts.get(stem, 1) + 1
            new = f"{stem}-{counts[stem]}"
        taken.add(new)
        result[i] = new
        if given:
            renamed.append(new)
    if renamed:
        notes.warn(
            f"{table.path}: some ids are at more than one location. The first keeps the id, and the others "
            f"get a suffix: {listed(renamed)}. If they are one site, merge the rows that are close, as in "
            "--set inventory.merge_within_m=30."
        )
    return result
