"""The one rule for the output folder: it holds exactly one whole plan at every moment, and nothing in it is lost.

Whatever a run replaces goes to the archive first, unless that same run wrote it and nobody has changed it since.

No system call replaces several files at once. So while a run goes on, each plan file is a link through
`.bdcg_dist/current` into a folder that holds one whole plan, and replacing that one link replaces them all.
"""

import filecmp
import json
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import Timeout

from bdcg_dist._errors import InputError
from bdcg_dist.app.archive import WORK, Archive, duplicate, fresh_folder
from bdcg_dist.app.lock import take_lock

SUMMARY = "summary.json"
CHECKPOINT = "checkpoint.arrow"
PLAN_FILES = (
    *("cuts.csv", "loads.csv", "production.csv", "fulfillment.csv", "hour_prices.csv", "roll_prices.csv"),
    *("cuts.parquet", "loads.parquet", "history.csv", "report.html", "plan.xlsx", "cutting_list.csv"),
    *("order_status.csv", "pegging.csv", "changes.csv", "trial.json", SUMMARY),
)
TABLES = "instance"
"""The folder for a plan's own tables, where a task has changed the user's."""

Write = Callable[[Path], object]
"""Writes into an empty folder."""
Stamp = tuple[str, int, int]
"""A file's name, size and time of change."""


def snapshot(folder: Path) -> Path:
    """Where to read the folder's plan, so that a run which is still improving it cannot change it half-way."""
    current = folder / WORK / "current"
    return current.resolve() if (folder / SUMMARY).is_symlink() and current.is_dir() else folder


