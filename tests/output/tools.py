"""Programs outside Python that some tests need, and ways to make writing fail."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest


def unavailable(reason):
    """Skip the test, or fail it if GEOSHARE_REQUIRE_TOOLS is set."""
    (pytest.fail if os.environ.get("GEOSHARE_REQUIRE_TOOLS") else pytest.skip)(reason)


def require(program, package):
    found = shutil.which(program)
    if not found:
        unavailable(f"{program} is not installed (Debian: apt-get install {package})")
    return found


def ogrinfo(path, *options):
    command = [require("ogrinfo", "gdal-bin"), "-ro", str(path), *options]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert done.stderr == ""
    return done.stdout


def ogr_features(path, layer=None):
    """Return each feature as the system's GDAL prints it: its fields as text, and `wkt`."""
    features = []
    for block in ogrinfo(path, "-q", layer or "-al").split("OGRFeature(")[1:]:
        feature = dict(re.findall(r"^  (.+?) \([\w()]+\) = (.*)$", block, re.MULTILINE))
        shape = re.search(r"^  ((?:MULTI)?(?:POINT|LINESTRING).*)$", block, re.MULTILINE)
        features.append(feature | {"wkt": shape and shape[1]})
    return features


def contents(folder):
    """Return every file under a folder, hidden ones too, by name."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@contextmanager
def disk_full_after(size_bytes):
    """Make every write beyond this size of file fail, as on a full disk."""
    resource = pytest.importorskip("resource", reason="file size limits need POSIX")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
