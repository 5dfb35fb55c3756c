"""`python -m bdcg_dist`."""

import os
import sys
import threading
import time
from contextlib import suppress

from bdcg_dist.app.signals import catching


def main() -> None:
    began = time.monotonic() - time.process_time()  # The interpreter's own start counts toward the time limit.
    interrupt = threading.Event()
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # The cores belong to the workers.
        os.environ.setdefault(name, "1")
    with catching(interrupt):
        from bdcg_dist.app.command import run_command

        status = run_command(began, interrupt)
        if any(thread.name == "engine" for thread in threading.enumerate()):
            # A solver that is still in native code can crash or hang the interpreter's own shutdown.
            with suppress(OSError):
                sys.stdout.flush()
            os._exit(status)
    sys.exit(status)


if __name__ == "__main__":
    main()
