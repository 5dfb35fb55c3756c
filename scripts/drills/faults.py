"""Kill the driver with SIGKILL at random moments of a run, and check what is left and what `resume=true` makes of it.

    python scripts/drills/faults.py INSTANCE [--kills 20] [--checker "python my_checker.py"] [key=value ...]

Linux only. A kill takes half of --time-limit on average, and then --resume-limit.
"""

import argparse
import ctypes
import json
import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bdcg_dist import PlannerError, check, read_instance
from bdcg_dist.app.folder import CHECKPOINT
from bdcg_dist.cluster.checkpoint import read_checkpoint

PR_SET_CHILD_SUBREAPER = 36
SECONDS_TO_VANISH = 15.0
TOLERANCE = 1e-9


class Failure(Exception):
    pass


class Standing(NamedTuple):
    cost: float | None
    bound: float

    def __str__(self) -> str:
        return "no plan yet" if self.cost is None else f"cost {self.cost:,.0f}, bound {self.bound:,.0f}"


class Drill:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options, self.folder = options, folder
        self.instance = read_instance(options.instance)

    def kill_and_resume(self, output: Path, moment: float) -> str:
        run = self._start(output, f"time_limit={self.options.time_limit}")
        with suppress(subprocess.TimeoutExpired):
            status = run.wait(moment)
            raise Failure(f"the run ended by itself first, with status {status}: use a shorter --time-limit")
        run.kill()
        run.wait()
        expect_no_survivor()
        before = self._inspect(output)

        if status := self._start(output, f"time_limit={self.options.resume_limit}", "resume=true").wait():
            raise Failure(f"resume=true exited with status {status}")
        expect_no_survivor()
        after = self._inspect(output)
        if after.cost is None or (before.cost is not None and after.cost > before.cost * (1 + TOLERANCE)):
            raise Failure(f"the plan got worse: {before}, then {after}")
        if after.bound < before.bound * (1 - TOLERANCE):
            raise Failure(f"the bound got worse: {before}, then {after}")
        return f"{before}; resumed to {after}"

    def _start(self, output: Path, *keys: str) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-m", "bdcg_dist", f"instance.path={self.options.instance}", f"output={output}"]
        environment = {**os.environ, "MLFLOW_TRACKING_URI": f"sqlite:///{self.folder / 'mlflow.db'}"}
        with output.with_suffix(".log").open("a") as log:
            return subprocess.Popen(
                [*command, "gap=0", *keys, *self.options.keys], env=environment, stdout=log, stderr=log
            )

    def _inspect(self, output: Path) -> Standing:
        """Check whatever the folder has. The bound is the better of the summary's and the checkpoint's."""
        cost, bound = None, 0.0
        if any((output / name).exists() for name in ("cuts.csv", "loads.csv", "summary.json")):
            check(self.instance, output)
            self._ask_checker(output)
            summary = json.loads((output / "summary.json").read_text())
            cost, bound = summary["objective"], summary["lower_bound"]
        if (output / CHECKPOINT).exists():
            bound = max(bound, read_checkpoint(output / CHECKPOINT, self.instance.fingerprint)[0]["lower_bound"])
        return Standing(cost, bound)

    def _ask_checker(self, output: Path) -> None:
        if self.options.checker:
            command = [*shlex.split(self.options.checker), self.options.instance, output]
            verdict = subprocess.run(command, capture_output=True, text=True)
            if verdict.returncode:
                raise Failure(f"the checker refused the plan: {verdict.stdout}{verdict.stderr}")


def expect_no_survivor() -> None:
    """Orphans become this process's children, so none is left once there is no child to wait for."""
    deadline = time.monotonic() + SECONDS_TO_VANISH
    with suppress(ChildProcessError):
        while time.monotonic() < deadline:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                time.sleep(0.05)
        raise Failure(f"a process outlived its run by {SECONDS_TO_VANISH:g} s")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance", type=lambda text: Path(text).resolve())
    parser.add_argument("keys", nargs="*", help="more settings for every run")
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--time-limit", type=float, default=30.0, help="of the runs that are killed")
    parser.add_argument("--resume-limit", type=float, default=10.0, help="of the runs that resume")
    parser.add_argument("--checker", help="a further checker, run as: COMMAND INSTANCE PLAN")
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_intermixed_args()


def main() -> None:
    options = parse()
    if ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0):
        sys.exit("This system cannot hand orphans to the drill.")
    folder = Path(tempfile.mkdtemp(prefix="fault_drill_"))
    drill, rng, failures = Drill(options, folder), random.Random(options.seed), 0
    for kill in range(options.kills):
        # One moment from each equal share of the run, so that every phase gets its kills.
        moment = 0.9 * options.time_limit * (kill + rng.random()) / options.kills
        try:
            outcome = drill.kill_and_resume(folder / f"kill-{kill}", moment)
        except (Failure, PlannerError, OSError) as failure:
            outcome, failures = f"FAILED: {failure}", failures + 1
        print(f"SIGKILL at {moment:5.1f} s: {outcome}", flush=True)
    print(f"{options.kills - failures} passed, {failures} failed")
    if failures:
        sys.exit(f"The plans and logs are in {folder}.")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
