"""Kill the driver, actors and nodes of real runs with SIGKILL, and check that no plan is lost. Linux only.

    python scripts/drills/faults.py [INSTANCE] [--kills 100] [--checker "python my_checker.py"] [key=value ...]

Runs use a work limit on a Ray cluster on loopback. After every kill, the plan on disk must pass the checker and be no
worse than before. After the kill of an actor or a node, the run must report the loss, go on, and end with the very
plan of an undisturbed run. After the kill of the driver, its actors must end and `resume=true` must go on.
"""

import argparse
import itertools
import json
import random
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from loopback_cluster import NODES, Actor, LoopbackCluster

from bdcg_dist import PlannerError, check, read_instance
from bdcg_dist.app.folder import CHECKPOINT, snapshot
from bdcg_dist.cluster.checkpoint import read_checkpoint
from bdcg_dist.cluster.ray_pool import MOST_DEATHS
from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.generator.company import GeneratorSettings, generate

SCALE = 0.1
"""Of a generated two-week instance: several blocks, far beyond the exact solver, and checked in a moment."""
DRIVER_SHARE = 0.2
"""Of the kills. The others are of actors and nodes in turn, which take a third as long."""
KILLS_IN_A_ROW = MOST_DEATHS - 1
"""Of workers, before the run must show progress. After one more it may rightly give up on a task."""
PATIENCE = 300.0
"""Seconds to wait for anything. The first run may have to compile the kernels."""
MOST_IDLE_RUNS = 3
"""Runs in a row that may end before a kill can land."""
TOLERANCE = 1e-9

_ROW = re.compile(r" *\d+\.\d  (?P<step>\w+) ")
_NO_PROGRESS = ("working", "plan", "compiling")
"""Rows of the progress table that need no worker."""


class Failure(Exception):
    pass


class Standing(NamedTuple):
    cost: float = float("inf")
    bound: float = 0.0

    def __str__(self) -> str:
        return "no plan yet" if self.cost == float("inf") else f"cost {self.cost:,.0f}, bound {self.bound:,.0f}"


class Run:
    """A planner's process, and the lines that it has printed."""

    def __init__(self, command: list[str], log: Path) -> None:
        self.lines: list[str] = []
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        self._reader = threading.Thread(target=self._read, args=(log,), daemon=True)
        self._reader.start()

    def steps(self, since: int = 0) -> list[str]:
        rows = filter(None, map(_ROW.match, self.lines[since:]))
        return [row["step"] for row in rows if row["step"] not in _NO_PROGRESS]

    def line_with(self, text: str) -> int | None:
        return next((number for number, line in enumerate(self.lines) if text in line), None)

    def line_of_loss(self, process: int) -> int | None:
        return self.line_with(f"Lost a worker (process {process} ")

    def has_got_past(self, dead: Collection[int]) -> bool:
        """Whether it has reported the loss of these workers, and then ended a round."""
        lines = [line for line in map(self.line_of_loss, dead) if line is not None]
        return len(lines) == len(dead) and bool(self.steps(since=max(lines)))

    def lasts_until(self, condition: Callable[[], object], what: str) -> bool:
        """Wait for the condition; false if the run ends first."""
        wait_for(lambda: condition() or not self._reader.is_alive(), what)
        return self.process.poll() is None and self._reader.is_alive()

    def finish(self) -> None:
        self.lasts_until(lambda: False, "the end of the run")
        if status := self.process.wait():
            raise Failure(f"the run exited with status {status}")
        if self.line_with("(interrupted)") is not None:
            raise Failure("the run gave up")

    def close(self) -> None:
        self.process.kill()
        self.process.wait()

    def _read(self, log: Path) -> None:
        with log.open("a", buffering=1) as file:
            for line in self.process.stdout or ():
                self.lines.append(line)
                file.write(line)


