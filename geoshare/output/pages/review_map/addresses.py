"""A site's postal address, from the inventory's other columns."""

import pandas as pd

from geoshare.tables.cells import cell_text
from geoshare.tables.headers import fold

# Headers of each part, the likelier first. They must match whole, so that "IP address" is never mailed.
_WHOLE = (
    "address siteaddress streetaddress fulladdress postaladdress addrfull addr adresse adressedusite "
    "standortadresse anschrift direccion domicilio indirizzo endereco morada adres adresa adress osoite "
    "адрес 地址 站址地址 详细地址"
)
_STREET = "address1 addressline1 addrstreet street streetname strasse straße rue calle straat ulica"
_NUMBER = "addrhousenumber housenumber hausnummer hausnr huisnummer"
_TOWN = "addrcity city town ville commune ort stadt gemeinde ciudad comuna municipio comune plaats"


def addresses(sites: pd.DataFrame) -> pd.Series:
    """Return each site's address, or its street, number and town; empty where the inventory has neither."""
    headers = {fold(str(header)): header for header in reversed(sites.columns)}

    def part(names: str) -> pd.Series:
        header = next((headers[name] for name in map(fold, names.split()) if name in headers), None)
        if header is None:
            return pd.Series("", sites.index, dtype="str")
        return sites[header].astype(object).map(cell_text, na_action="ignore").fillna("").astype("str")

    whole, street = part(_WHOLE), part(_STREET)
    pieced = ((street + " " + part(_NUMBER)).str.strip() + ", " + part(_TOWN)).str.removesuffix(", ")
    return whole.where(whole != "", pieced.where(street != "", ""))
