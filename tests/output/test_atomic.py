import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from geoshare.errors import InputError, OutputError
from geoshare.output import atomic
from geoshare.output.atomic import MANIFEST, check_target, new_file, new_files, new_folder
from tests.output.tools import contents, disk_full_after

OLD = {"a.txt": "old a", "b.txt": "old b", "maps/1.html": "old map"}
NEW = {"a.txt": "new a", "b.txt": "new b", "c.txt": "new c"}

# Dies without any tidying up, just before its n-th rename.
DYING_RUN = f"""
import os, sys
from geoshare.output.atomic import new_folder
left = int(sys.argv[2])
def die(event, _arguments):
    global left
    left -= event == "os.rename"
    if left < 0:
        os._exit(9)
sys.addaudithook(die)
with new_folder(sys.argv[1], overwrite=True) as staged:
    for name, text in {NEW!r}.items():
        (staged / name).write_text(text)
"""

WAITING_RUN = """
import sys
from geoshare.output.atomic import new_folder
with new_folder(sys.argv[1], overwrite=True) as staged:
    (staged / "a.txt").write_text("half")
    print("writing", flush=True)
    sys.stdin.read()
"""


def publish(folder, files, *, overwrite=True, **options):
    with new_folder(folder, overwrite=overwrite, **options) as staged:
        for name, text in files.items():
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)


def visible(folder):
    return {name: data.decode() for name, data in contents(folder).items() if not name.startswith(".")}


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", OLD)
    return tmp_path / "out"


def test_nothing_shows_until_the_block_ends(tmp_path):
    with new_folder(tmp_path / "deep" / "out", overwrite=False) as staged:
        (staged / "a.txt").write_text("a")
        assert not (tmp_path / "deep").exists()
    assert set(contents(tmp_path)) == {"deep/out/a.txt", f"deep/out/{MANIFEST}"}


@pytest.mark.skipif(os.name == "nt", reason="POSIX permissions")
def test_results_have_ordinary_permissions(out):
    (out.parent / "plain").mkdir()
    assert out.stat().st_mode == (out.parent / "plain").stat().st_mode


def test_only_a_folder_with_something_in_it_needs_overwrite(tmp_path):
    (tmp_path / ".DS_Store").touch()
    publish(tmp_path, OLD, overwrite=False)
    with pytest.raises(InputError, match="--overwrite"):
        publish(tmp_path, NEW, overwrite=False)
    assert visible(tmp_path) == OLD


@pytest.mark.parametrize(
    ("name", "folder", "message"),
    [
        ("a.txt", True, "this is a file"),
        ("maps", False, "this is a folder"),
        ("a.txt/x", False, "not a folder"),
    ],
)
def test_a_target_of_the_wrong_kind_is_refused_early(out, name, folder, message):
    with pytest.raises(InputError, match=message):
        check_target(out / name, overwrite=True, folder=folder)


def test_stale_results_go_and_the_users_files_stay(out, monkeypatch):
    (out / "review.csv").write_text("mine")
    monkeypatch.chdir(out)
    publish(".", NEW)
    assert visible(Path.cwd()) == NEW | {"review.csv": "mine"}
    assert not (out / "maps").exists()


def test_a_stale_result_stays_if_it_was_edited_or_is_an_input(out):
    (out / "maps" / "1.html").write_text("edited")
    publish(out, {"a.txt": "new a"}, inputs=[out / "b.txt"])
    assert visible(out) == {"a.txt": "new a", "b.txt": "old b", "maps/1.html": "edited"}


def test_a_users_file_with_a_results_name_is_kept(out, caplog):
    (out / "c.txt").write_text("mine")
    publish(out, NEW)
    publish(out, NEW)
    assert visible(out) == NEW | {"c.txt.bak": "mine"}
    assert "kept as c.txt.bak" in caplog.text


def test_an_input_is_never_replaced(out):
    with pytest.raises(InputError, match=r"a\.txt is an input"):
        publish(out, NEW, inputs=[out / "a.txt"])
    assert visible(out) == OLD


def test_a_manifest_has_no_say_outside_its_folder(out):
    (out.parent / "mine.txt").write_text(OLD["a.txt"])
    digest = json.loads((out / MANIFEST).read_text())["a.txt"]
    (out / MANIFEST).write_text(json.dumps({"../mine.txt": digest}))
    publish(out, NEW)
    assert (out.parent / "mine.txt").exists()


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_a_link_to_a_folder_stays_a_link(out):
    (out.parent / "link").symlink_to(out)
    publish(out.parent / "link", NEW)
    assert (out.parent / "link").is_symlink()
    assert visible(out) == NEW


