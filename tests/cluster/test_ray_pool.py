import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bdcg_dist import _notices
from bdcg_dist._errors import SolverError
from bdcg_dist.cluster.pool import Abandoned, WorkersLost
from bdcg_dist.solvers.choice import GUROBI_IF_AVAILABLE
from tests.cluster import tasks
from tests.cluster.tasks import all_workers, session_members, wait_until


def test_outcomes_come_in_the_order_of_their_items(pool):
    items = [np.full(size, size) for size in (300_000, *range(40))]
    assert pool.size == 2
    assert pool.map(tasks.echo, []) == []
    for outcome, item in zip(pool.map(tasks.echo, items), items, strict=True):
        np.testing.assert_array_equal(outcome, item)


def test_tasks_and_the_driver_get_writable_arrays(pool):
    frozen = np.arange(500_000.0)
    frozen.flags.writeable = False
    pool.share("array", frozen)
    assert pool.map(tasks.writable, [(frozen, frozen[:3])]) == [[True, True, True]]
    assert pool.map(tasks.shared, ["array"])[0].flags.writeable


def test_replacing_a_shared_value_empties_the_caches(pool):
    all_workers(pool, 2)
    pool.share("key", 1)
    pool.map(tasks.remember, ["x", "x"])
    pool.share("another key", 1)
    assert pool.map(tasks.remember, ["x", "x"]) == [True, True]
    pool.share("key", 2)
    assert pool.map(tasks.remember, ["x", "x"]) == [False, False]
    assert pool.map(tasks.shared, ["key", "key"]) == [2, 2]


def test_workers_have_one_thread_and_the_users_home(pool):
    assert pool.map(tasks.surroundings, [None]) == [(os.path.expanduser("~"), {1})]


def test_an_actor_has_a_name_and_tells_different_code_of_one_version_apart(pool, tmp_path):
    assert pool.map(tasks.actor_name, [None])[0].startswith("bdcg_dist worker ")
    ((before, after),) = pool.map(tasks.code_version_after_an_edit, [tmp_path])
    assert before != after and before.partition("+")[0] == after.partition("+")[0]


def test_a_tasks_error_reaches_the_driver_as_itself(pool):
    with pytest.raises(SolverError) as caught:
        pool.map(tasks.fail, ["the basis is singular"] * 5)
    assert str(caught.value) == "the basis is singular"
    assert pool.map(tasks.echo, [1, 2, 3]) == [1, 2, 3]


def test_no_task_waits_behind_a_long_one(pool, tmp_path):
    all_workers(pool, 2)
    # Item 6 ends only after all the others.
    items = [(tmp_path, item, 20 if item == 6 else 0) for item in range(20)]
    assert len(set(pool.map(tasks.sign_or_wait, items))) == 2
    assert len(list(tmp_path.iterdir())) == 20


def test_a_dead_workers_tasks_are_redone_with_the_shared_values(pool, notices, tmp_path):
    pool.share("factor", 3)
    items = [(tmp_path / "died" if value == 7 else None, value) for value in range(20)]
    assert pool.map(tasks.die_once, items) == [3 * value for value in range(20)]
    assert "Lost a worker" in notices[-1]
    all_workers(pool, 2)
    assert pool.map(tasks.shared, ["factor"] * 2) == [3, 3]


def test_an_abandoned_map_does_not_hold_up_the_next(pool, tmp_path, monkeypatch):
    monkeypatch.setattr(pool._dispatcher, "stale_seconds", 0.1)
    all_workers(pool, 2)
    endless = [(tmp_path, item, 99) for item in range(6)]
    with pytest.raises(Abandoned):
        pool.map(tasks.sign_or_wait, endless, stop=lambda: len(list(tmp_path.iterdir())) == 2)
    assert pool.map(tasks.echo, range(9)) == list(range(9))
    assert len(list(tmp_path.iterdir())) == 2