class Drill:
    def __init__(self, options: argparse.Namespace, folder: Path, cluster: LoopbackCluster) -> None:
        self._options, self._folder, self._cluster = options, folder, cluster
        size = GeneratorSettings(periods=2, scale=options.scale)
        self._tables = options.instance or write_instance(generate(size), folder / "instance")
        self._instance = read_instance(self._tables)
        self._rng = random.Random(options.seed)
        self._outputs = (folder / f"run-{number}" for number in itertools.count())
        self._worker_kinds = itertools.cycle(("actor", "node"))
        self._began = time.monotonic()
        self._last_checked = b""
        self.passed: Counter[str] = Counter()

    def run_undisturbed(self) -> None:
        """It gives the plan to compare with, and the steps to spread the driver's kills over."""
        self._reference = next(self._outputs)
        with closing(self._start(self._reference)) as run:
            run.finish()
        self._steps = list(dict.fromkeys(run.steps()))
        self._say(f"Undisturbed: {self._inspect(self._reference, Standing())}; steps {', '.join(self._steps)}")

    def kill_workers(self, most: int) -> None:
        """In one run, as fast as workers come back. Only a kill that the run reports and gets past is counted."""
        output, standing = next(self._outputs), Standing()
        kinds: dict[int, str] = {}
        with closing(self._start(output)) as run:
            run.lasts_until(run.steps, "the first round")
            while len(kinds) < most and (victim := self._next_victim(run, kinds)) is not None:
                kind = kinds[victim.process] = next(self._worker_kinds)
                (self._cluster.kill_node if kind == "node" else self._cluster.kill_actor)(victim)
                standing = self._inspect(output, standing)
                self._say(f"{kind} killed after {run.steps()[-1]}: {standing}")
                if len(kinds) % KILLS_IN_A_ROW == 0:
                    run.lasts_until(lambda: run.has_got_past(kinds), "progress after the loss of workers")
            run.finish()
        self._inspect(output, standing)
        for name in ("cuts.csv", "loads.csv"):
            if (output / name).read_bytes() != (self._reference / name).read_bytes():
                raise Failure(f"{output / name} differs from that of the undisturbed run")
        self.passed.update(kind for process, kind in kinds.items() if run.line_of_loss(process) is not None)
        self._say(f"The run ended with the undisturbed plan. {self.passed.total()} kills have passed.")

    def kill_drivers(self, most: int) -> None:
        """One run, killed while it starts and then in each step, and resumed each time. At last it runs to its end."""
        output, standing, kills = next(self._outputs), Standing(), 0
        moments = range(-1, len(self._steps) - 1)  # The run is over before a kill after its last step could land.
        targets = sorted(self._rng.sample(moments, min(most, len(moments))))
        for target in targets:
            with closing(self._start(output, "resume=true")) as run:
                if not self._reaches(run, target):
                    run.finish()
                    break
            wait_for(lambda: not self._cluster.actors(), "the end of the dead driver's actors")
            self._expect_resumed(run, standing)
            standing, kills = self._inspect(output, standing), kills + 1
            self._say(f"driver killed after {['its start', *run.steps()][-1]}: {standing}")
        else:
            with closing(self._start(output, "resume=true", f"work_limit={self._options.work_limit / 8}")) as run:
                run.finish()
        self._expect_resumed(run, standing)
        self._say(f"Resumed to the end: {self._inspect(output, standing)}")
        self.passed["driver"] += kills

    def _next_victim(self, run: Run, dead: Collection[int]) -> Actor | None:
        """The oldest actor that is running a task, once there is one; None if the run ends first."""
        found: list[Actor] = []

        def look() -> bool:
            found[:] = [actor for actor in self._cluster.actors(in_task=True) if actor.process not in dead]
            return bool(found)

        return found[0] if run.lasts_until(look, "a worker") else None

    def _reaches(self, run: Run, target: int) -> bool:
        """Wait until a random moment just after the run shows this step or a later one; for -1, after it begins."""
        later = set(self._steps[target:])
        if target < 0:
            is_there = run.lasts_until(lambda: run.line_with("Method ") is not None, "the start")
        else:
            is_there = run.lasts_until(lambda: later & set(run.steps()), f"the step {self._steps[target]}")
        moment = time.monotonic() + self._rng.uniform(0, 0.5)
        return is_there and run.lasts_until(lambda: time.monotonic() > moment, "the moment")

    def _expect_resumed(self, run: Run, before: Standing) -> None:
        if before != Standing() and run.line_with("Resuming from") is None:
            raise Failure("resume=true did not take up the plan that was there")

    def _start(self, output: Path, *keys: str) -> Run:
        own = [f"instance.path={self._tables}", f"output={output}", f"work_limit={self._options.work_limit}", "gap=0"]
        own += ["cluster=attach", f"cluster.address={self._cluster.address}", f"cluster.workers={NODES}"]
        own += ["solver=highs", "tracking.enabled=false", "progress.details=true"]
        return Run([sys.executable, "-m", "bdcg_dist", *own, *self._options.keys, *keys], output.with_suffix(".log"))

    def _inspect(self, output: Path, before: Standing) -> Standing:
        """Check whatever the folder has. The bound is the better of the summary's and the checkpoint's."""
        cost, bound = Standing()
        if (plan := self._copy_of_plan(output)) is not None:
            summary = json.loads((plan / "summary.json").read_text())
            cost, bound = check(self._instance, plan).objective, summary["lower_bound"]
            if abs(cost - summary["objective"]) > TOLERANCE * cost:
                raise Failure(f"the plan costs {cost}, and its summary says {summary['objective']}")
            self._ask_checker(plan)
        if (output / CHECKPOINT).exists():
            bound = max(bound, read_checkpoint(output / CHECKPOINT, self._instance.fingerprint)[0]["lower_bound"])
        now = Standing(cost, bound)
        if cost > before.cost * (1 + TOLERANCE) or bound < before.bound * (1 - TOLERANCE):
            raise Failure(f"the plan or the bound got worse: {before}, then {now}")
        return now

    def _copy_of_plan(self, output: Path) -> Path | None:
        """A run that goes on soon replaces its plan, so the copy is taken again if that happened meanwhile."""
        copy = self._folder / "checked"
        while any((output / name).exists() for name in ("cuts.csv", "loads.csv", "summary.json")):
            shutil.rmtree(copy, ignore_errors=True)
            copy.mkdir()
            source = snapshot(output)
            try:
                for file in (*source.glob("*.csv"), source / "summary.json"):
                    shutil.copyfile(file, copy / file.name)
            except FileNotFoundError:
                if source == snapshot(output):
                    raise
            if source == snapshot(output):
                return copy
        return None

    def _ask_checker(self, plan: Path) -> None:
        content = b"".join(file.read_bytes() for file in sorted(plan.iterdir()))
        if self._options.checker and content != self._last_checked:
            self._last_checked = content
            command = [*shlex.split(self._options.checker), self._tables, plan]
            verdict = subprocess.run(command, capture_output=True, text=True)
            if verdict.returncode:
                raise Failure(f"the checker refused the plan: {verdict.stdout}{verdict.stderr}")

    def _say(self, text: str) -> None:
        print(f"{time.monotonic() - self._began:6.1f} s  {text}", flush=True)


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"waited {PATIENCE:g} s in vain for {what}")
        time.sleep(0.05)