class OutputFolder:
    """Locks the folder until `close`. A part of a task's output is given the archive of the whole."""

    def __init__(self, path: Path, archive: Archive | None = None) -> None:
        self.path, self.archive = path, archive or Archive(path)
        self.holds_earlier_plan = False
        """Whether a new run has begun here and not yet written a plan."""
        self.writing = threading.RLock()
        self._work = path / WORK
        self._current = self._work / "current"
        self._ready = self._work / "ready"
        self._record = self._work / "written.json"
        try:
            with ExitStack() as stack:
                self._work.mkdir(parents=True, exist_ok=True)
                self._lock = take_lock(self._work)
                stack.callback(self._lock.release)
                self._links = self._probe()
                self.settle()
                self._sweep("files")
                stack.pop_all()
        except Timeout:
            raise InputError(f"Another run is writing to {path}. Wait for it, or choose another output.") from None
        except OSError as error:
            raise InputError(f"Cannot write to the output folder {path}: {error.strerror or error}.") from None
        self._own = self._read_record()

    def close(self) -> None:
        with suppress(OSError):  # The links still lead to a whole plan.
            self.settle()
        self._lock.release()

    def files(self) -> list[Path]:
        return [self.path / name for name in PLAN_FILES if (self.path / name).is_file()]

    def begin_new_run(self) -> None:
        """The present plan stays until the new run has one, and then goes to the archive with its checkpoint."""
        self.holds_earlier_plan = True

    def replace_plan(self, write: Write) -> None:
        """Put what `write` leaves in place of every file of the present plan."""
        with self.writing:
            # The plan before the present one goes only now, in case a reader was still in it.
            self._sweep(keep=self._current.resolve())
            with self._staging() as staged:
                write(staged)
                _flush(staged)
                if self._links:
                    self._link(path.name for path in staged.iterdir())
                present = [*self.path.glob(CHECKPOINT), *self.files()]
                if (self.holds_earlier_plan and present) or not all(map(self._is_own, self.files())):
                    self.archive.copy(present)
                self._note_written(staged)
            if self.holds_earlier_plan:
                (self.path / CHECKPOINT).unlink(missing_ok=True)
            if self._links:
                self._point(self._current, Path(staged.name))
                self._drop_dead_links()
            else:
                staged.rename(self._ready)
                self.settle()
            self.holds_earlier_plan = False

    def put(self, write: Write, ends_plan: bool = False) -> list[Path]:
        """Add the files and folders that `write` leaves, and return their paths.

        With `ends_plan`, the present plan does not belong beside them, and goes to the archive if any of them is new.
        """
        self.settle()
        with self._staging("files") as staged:
            write(staged)
            _flush(staged)
            paths = [self.path / entry.name for entry in staged.iterdir()]
            new = [path for path in paths if not _is_same(staged / path.name, path)]
            if new and ends_plan:
                self.begin_new_run()
                self.replace_plan(lambda folder: None)
                self.settle()
            for path in new:
                if path.is_file() and (staged / path.name).is_file():
                    if not self._is_own(path):
                        self.archive.copy([path])
                elif os.path.lexists(path):
                    self.archive.move(path)
            self._note_written(staged)
            self._move_in(staged / path.name for path in new)
            shutil.rmtree(staged)
        return paths

    def settle(self) -> None:
        """Turn links into plain files, and finish whatever a killed run left half done."""
        if self._ready.is_dir():
            self._install_ready()
        self._drop_dead_links()
        for name in self._linked_names():
            self._spare().unlink(missing_ok=True)
            duplicate(self.path / name, self._spare())
            self._spare().replace(self.path / name)
        self._current.unlink() if self._current.is_symlink() else shutil.rmtree(self._current, ignore_errors=True)
        self._sweep()

    def _is_own(self, file: Path) -> bool:
        """Whether the run, before or after a resume, wrote the file as it is now, and does not read it as an input."""
        return _stamp(file) in self._own and not self.archive.holds_input(file)

    def _read_record(self) -> set[Stamp]:
        try:
            return {(name, size, changed) for name, size, changed in json.loads(self._record.read_bytes())}
        except (OSError, ValueError, TypeError):  # Then no file counts as the run's own, and all are kept.
            return set()

    def _note_written(self, staged: Path) -> None:
        """Before they are moved in, so that the record holds whichever plan a kill leaves."""
        written = {_stamp(path) for path in staged.iterdir() if path.name in PLAN_FILES}
        self._own = written | (self._own & set(map(_stamp, self.files())))
        self._spare().unlink(missing_ok=True)
        self._spare().write_text(json.dumps(sorted(self._own)), encoding="utf-8")
        self._spare().replace(self._record)

    def _link(self, names: Iterable[str]) -> None:
        """Lead these names, and the present plan's, through `current`, without changing what a reader finds."""
        present = self.files()
        if not self._current.is_symlink():
            with self._staging() as kept:
                for file in present:
                    duplicate(file, kept / file.name)
            self._point(self._current, Path(kept.name))
        for name in {*names, *(file.name for file in present)}:
            if not self._is_link(name):
                self._point(self.path / name, Path(WORK, "current", name))

    def _install_ready(self) -> None:
        """Without links, the old files all go before a new one comes, and `ready` keeps the new plan meanwhile."""
        with self._staging() as staged:
            for file in self._ready.iterdir():
                duplicate(file, staged / file.name)
            for name in reversed(PLAN_FILES):
                (self.path / name).unlink(missing_ok=True)
            self._move_in(staged.iterdir())
            self._ready.rename(staged / "done")

    def _move_in(self, files: Iterable[Path]) -> None:
        for file in sorted(files, key=lambda file: file.name == SUMMARY):
            file.replace(self.path / file.name)

    @contextmanager
    def _staging(self, kind: str = "plan") -> Iterator[Path]:
        staged = fresh_folder(self._work / f"{kind}-{time.time_ns()}")
        try:
            yield staged
        except BaseException:
            shutil.rmtree(staged, ignore_errors=True)
            raise

    def _probe(self) -> bool:
        """Write a little, and say whether the file system has links."""
        with tempfile.TemporaryFile(dir=self.path, buffering=0) as file:
            file.write(bytes(4096))
        try:
            self._point(self._work / "probe", Path("lock"))
        except OSError:
            return False
        (self._work / "probe").unlink()
        return os.name == "posix"

    def _spare(self) -> Path:
        return self._work / "spare"

    def _point(self, link: Path, target: Path) -> None:
        self._spare().unlink(missing_ok=True)
        self._spare().symlink_to(target)
        self._spare().replace(link)

    def _is_link(self, name: str) -> bool:
        path = self.path / name
        return path.is_symlink() and path.readlink() == Path(WORK, "current", name)

    def _linked_names(self) -> list[str]:
        return sorted(filter(self._is_link, os.listdir(self.path)))

    def _drop_dead_links(self) -> None:
        for name in self._linked_names():
            if not (self.path / name).exists():
                (self.path / name).unlink()

    def _sweep(self, kind: str = "plan", keep: Path | None = None) -> None:
        for staged in self._work.glob(f"{kind}-*"):
            if staged.resolve() != keep:
                shutil.rmtree(staged, ignore_errors=True)


def _stamp(file: Path) -> Stamp:
    status = file.stat()
    return file.name, status.st_size, status.st_mtime_ns


def _is_same(new: Path, old: Path) -> bool:
    if not new.is_dir():
        return old.is_file() and filecmp.cmp(new, old, shallow=False)
    names = sorted(os.listdir(new))
    return old.is_dir() and names == sorted(os.listdir(old)) and all(_is_same(new / name, old / name) for name in names)


def _flush(folder: Path) -> None:
    """Some file systems report a full disk only now, and a power cut must not leave empty files under good names."""
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("rb+") as file:
            os.fsync(file.fileno())
