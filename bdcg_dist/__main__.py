"""`python -m bdcg_dist`."""

import gc
import os
import sys
import threading
import time
from contextlib import suppress

from bdcg_dist.app.signals import catching
from bdcg_dist.cluster.limits import collect_garbage_less_often


def main() -> None:
    began = time.monotonic() - time.process_time()  # The interpreter's own start counts toward the time limit.
    interrupt = threading.Event()
    collect_garbage_less_often()
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # The cores belong to the workers.
        os.environ.setdefault(name, "1")
    with catching(interrupt):
        from bdcg_dist.app.command import run_command

        status = run_command(began, interrupt)
        if any(thread.name.startswith(("engine", "stand-in")) for thread in threading.enumerate()):
            # A solver that is still in native code can crash or hang the interpreter's own shutdown.
            with suppress(OSError):
                sys.stdout.flush()
            os._exit(status)
    gc.freeze()  # Or the interpreter spends most of a second on collecting what it is about to give back.
    sys.exit(status)


if __name__ == "__main__":
    main()
