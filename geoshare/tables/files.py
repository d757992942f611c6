"""Open local files and archives within the limits."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

from geoshare.errors import InputError
from geoshare.tables import limits

PathLike = str | os.PathLike[str]
GEODATABASE_CATALOGUE = "a00000001.gdbtable"
_CHUNK_BYTES = 1 << 22
_REMOTE = re.compile(r"[a-z][a-z0-9+]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


def check_file(path: PathLike) -> Path:
    """Return the path if it is a local, regular, readable file with something in it.

    A File Geodatabase is a folder. It is returned for itself, and for any of its own files.
    """
    file = Path(path)
    try:
        if (file / GEODATABASE_CATALOGUE).is_file():
            return file
        is_part = file.name == "gdb" or file.suffix == ".gdbtable"
        if is_part and file.with_name(GEODATABASE_CATALOGUE).is_file():
            return file.parent
        if not file.exists():
            if _REMOTE.match(os.fspath(path)):
                raise InputError(f"{path}: only local files are read. Download it and give its path.")
            raise InputError(f"{file}: no such file. Check the path.")
        if not file.is_file():
            what = "a folder" if file.is_dir() else "a device or pipe"
            raise InputError(f"{file}: this is {what}. Give the path of a file.")
        with file.open("rb") as stream:
            if not stream.read(1):
                raise InputError(f"{file}: the file is empty. Export or download it again.")
        limits.check_size(file, file.stat().st_size, limits.MAX_STREAMED_BYTES)
    except OSError as error:
        raise InputError(
            f"{file}: cannot be opened ({error.strerror}). Check its permissions, and close it in other "
            "programs."
        ) from None
    return file


def first_bytes(file: Path, count: int = 512) -> bytes:
    """The start of a file, which tells its format better than its name does. A folder has none."""
    if file.is_dir():
        return b""
    with file.open("rb") as stream:
        return stream.read(count)


def is_compressed(head: bytes) -> bool:
    """Whether these first bytes are those of gzip or bzip2."""
    return head.startswith(b"\x1f\x8b") or (head.startswith(b"BZh") and head[4:10] == b"1AY&SY")


def chunks(file: Path, where: object, limit: int) -> Iterator[bytes]:
    """Yield a file in parts, unpacked if it is gzip or bzip2."""
    head = first_bytes(file)
    packed, total = file.stat().st_size, 0
    limits.check_size(where, packed, limit)
    try:
        stream: io.BufferedIOBase
        if is_compressed(head):
            stream = bz2.BZ2File(file) if head.startswith(b"BZh") else gzip.GzipFile(file)
        else:
            stream = file.open("rb")
        with stream:
            while chunk := stream.read(_CHUNK_BYTES):
                total += len(chunk)
                limits.check_size(where, total, limit)
                limits.check_expansion(where, packed, total)
                yield chunk
    except _DAMAGE as error:
        raise damaged(where, "compressed file", error) from None


def read_bytes(file: Path, where: object) -> bytes:
    """The whole of a file, unpacked if it is gzip or bzip2."""
    return b"".join(chunks(file, where, limits.MAX_BYTES))


def damaged(where: object, what: str, error: BaseException) -> InputError:
    """The error for a file that its own format's reader refuses."""
    cause = " ".join(str(error).split())[:200].rstrip(".")
    return InputError(f"{where}: not a readable {what} ({cause}). Export or download it again.")


@contextlib.contextmanager
def open_zip(file: Path, where: object) -> Iterator[zipfile.ZipFile]:
    """Open a ZIP archive. Its stated sizes are checked here, and `zipfile` never reads past them."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if len(members) > limits.MAX_MEMBERS:
                raise InputError(
                    f"{where}: the archive holds over {limits.MAX_MEMBERS:,} files, which is the limit. "
                    "Unpack it and give the file that you need."
                )
            if any(member.flag_bits & 1 for member in members):
                raise InputError(f"{where}: the archive has a password. Unpack it and give the file inside.")
            unpacked = sum(member.file_size for member in members)
            limits.check_expansion(where, file.stat().st_size, unpacked)
            yield archive
    except (*_DAMAGE, UnicodeDecodeError) as error:
        raise damaged(where, "ZIP archive", error) from None


def refuse_doctype(where: object) -> InputError:
    """The error for XML that could pull in other files or expand without end."""
    return InputError(
        f"{where}: the XML declares a DOCTYPE or entities, which could read other files. Delete the "
        "<!DOCTYPE ...> part, or export the file again."
    )


class _PrologEndedError(Exception):
    """Stops the parser at the root element, after which no entity can be declared."""


def check_xml(path: PathLike) -> Path:
    """Refuse XML (also gzip or bzip2) that has a DTD or entities, or is over the size limits."""
    file = check_file(path)

    def on_doctype(*_: object) -> None:
        raise refuse_doctype(file)

    def on_root(*_: object) -> None:
        raise _PrologEndedError

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = on_doctype
    parser.StartElementHandler = on_root
    parts = chunks(file, file, limits.MAX_STREAMED_BYTES)
    try:
        for chunk in parts:
            parser.Parse(chunk, False)
        parser.Parse(b"", True)
    except _PrologEndedError:
        pass
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise damaged(file, "XML file", error) from None
    if is_compressed(first_bytes(file)):
        for _ in parts:  # unpacking is the only way to learn how far it expands
            pass
    return file