def repeat(drill: Drill, kill: Callable[[int], None], total: int) -> None:
    """Until this many kills have passed."""
    idle_runs = 0
    while (left := total - drill.passed.total()) > 0:
        kill(left)
        idle_runs = idle_runs + 1 if total - drill.passed.total() == left else 0
        if idle_runs >= MOST_IDLE_RUNS:
            raise Failure("no kill lands while a run needs its workers: raise --work-limit, or lower --scale")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*", help="the tables (by default generated), and settings for every run")
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--scale", type=float, default=SCALE, help="of the generated instance")
    parser.add_argument("--work-limit", type=float, default=8.0, help="of each run")
    parser.add_argument("--checker", help="a further checker, run as: COMMAND INSTANCE PLAN")
    parser.add_argument("--seed", type=int, default=0, help="of the moments at which the driver is killed")
    options = parser.parse_intermixed_args()
    options.keys = [word for word in options.words if "=" in word]
    options.instance = next((Path(word).resolve() for word in options.words if "=" not in word), None)
    return options


def main() -> None:
    options, folder = parse(), Path(tempfile.mkdtemp(prefix="fault_drill_"))
    with closing(LoopbackCluster()) as cluster:
        drill = Drill(options, folder, cluster)
        try:
            drill.run_undisturbed()
            repeat(drill, drill.kill_workers, options.kills - round(DRIVER_SHARE * options.kills))
            repeat(drill, drill.kill_drivers, options.kills)
        except (Failure, PlannerError, OSError) as failure:
            sys.exit(f"FAILED after {drill.passed.total()} kills: {failure}. The plans and logs are in {folder}.")
    by_kind = ", ".join(f"{kind} {count}" for kind, count in sorted(drill.passed.items()))
    print(f"{drill.passed.total()} of {options.kills} kills passed ({by_kind}).")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
