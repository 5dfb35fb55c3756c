"""The command line: Hydra turns it into configs, and every failure becomes a message and an exit status."""

import io
import os
import sys
import tempfile
import threading
import time
import traceback
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from bdcg_dist._errors import InputError, PlannerError
from bdcg_dist._settings import METHODS, ClusterSettings
from bdcg_dist.app.arguments import explain, prepare_arguments, swept_values
from bdcg_dist.app.config import CLUSTERS, Config, validate

PACKAGE = Path(__file__).resolve().parents[1]
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"
"""Inside the package once it is installed, and beside it in a checkout."""


@dataclass
class Command:
    began: float
    interrupt: threading.Event
    statuses: list[int] = field(default_factory=list)
    sweep_folder: Path | None = None

    def run_job(self, composed: DictConfig) -> None:
        """A job that fails does not stop the rest of a multirun; a signal does."""
        if self.statuses and self.interrupt.is_set():
            return
        try:
            config = cast(Config, OmegaConf.to_object(composed))
            validate(config)
            from bdcg_dist.app.tasks import run_task

            self._place_in_sweep(config)
            run_task(config, time.monotonic() if self.statuses else self.began, self.interrupt)
            self.statuses.append(0)
        except Exception as error:
            self.statuses.append(_report(error))

    def _place_in_sweep(self, config: Config) -> None:
        """Each job of a multirun gets a folder of its own, named after its number and the values that are swept."""
        from bdcg_dist.app.tasks import folder_name, new_output

        job = HydraConfig.get()
        if job.mode != RunMode.MULTIRUN:
            return
        swept = swept_values(sys.argv[1:], job.overrides.task)
        print(f"\nJob {job.job.num}:", *(f"{key}={value}" for key, value in swept.items()), flush=True)
        if config.task == "check" or "output" in swept:
            return
        if config.output is None:
            self.sweep_folder = self.sweep_folder or new_output("multirun")
        name = folder_name("_".join([str(job.job.num), *(f"{key}-{Path(value).name}" for key, value in swept.items())]))
        config.output = str(Path(config.output or str(self.sweep_folder), name))


def run_command(began: float, interrupt: threading.Event) -> int:
    """Run what `sys.argv` asks for, and give the exit status: the first that is not 0."""
    command = Command(began, interrupt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # An id that the terminal cannot show must not end a run.
            stream.reconfigure(errors="backslashreplace")
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises its errors instead of exiting with status 1.
    with ExitStack() as stack:
        OmegaConf.register_new_resolver(
            "scratch_folder", lambda: stack.enter_context(tempfile.TemporaryDirectory()), replace=True, use_cache=True
        )
        _register_presets()

        @hydra.main(version_base="1.3", config_path=str(CONF), config_name="config")
        def bdcg_dist(composed: DictConfig) -> None:
            command.run_job(composed)

        try:
            sys.argv[1:] = prepare_arguments(sys.argv[1:], CONF)
            bdcg_dist()
        except Exception as error:
            return _report(error)
    return next(filter(None, command.statuses), 0)


def _register_presets() -> None:
    store = ConfigStore.instance()
    store.store("schema", Config)
    for name, method in METHODS.items():
        store.store(name, method, group="method")
    for name in CLUSTERS:
        store.store(name, ClusterSettings(name), group="cluster")


def _report(error: Exception) -> int:
    if isinstance(error, HydraException | OmegaConfBaseException):
        error = InputError(explain(error))
    if isinstance(error, PlannerError | OSError):
        print(f"Error: {error}", file=sys.stderr)
    elif isinstance(error, MemoryError):
        print("Error: out of memory. Fewer workers (cluster.workers) need less.", file=sys.stderr)
    else:
        traceback.print_exception(error)
        print("Error: this is a fault in bdcg_dist. Please report it with the lines above.", file=sys.stderr)
    return error.exit_status if isinstance(error, PlannerError) else 1
