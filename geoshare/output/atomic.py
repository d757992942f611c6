"""Publish results all at once, so that a failure never costs earlier results or the user's own files.

Everything is first written to a hidden work folder on the same disk. A new folder or a single file then
appears by one rename. In a folder that exists, which may hold the user's files or be the working
folder, the old files are renamed away and the new ones in, under a journal that lets it be undone.
"""

import hashlib
import json
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from filelock import FileLock

from geoshare.errors import InputError, OutputError
from geoshare.notes import listed, logger
from geoshare.tables.library_paths import SIDECARS

StrPath = str | os.PathLike[str]

MANIFEST = ".geoshare-files.json"
_WORK_PREFIX = ".geoshare-work-"
_DESKTOP_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}
# Other programs keep these beside a file. Left beside its replacement, they would corrupt it.
_SIDECARS = {".gpkg": (".gpkg-wal", ".gpkg-shm", ".gpkg-journal"), ".shp": (".qix", ".sbn", ".sbx")}
# On a share that has no locks, a run is known to be dead only by time.
_UNLOCKED = "unlocked"
_LONGEST_PUBLISHING_S, _LONGEST_SAVING_S = 10.0, 24 * 3600.0
_RENAME_WAITS_S = (0.1, 0.2, 0.5, 1.0, 2.0)
_WINDOWS_IN_USE = (5, 32)  # access denied, sharing violation
_spared: ContextVar[tuple[Path, ...]] = ContextVar("geoshare_spared", default=())


@contextmanager
def sparing(inputs: Iterable[Path]) -> Iterator[None]:
    """Keep every result that is written inside the block from replacing these files."""
    token = _spared.set((*_spared.get(), *inputs))
    try:
        yield
    finally:
        _spared.reset(token)


def is_input(path: Path, inputs: Iterable[Path] = ()) -> bool:
    """Say whether a file is one of `inputs` or of those being spared, under any of its names."""
    if not path.exists():
        return False
    for file in (*inputs, *_spared.get()):
        parts = SIDECARS.get(file.suffix.lower(), ())
        files = [file, *map(file.with_suffix, (*parts, *map(str.upper, parts)))]
        if file.suffix.lower() == ".gdb":
            files += file.glob("*")
        if any(part.is_file() and path.samefile(part) for part in files):
            return True
    return False


def check_target(path: StrPath, *, overwrite: bool, folder: bool) -> None:
    """Raise now, before long work, if results could not go to `path`."""
    with _explained(path):
        target = resolved(path)
        recover(target if folder else target.parent)
        if target.exists():
            if folder and not target.is_dir():
                raise InputError(f"{path}: this is a file, but the results are a folder. Give another name.")
            if not folder and not target.is_file():
                raise InputError(f"{path}: this is a folder or a device. Give the name of a file to write.")
            _spare_inputs(target.parent, [target.name], ())
            if not overwrite and not (folder and _is_empty(target)):
                raise InputError(
                    f"{path} already exists. Add --overwrite to replace the results, or give another name."
                )
        home = _nearest_existing(target if folder else target.parent)
        if not home.is_dir():
            raise InputError(f"{path}: {home} is a file, not a folder. Give another path.")
        if not os.access(home, os.W_OK | os.X_OK):
            raise InputError(f"{path}: you may not write in {home}. Give a path in a folder of your own.")


