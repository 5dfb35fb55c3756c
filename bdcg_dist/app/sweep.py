"""A multirun: each job's folder and share of the CPUs, and the way to stop jobs that a launcher runs elsewhere."""

import math
import shutil
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from hydra.conf import HydraConf
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from bdcg_dist.app.arguments import job_values, sweeps_in
from bdcg_dist.app.config import Config
from bdcg_dist.app.signals import ignore_signals
from bdcg_dist.cluster.limits import usable_cpus
from bdcg_dist.cluster.ray_job import lasting

_POLL_SECONDS = 0.2


class Sweep:
    """A launcher pickles it after Hydra has asked for `hydra_folder`, so that all jobs agree on the folder."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self._arguments = list(arguments)
        self._scratch: str | None = None
        self._folder: Path | None = None
        self._has_travelled = False
        """Whether a launcher has sent jobs to other processes."""
        self._stop_file = Path(f".bdcg_dist-stop-{uuid.uuid4().hex}").absolute()
        """In the working folder, which the nodes of a Slurm cluster share too."""

    def __getstate__(self) -> dict[str, Any]:
        self._has_travelled = True
        return vars(self)

    def hydra_folder(self, *, _root_: DictConfig) -> str:
        """For Hydra's own files. They are kept only with a plugin, whose logs and results are among them."""
        if self._scratch is None and self._folder is None:
            if _has_plugin(_root_):
                self._folder = _new_folder() if _root_.output is None else lasting(Path(_root_.output).expanduser())
            else:
                self._scratch = tempfile.mkdtemp(prefix="bdcg_dist_sweep_")
        return self._scratch or str(self._folder)

    def place(self, config: Config, hydra: HydraConf) -> None:
        """Give a job a folder of its own, named after its number and the values that are swept, and its CPUs."""
        from bdcg_dist.app.tasks import folder_name

        in_config = OmegaConf.select(hydra.sweeper, "params") or {}
        sweeps = sweeps_in([*(f"{key}={values}" for key, values in in_config.items()), *self._arguments])
        swept = job_values(hydra.overrides.task, sweeps)
        print(f"\nJob {hydra.job.num}:", *(f"{key}={value}" for key, value in swept.items()), flush=True)
        if config.cluster.name == "local" and config.cluster.workers is None:
            at_once = _jobs_at_once(hydra, math.prod(sweeps.values()))
            config.cluster.workers = max(usable_cpus() // at_once, 1) if at_once > 1 else None
        if config.task == "check" or "output" in swept:
            return
        if config.output is None and self._folder is None:
            self._folder = _new_folder() if hydra.sweep.dir == self._scratch else Path(hydra.sweep.dir)
        parts = [str(hydra.job.num), *(f"{key}-{Path(value).name}" for key, value in swept.items())]
        config.output = str(Path(config.output or str(self._folder), folder_name("_".join(parts))))

    @contextmanager
    def leading(self, interrupt: threading.Event) -> Iterator[None]:
        """In the command's own process: pass a signal on to the jobs, and clean up."""

        def pass_on() -> None:
            if interrupt.is_set() and self._has_travelled:
                with suppress(OSError):
                    self._stop_file.touch()

        try:
            with _polling(pass_on):
                yield
        finally:
            with suppress(OSError):
                self._stop_file.unlink()
            if self._scratch is not None:
                shutil.rmtree(self._scratch, ignore_errors=True)

    @contextmanager
    def following(self, interrupt: threading.Event) -> Iterator[None]:
        """In a launcher's process: hear of that signal."""
        with _polling(lambda: interrupt.set() if self._stop_file.exists() else None):
            yield


class PluginCallback(Callback):
    def on_multirun_start(self, config: DictConfig, **others: Any) -> None:
        """Ctrl-C reaches every process. If it killed an idle one of joblib's, joblib would kill the busy ones."""
        if config.hydra.launcher._target_.endswith("JoblibLauncher"):
            from joblib.parallel import LokyBackend, register_parallel_backend

            register_parallel_backend("loky", partial(LokyBackend, initializer=ignore_signals))

    def on_multirun_end(self, config: DictConfig, **others: Any) -> None:
        """Say what a plugin would only log, as Hydra's log is off."""
        if _has_plugin(config):
            folder = Path(config.hydra.sweep.dir)
            with suppress(OSError):
                if "optuna" in config.hydra.sweeper._target_:
                    print("\n" + (folder / "optimization_results.yaml").read_text(), end="")
            print(f"\nSweep:   {folder}")


def is_plugin(launcher_or_sweeper: Any) -> bool:
    return not launcher_or_sweeper._target_.startswith("hydra.")


def _has_plugin(config: DictConfig) -> bool:
    return is_plugin(config.hydra.launcher) or is_plugin(config.hydra.sweeper)


def _jobs_at_once(hydra: HydraConf, combinations: int) -> int:
    """On this machine. A Slurm job has an allocation of its own."""
    batch = OmegaConf.select(hydra.sweeper, "n_jobs") or OmegaConf.select(hydra.sweeper, "max_batch_size")
    batch = int(batch or combinations)
    launcher = hydra.launcher._target_.rpartition(".")[2]
    if launcher == "JoblibLauncher":
        from joblib import effective_n_jobs

        return min(batch, int(effective_n_jobs(hydra.launcher.n_jobs)))
    return batch if launcher == "LocalLauncher" else 1


def _new_folder() -> Path:
    from bdcg_dist.app.tasks import new_output

    return new_output("multirun")


@contextmanager
def _polling(look: Callable[[], object]) -> Iterator[None]:
    ended = threading.Event()

    def poll() -> None:
        while not ended.wait(_POLL_SECONDS):
            look()

    look()
    thread = threading.Thread(target=poll, name="sweep", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
