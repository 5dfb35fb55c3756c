"""The default tracking store: `mlflow.db` in the working folder, with the runs' files under `mlruns`."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote, urlsplit

DATABASE = Path("mlflow.db")
ARTIFACTS = "mlruns"
_LOCK_SECONDS = 20.0
"""To wait for another run that is writing to the database; MLflow waits as long."""


def open_local_store() -> str:
    """Make the store ready, and return its URI."""
    if DATABASE.exists():
        _follow_the_folder()
    else:
        _create()
    return f"sqlite:///{DATABASE}"


def served_folder(store: str, artifacts: str) -> Path | None:
    """An experiment that was made in `mlflow ui` takes files only through that server, which keeps them here."""
    if not (store.startswith("sqlite:///") and artifacts.startswith("mlflow-artifacts:")):
        return None
    database = Path(store.removeprefix("sqlite:///"))
    return database.parent / "mlartifacts" / urlsplit(artifacts).path.lstrip("/")


def viewing_command(folder: Path) -> str:
    """Beside the runs of an MLflow before 3.7, a plain `mlflow ui` picks their file store, refuses it and exits."""
    has_old_runs = any((folder / ARTIFACTS).glob("[0-9]*/meta.yaml"))
    return f"mlflow ui --backend-store-uri sqlite:///{DATABASE}" if has_old_runs else "mlflow ui"


def _create() -> None:
    """A new database is built under another name, so that no run finds one that is half made."""
    import mlflow

    with tempfile.TemporaryDirectory(prefix="bdcg_dist_mlflow_") as scratch:
        built = Path(scratch, DATABASE)
        mlflow.MlflowClient(f"sqlite:///{built}").search_experiments(max_results=1)
        staged = DATABASE.with_name(f"{DATABASE}.{os.getpid()}")
        try:
            staged.write_bytes(built.read_bytes())
            os.link(staged, DATABASE)
        except OSError:
            pass  # Another run was quicker, or there are no hard links here and MLflow builds it in place.
        finally:
            staged.unlink(missing_ok=True)


def _follow_the_folder() -> None:
    """MLflow stores absolute paths and has no call that changes them, so a moved folder's are mended in its tables."""
    with closing(sqlite3.connect(DATABASE, timeout=_LOCK_SECONDS)) as database, database:
        if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'experiments'").fetchone():
            return
        for number, old in database.execute("SELECT experiment_id, artifact_location FROM experiments").fetchall():
            if (new := _moved_location(str(number), old or "")) is None:
                continue
            database.execute("UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (new, number))
            database.execute(
                "UPDATE runs SET artifact_uri = :new || substr(artifact_uri, length(:old) + 1) "
                "WHERE experiment_id = :number AND substr(artifact_uri, 1, length(:old)) = :old",
                {"new": new, "old": old, "number": number},
            )


def _moved_location(experiment: str, location: str) -> str | None:
    """Where an experiment's files are now, if they were in this folder when it had another path."""
    is_uri = location.startswith("file:")
    old, new = Path(unquote(urlsplit(location).path) if is_uri else location), Path(ARTIFACTS, experiment).absolute()
    if not old.is_absolute() or old.parts[-2:] != new.parts[-2:] or old.resolve() == new.resolve():
        return None
    if old.exists() and not new.exists():  # Somebody chose to keep them there.
        return None
    return new.as_uri() if is_uri else str(new)
