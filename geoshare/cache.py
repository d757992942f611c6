"""Where downloads are kept between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder(topic: str) -> Path:
    """Return a folder under `GEOSHARE_CACHE`, or under the user's cache folder."""
    folder = Path(os.environ.get("GEOSHARE_CACHE") or platformdirs.user_cache_dir("geoshare")) / topic
    folder.mkdir(parents=True, exist_ok=True)
    return folder
