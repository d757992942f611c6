"""Prices by site: a site's own price replaces the common ones, and its named tariff replaces both."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.arrays import Floats, Ints
from geoshare.energy.equipment import own_figures
from geoshare.errors import InputError
from geoshare.inventory.optional import optional_names
from geoshare.notes import listed
from geoshare.study import Study


@dataclass(frozen=True, eq=False)
class TariffPrices:
    """What the sites on one tariff pay in each slot.

    Attributes
    ----------
    prices
        Every price, at a site that has none of its own.
    named_grid, unnamed_share
        A site with its own grid price pays `named_grid + unnamed_share * grid_price`: its own price holds
        for the share of the slot that the tariff's rows leave open.
    """

    prices: dict[str, Floats]
    named_grid: Floats
    unnamed_share: Floats

    def paid(self, name: str, own: float) -> Floats:
        """Return a price by slot at a site whose own price is `own`, or NaN."""
        if np.isnan(own):
            return self.prices[name]
        if name == "grid":
            return self.named_grid + own * self.unnamed_share
        return np.full(len(self.named_grid), own)


def site_tariffs(sites: pd.DataFrame, study: Study) -> pd.Series:
    """Return the name of each site's tariff, or "". A study that names no tariffs ignores the column."""
    known = ("", *study.tariff_names)
    if not (study.tariff_names or study.site_defaults.tariff):
        return pd.Series([""] * len(sites), dtype=object)
    names = optional_names(sites, "tariff", study)
    if (unknown := ~names.isin(known).to_numpy()).any():
        raise InputError(
            f"Site {listed(sites['site_id'][unknown])}: no [[tariffs]] entry is named "
            f"{listed(map(repr, names[unknown].unique()))}. The names are: {listed(known[1:]) or 'none'}. "
            "Correct the tariff column or site_defaults.tariff, or add the tariff."
        )
    return names


def prices_by_site(
    sites: pd.DataFrame, tariffs: dict[str, TariffPrices], slots: Ints, study: Study
) -> dict[str, Floats]:
    """Return each price in some slots: by slot if these sites all pay alike, and else sites by slots."""
    tariff, names = pd.factorize(site_tariffs(sites, study))
    prices = {}
    for name in tariffs[""].prices:
        has_own = name in ("grid", "generator")
        own = own_figures(sites, f"{name}_price", study) if has_own else np.full(len(sites), np.nan)
        price_kind = pd.factorize(own, use_na_sentinel=False)[0]
        _, firsts, kind = np.unique(price_kind * len(names) + tariff, return_index=True, return_inverse=True)
        rows = np.array([tariffs[names[tariff[site]]].paid(name, own[site])[slots] for site in firsts])
        pay_alike = len(rows) and (rows == rows[0]).all()
        prices[name] = rows[0] if pay_alike else rows[kind].reshape(-1, len(slots))
    return prices
