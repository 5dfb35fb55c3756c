"""Run the whole command on instances, one after another, and print a table of what it reached.

    python scripts/benchmarks/solve.py t1:90 t8:300 fine-t2:180 path/to/tables:600 [--seeds N] [key=value ...]

Each argument is an instance and its time limit. `t1` to `t8` are generated, with the name of another family in front
and a scale behind, as in `plain-t2x0.1`. With `--seeds 3`, three are drawn, or a folder is solved with three seeds, and
the row of the median gap comes last. Memory is the peak of all the run's processes together, and of the driver alone
(Linux). Use a quiet machine.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

COLUMNS = (
    "instance | limit, s | seconds | plan on disk, s | cost | bound | gap | status | patterns | trim | fill | "
    "memory, GB | driver, GB | workers busy | traffic, MB | Phase 1, s"
)


def instance_keys(name: str, seed: int) -> list[str]:
    if generated := re.fullmatch(r"(?:([a-z]+)-)?t(\d+)(?:x([\d.]+))?", name):
        keys = {"family": generated[1] or "standard", "periods": generated[2], "scale": generated[3] or 1, "seed": seed}
        return [f"instance.{key}={value}" for key, value in keys.items()]
    return [f"instance.path={Path(name).resolve()}", f"seed={seed}"]


def memory_of(process: int) -> float:
    """In GB, with its descendants, and shared pages counted once."""
    own, children = 0.0, []
    with suppress(OSError, IndexError):
        own = int(re.findall(r"^Pss: +(\d+)", Path(f"/proc/{process}/smaps_rollup").read_text(), re.M)[0]) / 2**20
        for listing in Path(f"/proc/{process}/task").glob("*/children"):
            children += map(int, listing.read_text().split())
    return own + sum(map(memory_of, children))


def peak_of(process: int) -> float:
    """In GB, without its descendants."""
    with suppress(OSError, IndexError):
        return int(re.findall(r"^VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text(), re.M)[0]) / 2**20
    return 0.0


def stored_cost(folder: Path) -> float:
    try:
        return float(json.loads((folder / "summary.json").read_text())["objective"])
    except OSError:
        return float("inf")


def measure(name: str, limit: str, keys: list[str], folder: Path) -> tuple[float, str]:
    """The gap, and the table's row. `plan on disk` is when the output first held a plan within 10% of the bound."""
    command = [sys.executable, "-m", "bdcg_dist", f"time_limit={limit}", "output=plan", *keys]
    folder.mkdir(parents=True)
    began, peak, driver, stored = time.monotonic(), 0.0, 0.0, []
    with (folder / "log.txt").open("w") as log, subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as run:
        while run.poll() is None:
            peak, driver = max(peak, memory_of(run.pid)), max(driver, peak_of(run.pid))
            stored.append((time.monotonic() - began, stored_cost(folder / "plan")))
            with suppress(subprocess.TimeoutExpired):
                run.wait(2.0)
    seconds = time.monotonic() - began
    if run.returncode:
        sys.exit((folder / "log.txt").read_text())
    summary = json.loads((folder / "plan" / "summary.json").read_text())
    usable = next((f"{when:.0f}" for when, cost in stored if cost <= 1.1 * summary["lower_bound"]), "at the end")
    quality, workers = summary["quality"], summary["workers"]
    cells = [Path(name).name, limit, f"{seconds:.0f}", usable, f"{summary['objective']:,.0f}"]
    cells += [f"{summary['lower_bound']:,.0f}", f"{summary['gap']:.2%}", summary["status"], f"{quality['patterns']:,}"]
    cells += [f"{quality['trim_loss']:.2%}", f"{quality['vehicle_fill']:.0%}", f"{peak:.1f}", f"{driver:.1f}"]
    cells += [f"{workers['busy_share']:.0%}", f"{(workers['bytes_sent'] + workers['bytes_received']) / 1e6:,.0f}"]
    return summary["gap"], " | ".join([*cells, f"{summary['seconds']['phase1']:.0f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="+", metavar="INSTANCE:LIMIT or KEY=VALUE")
    parser.add_argument("--output", type=Path, help="a new folder in which to keep the plans and logs")
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_intermixed_args()
    keys = [word for word in options.words if "=" in word]
    print(f"| {COLUMNS} |\n|{'---|' * (COLUMNS.count('|') + 1)}")
    with tempfile.TemporaryDirectory() as scratch:
        for word in (word for word in options.words if word not in keys):
            name, _, limit = word.rpartition(":")
            rows = []
            for seed in range(options.seeds):
                folder = (options.output or Path(scratch)) / f"{Path(name).name}-{limit}-{seed}"
                rows.append(measure(name, limit, [*instance_keys(name, seed), *keys], folder))
                print(f"| {rows[-1][1]} |", flush=True)
            if len(rows) > 1:
                print(f"| median: {sorted(rows)[len(rows) // 2][1]} |", flush=True)


if __name__ == "__main__":
    main()