@contextmanager
def new_file(path: StrPath, *, overwrite: bool, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a temporary path with the same name. It replaces `path` if the block ends without an error."""
    check_target(path, overwrite=overwrite, folder=False)
    target = resolved(path)
    _spare_inputs(target.parent, [target.name], list(inputs))
    with _explained(path), _work_folder(target.parent) as work:
        yield work / "new" / target.name
        _flush(work / "new")
        check_target(path, overwrite=overwrite, folder=False)  # another run may have finished meanwhile
        target.parent.mkdir(parents=True, exist_ok=True)
        _publish(work, target.parent, [target.name], stale=[])


@contextmanager
def new_files(folder: StrPath, *, overwrite: bool, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a temporary folder whose files then join those in `folder`, all or none."""
    check_target(folder, overwrite=True, folder=True)
    target = resolved(folder)
    with _explained(folder), _work_folder(target) as work:
        yield work / "new"
        names = _flush(work / "new")
        _spare_inputs(target, names, list(inputs))
        taken = [target / name for name in names if os.path.lexists(target / name)]
        if taken and not overwrite:
            raise InputError(f"{listed(taken)} already exists. Add --overwrite, or give another name.")
        _publish(work, target, names, stale=[])


@contextmanager
def new_folder(path: StrPath, *, overwrite: bool, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a temporary folder that becomes the results in `path` if the block ends without an error.

    Earlier results of the same name are replaced; a user's file of that name is kept as a `.bak`. Other
    files go only if an earlier run wrote them and nobody has changed them since. The files in `inputs`
    are never replaced or removed.
    """
    check_target(path, overwrite=overwrite, folder=True)
    target = resolved(path)
    protected = list(inputs)
    with _explained(path), _work_folder(target) as work:
        staged = work / "new"
        yield staged
        digests = {name: _digest(staged / name) for name in _files(staged)}
        check_target(path, overwrite=overwrite, folder=True)  # another run may have finished meanwhile
        _spare_inputs(target, list(digests), protected)
        earlier = _manifest(target)
        spared = {name: digest for name, digest in earlier.items() if is_input(target / name, protected)}
        (staged / MANIFEST).write_text(json.dumps(digests | spared, indent=1) + "\n", encoding="utf-8")
        for name, digest in digests.items():
            if name not in earlier and (target / name).is_file() and _digest(target / name) != digest:
                _back_up(target, name, staged)
        stale = [
            name
            for name, digest in earlier.items()
            if name not in digests and name not in spared and _matches(target, name, digest)
        ]
        _publish(work, target, _flush(staged), stale=stale)


def resolved(path: StrPath) -> Path:
    """Return where output to `path` really goes."""
    return Path(os.path.realpath(Path(path).expanduser()))


def is_our_file(folder: StrPath, name: str) -> bool:
    """Say whether geoshare wrote this file of a results folder, and nobody has changed it since."""
    target = resolved(folder)
    return _matches(target, name, _manifest(target).get(name))


def recover(folder: Path) -> None:
    """Clear what a killed run left in `folder`, putting back any results that it was replacing."""
    for work in folder.glob(_WORK_PREFIX + "*"):
        # A living run holds its lock, and the timeout is an OSError too.
        with suppress(OSError, NotImplementedError):
            is_foreign = hasattr(os, "getuid") and work.lstat().st_uid != os.getuid()
            if is_foreign or work.is_symlink() or not (work / "new").is_dir():
                continue
            with ExitStack() as held:
                if not (work / _UNLOCKED).exists():
                    held.enter_context(FileLock(work / "lock", timeout=0))
                elif not _is_abandoned(work):
                    continue
                if (work / "journal").exists():
                    _undo(work)
                    logger.warning("%s: a run was killed while saving; the earlier results are back.", folder)
            shutil.rmtree(work)


def _is_abandoned(work: Path) -> bool:
    """Tell whether a run that could take no lock is dead. A living one soon removes its journal."""
    deadline = time.monotonic() + _LONGEST_PUBLISHING_S
    while (work / "journal").exists():
        if time.monotonic() >= deadline:
            return True
        time.sleep(0.1)
    return time.time() - (work / _UNLOCKED).stat().st_mtime > _LONGEST_SAVING_S


@contextmanager
def _explained(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"{path}: could not be written: {error.strerror or error}. Earlier results are untouched. Check "
            "that the disk has room, that you may write there, and that no other program has the files open."
        ) from error


@contextmanager
def _work_folder(target: Path) -> Iterator[Path]:
    home = _nearest_existing(target)
    recover(home)
    work = home / (_WORK_PREFIX + secrets.token_hex(6))
    work.mkdir()  # not mkdtemp: on Windows, what is made in its folder stays private when it is moved out
    try:
        with ExitStack() as held:
            try:
                held.enter_context(FileLock(work / "lock", timeout=0))
            except (OSError, NotImplementedError):  # nobody else can hold it, so the share has no locks
                (work / _UNLOCKED).touch()
            (work / "new").mkdir()
            yield work
    finally:
        if not (work / "journal").exists():  # else it holds earlier results that `recover` must put back
            shutil.rmtree(work, ignore_errors=True)


def _spare_inputs(target: Path, names: list[str], inputs: Sequence[Path]) -> None:
    if clashes := [target / name for name in names if is_input(target / name, inputs)]:
        raise InputError(
            f"{listed(clashes)} is an input, and a result of the same name would replace it. "
            "Rename it, or write the results to another place."
        )


def _back_up(target: Path, name: str, staged: Path) -> None:
    backup = f"{name}.bak"
    while os.path.lexists(target / backup):
        backup += ".bak"
    shutil.copyfile(target / name, staged / backup)
    logger.warning("%s is not a result of geoshare's, so it is kept as %s.", target / name, backup)


def _publish(work: Path, target: Path, names: list[str], *, stale: list[str]) -> None:
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        _rename(work / "new", target)
        return
    if blocked := [target / name for name in names if (target / name).is_dir()]:
        raise InputError(f"{listed(blocked)} is a folder, where a file of the results must go. Rename it.")
    sidecars = [
        Path(name).with_suffix(suffix).as_posix()
        for name in names
        for suffix in _SIDECARS.get(Path(name).suffix.lower(), ())
    ]
    outgoing = [name for name in (*names, *sidecars, *stale) if os.path.lexists(target / name)]
    if len(names) == 1 and outgoing in ([], names):
        _move(work / "new", target, names[0])
        return
    if work.parent != target:
        raise InputError(f"{target} was made by something else during this run. Run the command again.")
    with (work / "journal.part").open("w", encoding="utf-8") as journal:
        json.dump(names, journal)
        journal.flush()
        os.fsync(journal.fileno())
    _rename(work / "journal.part", work / "journal")
    try:
        # All out before any in: the folder never shows files of two runs together.
        for name in outgoing:
            _move(target, work / "old", name)
        for name in names:
            _move(work / "new", target, name)
    except BaseException:
        _undo(work)
        raise
    (work / "journal").unlink()
    for subfolder in sorted({up for name in stale for up in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):  # it stays if anything is left in it
            (target / subfolder).rmdir()


def _undo(work: Path) -> None:
    """Reverse a publication from wherever it stopped. Safe to repeat if it is itself interrupted."""
    target = work.parent
    for name in json.loads((work / "journal").read_text(encoding="utf-8")):
        if _is_inside(target, name) and (target / name).exists() and not (work / "new" / name).exists():
            _move(target, work / "new", name)
    for name in _files(work / "old"):
        _move(work / "old", target, name)
    (work / "journal").unlink()


def _move(source: Path, destination: Path, name: str) -> None:
    (destination / name).parent.mkdir(parents=True, exist_ok=True)
    _rename(source / name, destination / name)


def _rename(source: Path, destination: Path) -> None:
    """On Windows, a virus scanner holds each new file for a moment, and it cannot be renamed meanwhile."""
    for wait_s in _RENAME_WAITS_S:
        try:
            source.replace(destination)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _WINDOWS_IN_USE:
                raise
            time.sleep(wait_s)
        else:
            return
    source.replace(destination)


def _flush(staged: Path) -> list[str]:
    """Force the files to disk, since some file systems report a full disk only then."""
    names = _files(staged)
    for name in names:
        with (staged / name).open("r+b") as file:
            os.fsync(file.fileno())
    return names


def _files(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())


def _manifest(folder: Path) -> dict[str, str]:
    try:
        digests = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return digests if isinstance(digests, dict) else {}


def _matches(folder: Path, name: str, digest: str | None) -> bool:
    return _is_inside(folder, name) and (folder / name).is_file() and _digest(folder / name) == digest


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_inside(folder: Path, name: str) -> bool:
    return (folder / name).resolve().is_relative_to(folder.resolve())


def _is_empty(folder: Path) -> bool:
    return all(
        path.name in _DESKTOP_LITTER or path.name.startswith(_WORK_PREFIX) for path in folder.iterdir()
    )


def _nearest_existing(path: Path) -> Path:
    return next((place for place in (path, *path.parents) if place.exists()), path)
