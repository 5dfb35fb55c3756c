"""The command line: Hydra turns it into configs, and every failure becomes a message and an exit status."""

import io
import json
import os
import sys
import threading
import time
import traceback
from contextlib import ExitStack, suppress
from dataclasses import dataclass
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
from bdcg_dist.app.arguments import explain, prepare_arguments
from bdcg_dist.app.config import CLUSTERS, Config, validate
from bdcg_dist.app.signals import catching
from bdcg_dist.app.sweep import Sweep, is_plugin
from bdcg_dist.cluster.ray_job import default_cluster, is_ray_job, lasting

PACKAGE = Path(__file__).resolve().parents[1]
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"
"""Inside the package once it is installed, and beside it in a checkout."""


class JobFailed(Exception):
    """For a launcher or sweeper. Hydra lets the batch end, and then raises this in the command's own process."""

    def __init__(self, status: int, message: str = "") -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


@dataclass
class Command:
    sweep: Sweep
    began: float | None
    """Only the first job's time counts from the start of the command."""
    interrupt: threading.Event | None
    """None in a launcher's process, which gets a pickled copy."""
    status: int = 0

    def __reduce__(self) -> tuple[type, tuple[Sweep, None, None]]:
        return Command, (self.sweep, None, None)

    def run_job(self, composed: DictConfig) -> float | None:
        """Give the plan's cost, for a sweeper to minimise. A signal also stops the jobs that have yet to start."""
        with ExitStack() as stack:
            if (interrupt := self.interrupt) is None:
                interrupt = threading.Event()
                stack.enter_context(catching(interrupt))
                stack.enter_context(self.sweep.following(interrupt))
            began, self.began = self.began, None
            job = HydraConfig.get()
            has_sweeper = job.mode == RunMode.MULTIRUN and is_plugin(job.sweeper)
            if began is None and interrupt.is_set():
                if has_sweeper:  # It would go on drawing trials.
                    raise JobFailed(0)
                return None
            try:
                return self._run(composed, began or time.monotonic(), interrupt)
            except Exception as error:
                status = _report(error)
                if self.interrupt is None or has_sweeper:
                    raise JobFailed(status, f"Job {job.job.num} failed: {error}") from None
                self.status = self.status or status
                return None

    def _run(self, composed: DictConfig, began: float, interrupt: threading.Event) -> float | None:
        config = cast(Config, OmegaConf.to_object(composed))
        validate(config)
        from bdcg_dist.app.tasks import run_task
        from bdcg_dist.report.tracking.destination import nest_under_the_given_run

        if is_sweep := HydraConfig.get().mode == RunMode.MULTIRUN:
            self.sweep.place(config, HydraConfig.get())
            nest_under_the_given_run()
        _leave_rays_cache(config)
        run_task(config, began, interrupt)
        if is_sweep and config.task in ("solve", "roll") and config.output is not None:
            with suppress(FileNotFoundError):  # A roll that was interrupted has no plan of the whole horizon.
                summary = Path(config.output, "summary.json").expanduser().read_text(encoding="utf-8")
                return float(json.loads(summary)["objective"])
        return None


def run_command(began: float, interrupt: threading.Event) -> int:
    """Run what `sys.argv` asks for, and give the exit status: that of the first job that failed."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # An id that the terminal cannot show must not end a run.
            stream.reconfigure(errors="backslashreplace")
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises its errors instead of exiting with status 1.
    try:
        sys.argv[1:] = prepare_arguments(sys.argv[1:], CONF)
        command = Command(Sweep(sys.argv[1:]), began, interrupt)
        OmegaConf.register_new_resolver("sweep_folder", command.sweep.hydra_folder, replace=True)
        OmegaConf.register_new_resolver("default_cluster", default_cluster, replace=True)
        _register_presets()

        @hydra.main(version_base="1.3", config_path=str(CONF), config_name="config")
        def bdcg_dist(composed: DictConfig) -> float | None:
            return command.run_job(composed)

        with command.sweep.leading(interrupt):
            bdcg_dist()
    except JobFailed as failure:
        if failure.message:
            print(f"Error: {failure.message}", file=sys.stderr)
        return failure.status
    except Exception as error:
        return _report(error)
    return command.status


def _leave_rays_cache(config: Config) -> None:
    """Under `ray job submit`, write where the files last, and look there for a plan that was not uploaded."""

    def plan(path: str | None) -> str | None:
        return path if path is None or Path(path).expanduser().exists() else str(lasting(Path(path)))

    if is_ray_job():
        config.start.plan, config.check.plan = plan(config.start.plan), plan(config.check.plan)
        if config.output is not None:
            config.output = plan(config.output) if config.task == "check" else str(lasting(Path(config.output)))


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
