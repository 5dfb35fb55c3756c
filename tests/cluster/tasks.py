"""Tasks for the pool's tests, in a module that workers can import, and a few looks at the processes they run in."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from bdcg_dist._errors import SolverError


def echo(worker, item):
    return item


def nap(worker, seconds):
    time.sleep(seconds)
    return os.getpid()


def shared(worker, key):
    return worker.shared[key]


def remember(worker, key):
    """Whether this worker had met the key."""
    known = key in worker.cache
    worker.cache[key] = True
    return known


def writable(worker, arrays):
    return [array.flags.writeable for array in (*arrays, worker.shared["array"])]


def fail(worker, message):
    raise SolverError(message)


def die_once(worker, item):
    """Kill the first worker that meets the marker's path."""
    marker, value = item
    if marker is not None and not marker.exists():
        marker.touch()
        die(worker, None)
    return value * worker.shared["factor"]


def die(worker, item):
    os.kill(os.getpid(), signal.SIGKILL)


def sign_or_wait(worker, item):
    """Sign the folder; or, given a count, wait until so many have signed."""
    folder, name, count = item
    (folder / str(name)).touch()
    wait_until(lambda: len(list(folder.iterdir())) >= count)
    return os.getpid()


def surroundings(worker, item):
    from threadpoolctl import threadpool_info

    return os.path.expanduser("~"), {library["num_threads"] for library in threadpool_info()}


def located(worker, item):
    """The node and process that ran a task, and its outcome."""
    import ray

    task, inner = item
    return ray.get_runtime_context().get_node_id(), os.getpid(), task(worker, inner)


def actor_name(worker, item):
    import ray

    return ray.get_runtime_context().get_actor_name()


def code_version_after_an_edit(worker, folder):
    """Before and after. This runs on a worker, which has Ray loaded."""
    from bdcg_dist.cluster.actor import code_version

    (folder / "module.py").write_text("answer = 1")
    before = code_version(folder)
    (folder / "module.py").write_text("answer = 2")
    return before, code_version(folder)


def back_end_without_licence(worker, item):
    """The kind of model that this worker gets for a solver, when its licence file is no good."""
    from bdcg_dist.solvers.choice import new_model

    solver, licence_file = item
    os.environ["GRB_LICENSE_FILE"] = str(licence_file)
    return type(new_model(solver)).__name__


def stir(worker, state, item):
    """A state's task, whose outcome depends on every item that the state has had, and on their order."""
    value, seconds, marker = item
    time.sleep(seconds)
    if marker is not None and not marker.exists():
        marker.touch()
        die(worker, None)
    state = (state * 31 + value) % 1_000_003
    return state, (int(state.sum()), os.getpid())


def refuse(worker, state, is_refused):
    if is_refused:
        raise SolverError("refused")
    return state + 1, None


def die_with(worker, state, item):
    die(worker, item)


def states_held(worker, item):
    time.sleep(0.02)
    return len(worker.states)


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def all_workers(pool, count):
    """The process ids of this many workers, once they are up."""
    found = set()

    def are_up():
        found.clear()
        found.update(pool.map(nap, [0.02] * count))
        return len(found) == count

    wait_until(are_up)
    return sorted(found)


def session_members(session):
    """The live processes of a session."""
    members = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, _, member_of = status.read_text().rpartition(")")[2].split()[:4]
            if int(member_of) == session and state != "Z":
                members.append(int(status.parent.name))
    return members
