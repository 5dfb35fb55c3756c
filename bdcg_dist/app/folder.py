"""The output folder, which holds the files of exactly one plan at every moment.

No system call replaces several files at once. So while a run goes on, each plan file is a link through
`.bdcg_dist/current` into a folder that holds one whole plan, and replacing that one link replaces them all.
"""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bdcg_dist._errors import InputError

SUMMARY = "summary.json"
CHECKPOINT = "checkpoint.arrow"
PLAN_FILES = (
    *("cuts.csv", "loads.csv", "production.csv", "fulfillment.csv", "hour_prices.csv", "roll_prices.csv"),
    *("cuts.parquet", "loads.parquet", "history.csv", "report.html", "plan.xlsx", "cutting_list.csv"),
    *("order_status.csv", "pegging.csv", "changes.csv", SUMMARY),
)
WORK = ".bdcg_dist"


def snapshot(folder: Path) -> Path:
    """Where to read the folder's plan, so that a run which is still improving it cannot change it half-way."""
    current = folder / WORK / "current"
    return current.resolve() if (folder / SUMMARY).is_symlink() and current.is_dir() else folder


class OutputFolder:
    """Locks the folder until `close`. The system frees the lock if the process dies."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._work = path / WORK
        self._current = self._work / "current"
        self._ready = self._work / "ready"
        self._lock = FileLock(self._work / "lock", thread_local=False)
        try:
            self._work.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(blocking=False)
            self._links = self._probe()
            self.settle()
        except Timeout:
            raise InputError(f"Another run is writing to {path}. Wait for it, or choose another output.") from None
        except OSError as error:
            self._lock.release()
            raise InputError(f"Cannot write to the output folder {path}: {error.strerror or error}.") from None

    def close(self) -> None:
        with suppress(OSError):  # The links still lead to a whole plan.
            self.settle()
        self._lock.release()

    def files(self) -> list[Path]:
        return [self.path / name for name in PLAN_FILES if (self.path / name).is_file()]

    def replace_plan(self, write: Callable[[Path], None]) -> None:
        """Put what `write` leaves in an empty folder in place of every file of the present plan."""
        # The plan before the present one goes only now, in case a reader was still in it.
        self._sweep(keep=self._current.resolve())
        with self._staging() as staged:
            write(staged)
            _flush(staged.iterdir())
            if self._links:
                self._link(path.name for path in staged.iterdir())
        if self._links:
            self._point(self._current, Path(staged.name))
            self._drop_dead_links()
        else:
            staged.rename(self._ready)
            self.settle()

    def add_files(self, write: Callable[[Path], None]) -> None:
        """Add what `write` leaves in an empty folder to the present plan."""
        self.settle()
        with self._staging() as staged:
            write(staged)
            _flush(staged.iterdir())
            self._move_in(staged)
            staged.rmdir()

    def set_aside(self) -> Path | None:
        """Move the files of an earlier run to a new folder under `earlier`, and return it if there were any."""
        files = [*self.files(), *self.path.glob(CHECKPOINT)]
        if not files:
            return None
        written = time.localtime(max(file.stat().st_mtime for file in files))
        with self._staging() as staged:
            for file in files:
                _duplicate(file, staged / file.name)
            aside = fresh_folder(self.path / "earlier" / time.strftime("%Y-%m-%d_%H-%M-%S", written))
            aside.rmdir()
            staged.rename(aside)
        (self.path / CHECKPOINT).unlink(missing_ok=True)
        self.replace_plan(lambda folder: None)
        self.settle()
        return aside

    def settle(self) -> None:
        """Turn links into plain files, and finish whatever a killed run left half done."""
        if self._ready.is_dir():
            self._install_ready()
        self._drop_dead_links()
        for name in filter(self._is_link, PLAN_FILES):
            self._spare().unlink(missing_ok=True)
            _duplicate(self.path / name, self._spare())
            self._spare().replace(self.path / name)
        self._current.unlink() if self._current.is_symlink() else shutil.rmtree(self._current, ignore_errors=True)
        self._sweep()

    def _link(self, names: Iterable[str]) -> None:
        """Lead these names, and the present plan's, through `current`, without changing what a reader finds."""
        present = self.files()
        if not self._current.is_symlink():
            with self._staging() as kept:
                for file in present:
                    _duplicate(file, kept / file.name)
            self._point(self._current, Path(kept.name))
        for name in {*names, *(file.name for file in present)}:
            if not self._is_link(name):
                self._point(self.path / name, Path(WORK, "current", name))

    def _install_ready(self) -> None:
        """Without links, the old files all go before a new one comes, and `ready` keeps the new plan meanwhile."""
        with self._staging() as staged:
            for file in self._ready.iterdir():
                _duplicate(file, staged / file.name)
            for name in reversed(PLAN_FILES):
                (self.path / name).unlink(missing_ok=True)
            self._move_in(staged)
            self._ready.rename(staged / "done")

    def _move_in(self, staged: Path) -> None:
        for file in sorted(staged.iterdir(), key=lambda file: file.name == SUMMARY):
            file.replace(self.path / file.name)

    @contextmanager
    def _staging(self) -> Iterator[Path]:
        staged = fresh_folder(self._work / f"plan-{time.time_ns()}")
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

    def _drop_dead_links(self) -> None:
        for name in filter(self._is_link, PLAN_FILES):
            if not (self.path / name).exists():
                (self.path / name).unlink()

    def _sweep(self, keep: Path | None = None) -> None:
        for staged in self._work.glob("plan-*"):
            if staged.resolve() != keep:
                shutil.rmtree(staged, ignore_errors=True)


def fresh_folder(path: Path) -> Path:
    """Make a folder that did not exist: this one, or else this one with a number."""
    path.parent.mkdir(parents=True, exist_ok=True)
    folder, number = path, 1
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            number += 1
            folder = path.with_name(f"{path.name}_{number}")
        else:
            return folder


def _duplicate(source: Path, target: Path) -> None:
    """A hard link where there are such, since it needs no room on the disk."""
    try:
        os.link(source.resolve(), target)
    except OSError:
        shutil.copy2(source, target)


def _flush(files: Iterable[Path]) -> None:
    """Some file systems report a full disk only now, and a power cut must not leave empty files under good names."""
    for path in files:
        with path.open("rb+") as file:
            os.fsync(file.fileno())