def test_a_full_disk_leaves_everything_as_it_was(out):
    before = contents(out.parent)
    for folder in (out, out.parent / "fresh"):
        with pytest.raises(OutputError, match="disk has room"), disk_full_after(1000):
            publish(folder, NEW | {"c.txt": "x" * 5000})
    assert contents(out.parent) == before


@pytest.mark.parametrize("failing", range(9))
def test_a_file_held_open_by_another_program_undoes_the_swap(out, monkeypatch, failing):
    before, replace, calls = contents(out), Path.replace, iter(range(100))

    def locked(self, target):
        if next(calls) == failing:
            raise PermissionError(13, "The file is in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(OutputError, match="in use"):
        publish(out, NEW)
    assert contents(out) == before


def test_a_kill_while_writing_leaves_the_results_and_its_litter_is_cleared(out):
    before = contents(out)
    command = [sys.executable, "-c", WAITING_RUN, out]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "writing\n"
        check_target(out, overwrite=True, folder=True)
        assert b"half" in contents(out).values()  # a living run's work is left alone
        run.kill()
    assert visible(out) == OLD
    check_target(out, overwrite=True, folder=True)
    assert contents(out) == before


@pytest.mark.parametrize("renames", [0, 2, 5, 8])
def test_a_kill_between_renames_never_mixes_runs_and_is_undone(out, renames):
    before = contents(out)
    assert subprocess.run([sys.executable, "-B", "-c", DYING_RUN, out, str(renames)]).returncode == 9
    left = visible(out).items()
    assert left <= OLD.items() or left <= NEW.items()
    with pytest.raises(InputError, match="--overwrite"):
        check_target(out, overwrite=False, folder=True)
    assert contents(out) == before


def test_a_file_is_replaced_only_on_success(out):
    def write(*, fail, overwrite=True):
        with new_file(out / "a.txt", overwrite=overwrite) as staged:
            staged.write_text("new a")
            if fail:
                raise KeyboardInterrupt

    with pytest.raises(InputError, match="--overwrite"):
        write(fail=False, overwrite=False)
    with pytest.raises(KeyboardInterrupt):
        write(fail=True)
    assert visible(out) == OLD
    write(fail=False)
    assert visible(out) == OLD | {"a.txt": "new a"}


def test_the_old_files_write_ahead_log_goes_with_it(tmp_path):
    for name in ("x.gpkg", "x.gpkg-wal", "x.gpkg-shm"):
        (tmp_path / name).write_text("old")
    with new_file(tmp_path / "x.gpkg", overwrite=True) as staged:
        staged.write_text("new")
    assert contents(tmp_path) == {"x.gpkg": b"new"}


def test_a_set_of_files_is_refused_whole_if_one_is_taken(out):
    def write():
        with new_files(out, overwrite=False) as staged:
            (staged / "b.txt").write_text("new")
            (staged / "z.txt").write_text("new")

    with pytest.raises(InputError, match=r"b\.txt already exists"):
        write()
    assert visible(out) == OLD


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS])
def test_results_are_saved_on_a_share_that_has_no_locks(out, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with new_folder(out, overwrite=True) as staged:
        (staged / "a.txt").write_text("new a")
        atomic.recover(out)  # another run must not take this one for dead
    assert visible(out) == {"a.txt": "new a"}


def test_a_run_that_was_killed_with_no_lock_is_undone(out, monkeypatch):
    assert subprocess.run([sys.executable, "-c", DYING_RUN, out, "3"], check=False).returncode == 9
    assert visible(out) != OLD
    (next(out.glob(".geoshare-work-*")) / "unlocked").touch()
    monkeypatch.setattr(atomic, "_LONGEST_PUBLISHING_S", 0.0)
    atomic.recover(out)
    assert visible(out) == OLD


def test_a_file_that_windows_holds_for_a_moment_is_waited_for(out, monkeypatch):
    held = PermissionError(errno.EACCES, "in use")
    held.winerror = 32
    faults, rename = [held], Path.replace

    def replace(source, destination):
        if faults:
            raise faults.pop()
        return rename(source, destination)

    monkeypatch.setattr(Path, "replace", replace)
    publish(out, NEW)
    assert (visible(out), faults) == (NEW, [])
