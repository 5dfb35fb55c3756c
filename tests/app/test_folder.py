import errno
import subprocess
import sys

import pytest
from filelock import Timeout

from bdcg_dist import InputError
from bdcg_dist.app.archive import fresh_folder
from bdcg_dist.app.folder import OutputFolder, snapshot
from bdcg_dist.app.lock import take_lock

PLAN = ("cuts.csv", "loads.csv", "summary.json")

# Copies the folder before each call that changes the file system: each copy is what a SIGKILL there would leave.
LIFE_OF_A_FOLDER = """
import itertools, shutil, sys
from pathlib import Path
from bdcg_dist.app.folder import OutputFolder

out, copies, links = Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3] == "True"
changes = {"os.rename", "os.symlink", "os.link", "os.remove", "os.mkdir", "os.rmdir", "open"}
numbers, busy = itertools.count(), []

def copy_first(event, arguments):
    if event in changes and not busy:
        if not links and event in ("os.symlink", "os.link"):
            raise PermissionError("this file system has no links")
        busy.append(True)
        shutil.copytree(out, copies / f"{next(numbers):04}", symlinks=True)
        busy.clear()

def files(text, *names):
    return lambda folder: [(folder / name).write_text(text) for name in names]

plan = ("cuts.csv", "loads.csv", "summary.json")
sys.addaudithook(copy_first)
folder = OutputFolder(out)
folder.replace_plan(files("2", *plan, "roll_prices.csv"))
folder.replace_plan(files("3", *plan))
folder.put(files("3", "report.html"))
folder.begin_new_run()
folder.replace_plan(files("4", *plan))
folder.close()
"""


def files(text, names=PLAN):
    return lambda folder: [(folder / name).write_text(text) for name in names]


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file() and path.name != "notes.txt"}


@pytest.mark.parametrize("links", [True, False])
def test_a_kill_at_any_moment_leaves_one_plan_and_loses_none(tmp_path, links):
    out = fresh_folder(tmp_path / "out")
    files("1", (*PLAN, "report.html", "notes.txt"))(out)
    subprocess.run([sys.executable, "-c", LIFE_OF_A_FOLDER, out, tmp_path / "copies", str(links)], check=True)

    seen = []
    for copy in [*sorted((tmp_path / "copies").iterdir()), out]:
        left = contents(copy)
        assert len(set(left.values())) <= 1, left
        assert set(PLAN) <= set(left) or (not links and "summary.json" not in left)
        OutputFolder(copy).close()
        recovered = contents(copy)
        assert set(PLAN) <= set(recovered) and len(set(recovered.values())) == 1
        assert not any(path.is_symlink() for path in copy.rglob("*"))
        assert (copy / "notes.txt").read_text() == "1"
        seen.append(recovered["cuts.csv"])
        kept = [contents(folder) for folder in copy.glob("earlier/*")]
        for text in {"1": "", "2": "1", "3": "1", "4": "13"}[seen[-1]]:
            assert dict.fromkeys((*PLAN, "report.html"), text) in kept
    assert seen == sorted(seen) and set(seen) == set("1234")


def test_a_snapshot_stays_whole_while_the_next_plan_comes(tmp_path):
    folder = OutputFolder(tmp_path)
    folder.replace_plan(files("old"))
    held = snapshot(tmp_path)
    folder.replace_plan(files("new"))
    assert contents(held) == dict.fromkeys(PLAN, "old")
    assert contents(snapshot(tmp_path)) == dict.fromkeys(PLAN, "new")
    folder.close()


def test_a_write_that_fails_half_way_leaves_the_last_plan(tmp_path):
    def fill_the_disk(staged):
        (staged / "cuts.csv").write_text("new")
        raise OSError(errno.ENOSPC, "No space left on device")

    folder = OutputFolder(tmp_path)
    folder.replace_plan(files("old"))
    with pytest.raises(OSError, match="No space"):
        folder.replace_plan(fill_the_disk)
    folder.close()
    assert contents(tmp_path) == dict.fromkeys(PLAN, "old")
    assert [path.name for path in tmp_path.rglob("cuts.csv")] == ["cuts.csv"]


def test_a_second_run_is_kept_out_until_the_first_is_killed(tmp_path):
    hold = "import sys, pathlib, bdcg_dist.app.folder as f; x = f.OutputFolder(pathlib.Path(sys.argv[1])); input('.')"
    with subprocess.Popen([sys.executable, "-c", hold, tmp_path], stdin=-1, stdout=-1) as first:
        assert first.stdout.read(1) == b"."
        with pytest.raises(InputError, match="Another run"):
            OutputFolder(tmp_path)
        first.kill()
    OutputFolder(tmp_path).close()


def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(InputError, match="Cannot write to the output folder"):
        OutputFolder(tmp_path / "file" / "out")


def test_plans_replaced_in_the_same_second_are_all_kept(tmp_path):
    folder = OutputFolder(tmp_path)
    for text in "abc":
        folder.begin_new_run()
        folder.replace_plan(files(text))
    folder.close()
    assert sorted(contents(kept)["cuts.csv"] for kept in tmp_path.glob("earlier/*")) == ["a", "b"]


def test_a_run_replaces_its_own_files_freely_but_keeps_one_that_was_edited(tmp_path):
    for text in "ab":
        folder = OutputFolder(tmp_path)
        folder.replace_plan(files(text))
        folder.close()
    assert not (tmp_path / "earlier").exists()
    (tmp_path / "loads.csv").write_text("edited")
    folder = OutputFolder(tmp_path)
    folder.replace_plan(files("c"))
    folder.close()
    (kept,) = tmp_path.glob("earlier/*")
    assert contents(kept) == dict.fromkeys(PLAN, "b") | {"loads.csv": "edited"}


WITHOUT_FLOCK = """
import errno, fcntl, pathlib, socket, sys

def refuse(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")

fcntl.flock, socket.gethostname = refuse, lambda: "another-host"
from bdcg_dist.app.lock import take_lock
lock = take_lock(pathlib.Path(sys.argv[1]), 1.0)
input(".")
"""


def test_without_flock_a_live_run_keeps_others_out_and_one_killed_on_another_host_does_not(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", refuse)
    with subprocess.Popen([sys.executable, "-c", WITHOUT_FLOCK, tmp_path], stdin=-1, stdout=-1) as first:
        assert first.stdout.read(1) == b"."
        with pytest.raises(Timeout):
            take_lock(tmp_path, 1.0)
        first.kill()
    take_lock(tmp_path, 1.0).release()
