"""Fetch a typical year from PVGIS, once for each place."""

import hashlib
import json
import os
from pathlib import Path

from geoshare.cache import cache_folder
from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.progress import step
from geoshare.study.series import SeriesSettings
from geoshare.weather.files import parse_weather
from geoshare.weather.station import Weather

_NAME = Path("PVGIS")
_TIMEOUT_S = 60


def fetch_pvgis(longitude: float, latitude: float, settings: SeriesSettings, notes: Notes) -> Weather:
    """Return the typical year at a position, from the cache if it is there."""
    longitude, latitude = round(float(longitude), 3), round(float(latitude), 3)
    url = settings.pvgis_url.rstrip("/") + "/"
    notes.assume(
        "weather",
        f"typical year at latitude {latitude}, longitude {longitude}",
        "PVGIS © European Union, at the most central site, with no horizon",
    )
    server = hashlib.sha256(url.encode()).hexdigest()[:8]
    file = cache_folder("pvgis") / f"{latitude}_{longitude}_{server}.json"
    try:
        return parse_weather(file.read_text(encoding="utf-8"), _NAME, settings.max_gap_h, notes)
    except (OSError, ValueError):
        text = _download(longitude, latitude, url)
    weather = parse_weather(text, _NAME, settings.max_gap_h, notes)
    partial = file.with_suffix(f".{os.getpid()}.part")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(file)
    except OSError as error:
        notes.warn(f"The weather from PVGIS could not be cached in {file.parent}: {error.strerror}.")
    return weather


def _download(longitude: float, latitude: float, url: str) -> str:
    """Return the year in PVGIS's own JSON layout, so that a cached file can be given as series.weather."""
    import requests
    from pvlib.iotools import get_pvgis_tmy

    remedy = "Try again, or download a typical year (TMY) from the PVGIS site and give it as series.weather."
    try:
        with step("Fetching weather from PVGIS"):
            # One site's mountains must not shade all the others.
            hours, meta = get_pvgis_tmy(
                latitude,
                longitude,
                usehorizon=False,
                map_variables=False,
                url=url,
                timeout=_TIMEOUT_S,
                coerce_year=None,
            )
        hours.insert(0, "time(UTC)", hours.index.strftime("%Y%m%d:%H%M"))
        place = meta["inputs"]["location"]
    except requests.HTTPError as error:
        raise InputError(
            f"series.weather: PVGIS refused {latitude}, {longitude}: {error}. {remedy}"
        ) from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"series.weather: {url} did not answer with a typical year. {remedy}") from None
    except requests.RequestException:
        raise InputError(f"series.weather: PVGIS cannot be reached at {url}. {remedy}") from None
    return json.dumps({"inputs": {"location": place}, "outputs": {"tmy_hourly": hours.to_dict("records")}})