def test_a_task_that_kills_every_worker_is_given_up(pool, monkeypatch):
    monkeypatch.setattr(pool, "_most_deaths", 2)
    with pytest.raises(WorkersLost, match="died on the same task"):
        pool.map(tasks.die, [None])
    assert pool.map(tasks.echo, [1]) == [1]


def test_a_worker_without_a_gurobi_licence_uses_highs_and_the_driver_hears_of_it(pool, tmp_path):
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\n")
    item = (GUROBI_IF_AVAILABLE, tmp_path / "gurobi.lic")
    assert pool.map(tasks.back_end_without_licence, [item]) == ["HighsModel"]
    assert any(notice.startswith("On a worker: Gurobi is not available") for notice in _notices.collect())


def test_usage_counts_the_time_in_tasks_and_the_bytes_each_way(pool):
    all_workers(pool, 2)
    before = pool.usage
    pool.map(tasks.nap, [0.05] * 4)
    pool.map(tasks.echo, [bytes(100_000)])
    used = pool.usage - before
    assert used.tasks == 5 and 0.2 <= used.busy_seconds <= used.available_seconds
    assert 100_000 < used.bytes_sent < 102_000 and 100_000 < used.bytes_received < 102_000


def test_the_parts_of_a_pool_have_their_own_workers_and_values_and_give_the_workers_back(pool):
    both = all_workers(pool, 2)
    pool.share("key", "whole")
    before = pool.usage
    left, right = pool.split(2)
    left.share("key", "left")
    right.share("key", "right")
    assert (left.size, right.size) == (1, 1)
    assert sorted({*left.map(tasks.nap, [0] * 4)}) + sorted({*right.map(tasks.nap, [0] * 4)}) in (both, both[::-1])
    assert left.map(tasks.shared, ["key"]) + right.map(tasks.shared, ["key"]) == ["left", "right"]
    assert (left.usage.tasks, (pool.usage - before).tasks) == (5, 10)
    left.close()
    assert all_workers(right, 2) == both
    assert right.map(tasks.shared, ["key"] * 2) == ["right"] * 2
    right.close()
    assert pool.map(tasks.shared, ["key"] * 2) == ["whole"] * 2


def test_local_ray_is_started_again_if_it_dies_and_close_leaves_nothing(pool, notices):
    first = os.getsid(pool.map(tasks.nap, [0])[0])
    pool.share("key", "kept")
    os.killpg(first, signal.SIGKILL)
    assert pool.map(tasks.shared, ["key"] * 3) == ["kept"] * 3
    assert "Lost the connection to Ray" in notices[-1]
    second = os.getsid(pool.map(tasks.nap, [0])[0])
    folder = _folder_of(second)
    pool.close()
    assert session_members(first) == session_members(second) == []
    assert not folder.exists()


DRIVER = """
import os, signal, sys
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.cluster.connect import open_pool
from tests.cluster import tasks

caught, before = [], dict(os.environ)
for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, lambda number, frame: caught.append(number))
pool = open_pool(ClusterSettings(workers=1), print)
worker = pool.map(tasks.nap, [0])
os.killpg(0, signal.SIGINT)
os.killpg(0, signal.SIGTERM)
assert pool.map(tasks.nap, [0.2]) == worker and len(caught) == 2
assert "ray" not in sys.modules and dict(os.environ) == before
print(os.getsid(worker[0]), flush=True)
pool.map(tasks.nap, [600])
"""


def test_ray_outlasts_signals_to_the_drivers_group_but_not_the_driver():
    with subprocess.Popen([sys.executable, "-c", DRIVER], stdout=subprocess.PIPE, start_new_session=True) as driver:
        try:
            session = int(driver.stdout.readline())
            folder = _folder_of(session)
            assert len(session_members(session)) >= 4
        finally:
            driver.kill()
    wait_until(lambda: not session_members(session) and not folder.exists(), 60)


def _folder_of(relay):
    folder = Path(Path(f"/proc/{relay}/cmdline").read_text().split("\0")[-3])
    assert folder.is_dir()
    return folder
