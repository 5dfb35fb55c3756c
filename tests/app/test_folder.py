import errno
import subprocess
import sys

import pytest

from bdcg_dist import InputError
from bdcg_dist.app.folder import OutputFolder, fresh_folder, snapshot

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
folder.add_files(files("3", "report.html"))
folder.set_aside()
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
        assert set(PLAN) <= set(left) or (not left if links else "summary.json" not in left)
        OutputFolder(copy).close()
        recovered = contents(copy) or contents(next((copy / "earlier").iterdir()))
        assert set(PLAN) <= set(recovered) and len(set(recovered.values())) == 1
        assert not any(path.is_symlink() for path in copy.rglob("*"))
        assert (copy / "notes.txt").read_text() == "1"
        seen.append(recovered["cuts.csv"])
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


def test_plans_set_aside_in_the_same_second_are_all_kept(tmp_path):
    folder = OutputFolder(tmp_path)
    assert folder.set_aside() is None
    for text in "ab":
        folder.replace_plan(files(text))
        assert contents(folder.set_aside()) == dict.fromkeys(PLAN, text)
    folder.close()
    assert len(list((tmp_path / "earlier").iterdir())) == 2 and not contents(tmp_path)
