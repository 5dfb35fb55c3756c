"""`earlier/<time>/` in a command's output: a copy of all that the command replaces or removes, at its former path."""

import json
import os
import shutil
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from bdcg_dist._errors import InputError

EARLIER = "earlier"
WORK = ".bdcg_dist"
START = "start.plan"

Notify = Callable[[str], None]


class Archive:
    """`inputs` are the paths that the command reads, by their keys. It warns when one of them has to make way."""

    def __init__(
        self, root: Path, inputs: Mapping[str, Path] | None = None, notify: Notify = print, warn: Notify = print
    ) -> None:
        self._root, self._notify, self._warn = root, notify, warn
        self._inputs = {key: path.resolve() for key, path in (inputs or {}).items()}
        self._folder: Path | None = None
        self._start_note: Path | None = None
        self._lock = threading.Lock()  # Solves side by side share one archive.

    def find_start(self, task: str, given: Path | None, resume: bool) -> Path | None:
        """Where to read `start.plan`. If the run that is resumed has replaced it, that is the copy which it kept."""
        note = self._root / WORK / f"start-of-{task}.json"
        if given is not None and resume and (kept := self._kept_start(note, given)):
            self._notify(f"The start plan, which the resumed run replaced in {given}, is read from {kept}.")
            return kept
        self._start_note = note
        if given is not None:
            self._inputs[START] = given.resolve()
        return given

    def holds_input(self, path: Path) -> bool:
        """Whether this file or folder is, or has in it, something that the command has read and not yet kept."""
        with self._lock:
            return any(self._inputs_in(path))

    def copy(self, files: Sequence[Path]) -> None:
        self._keep(files, duplicate)

    def move(self, path: Path) -> Path:
        """A file or folder, in one step. Return where it is now."""
        return self._keep([path], Path.rename)[0]

    def _keep(self, paths: Sequence[Path], carry: Callable[[Path, Path], object]) -> list[Path]:
        with self._lock:
            names = [path.relative_to(self._root) for path in paths]
            if self._folder is None and self._start_note is not None:  # It tells of the run that now makes way.
                self._start_note.unlink(missing_ok=True)
            if self._folder is None or any(os.path.lexists(self._folder / name) for name in names):
                written = time.localtime(max(path.lstat().st_mtime for path in paths))
                self._folder = fresh_folder(self._root / EARLIER / time.strftime("%Y-%m-%d_%H-%M-%S", written))
                self._notify(f"What this run replaces in {self._root} is kept in {self._folder}.")
            read = [key for path in paths for key in self._inputs_in(path)]
            for path, name in zip(paths, names, strict=True):
                (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
                carry(path, self._folder / name)
            for key in read:
                self._note_input(key, self._folder)
            return [self._folder / name for name in names]

    def _inputs_in(self, path: Path) -> list[str]:
        place = path.parent.resolve() / path.name
        is_plan = {START: place.parent if place.stem == "cuts" else None}
        return [key for key, read in self._inputs.items() if read.is_relative_to(place) or read == is_plan.get(key)]

    def _note_input(self, key: str, folder: Path) -> None:
        read = self._inputs.pop(key, None)
        if read is None or not read.is_relative_to(self._root.resolve()):
            return
        name = read.relative_to(self._root.resolve())
        if key != START:
            self._warn(f"{key}={self._root / name} is among what this run replaces. It is kept as {folder / name}.")
        elif self._start_note is not None:
            note = {"given": name.as_posix(), "kept": (folder / name).relative_to(self._root).as_posix()}
            self._start_note.write_text(json.dumps(note), encoding="utf-8")

    def _kept_start(self, note: Path, given: Path) -> Path | None:
        try:
            noted = json.loads(note.read_bytes())
            replaced, kept = self._root / noted["given"], self._root / noted["kept"]
        except (OSError, ValueError):
            return None
        if replaced.resolve() != given.resolve():
            return None
        if not kept.exists():
            raise InputError(
                f"Cannot resume: the run replaced its start plan in {given}, and the copy in {kept} is gone. Leave out "
                "resume=true to start from the plan that is there now."
            )
        return kept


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


def duplicate(source: Path, target: Path) -> None:
    """A hard link where there are such, since it needs no room on the disk."""
    try:
        os.link(source.resolve(), target)
    except OSError:
        shutil.copy2(source, target)
