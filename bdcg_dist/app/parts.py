"""The parts of a task's output: the folders of its steps, scenarios or periods, each with a plan of its own."""

from collections.abc import Collection, Iterable
from contextlib import closing, suppress
from pathlib import Path

from bdcg_dist.app.archive import EARLIER, WORK
from bdcg_dist.app.folder import CHECKPOINT, PLAN_FILES, SUMMARY, TABLES, OutputFolder

STEPS = "steps/*"
_OURS = (*PLAN_FILES, CHECKPOINT, TABLES, EARLIER, WORK)


def clear_for(output: OutputFolder, patterns: Iterable[str], keep: Collection[Path] = ()) -> None:
    """Before a task: retire what an earlier one left, so that no kill leaves the two side by side.

    What the command reads stays for now, so that the same command still works if it fails.
    """
    left = [path for pattern in patterns for path in output.path.glob(pattern)]
    _retire(output, [path for path in left if path not in keep and not output.archive.holds_input(path)])


def retire_others(output: OutputFolder, patterns: Iterable[str], keep: Collection[Path]) -> None:
    """After a task: retire the parts that are not among its results."""
    _retire(output, [path for pattern in patterns for path in output.path.glob(pattern) if path not in keep])


def _retire(output: OutputFolder, paths: list[Path]) -> None:
    """Move an overview, or a part's plan and tables, to the archive. The user's other files stay where they are."""
    for path in paths:
        if path.parent == output.path and path.is_file():
            output.archive.move(path)
        elif (path / WORK).is_dir() or ((path / SUMMARY).is_file() and (path / "cuts.csv").is_file()):
            with closing(OutputFolder(path)):  # No other run is writing there, and a killed one's plan is settled.
                pass
            for entry in list(output.archive.move(path).iterdir()):
                if entry.name not in _OURS:
                    path.mkdir(exist_ok=True)
                    entry.rename(path / entry.name)
            with suppress(OSError):  # Unless it is empty.
                path.parent.rmdir()
