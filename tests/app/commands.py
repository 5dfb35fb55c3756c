"""Running the command line: in this process where that shows as much, since a new one costs seconds."""

import json
import subprocess
import sys
import threading
import time
from pathlib import Path

from bdcg_dist.app.command import run_command

QUICK = ("cluster=inline", "solver=highs", "tracking.enabled=false")


def command(*arguments):
    """The exit status."""
    before, sys.argv = sys.argv, ["bdcg_dist", *map(str, arguments)]
    try:
        return run_command(time.monotonic(), threading.Event())
    finally:
        sys.argv = before


def launch(*arguments, prelude=""):
    """`python -m bdcg_dist`, after `prelude` if there is one, with both streams on `stdout`."""
    main = f"{prelude}\nimport runpy; runpy.run_module('bdcg_dist', run_name='__main__')"
    return subprocess.Popen(
        [sys.executable, *(["-c", main] if prelude else ["-m", "bdcg_dist"]), *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def summary_of(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def wait_for(process, condition):
    while not condition():
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.02)
