"""Whole solves on a real Ray cluster on loopback: a head without CPUs, and two nodes with one each."""

import os
import signal
import tempfile
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from bdcg_dist._settings import METHODS, ClusterSettings, Settings
from bdcg_dist.cluster.connect import open_pool
from bdcg_dist.cluster.launch import ray_environment
from bdcg_dist.cluster.pool import Abandoned, InlinePool, WorkersLost
from bdcg_dist.cluster.states.calls import serve_call
from bdcg_dist.generator.company import GeneratorSettings, generate
from bdcg_dist.methods.budget import Budget
from bdcg_dist.methods.engine import run
from bdcg_dist.methods.events import Notice, Round
from bdcg_dist.methods.job import Job
from bdcg_dist.model.checker import check_plan
from tests.cluster import tasks
from tests.support import random_instance

HEAD = {"num_cpus": 0, "include_dashboard": False, "include_log_monitor": False, "no_monitor": True}
TINY = random_instance(3)
SEVERAL_BLOCKS = generate(GeneratorSettings(periods=2, scale=0.06))


class Nodes:
    """The cluster, and a pool on it that notes where each kind of task ran."""

    def __init__(self, cluster, pool, notices):
        self.cluster, self.pool, self.notices = cluster, pool, notices
        self.ran_on = defaultdict(set)

    def __getattr__(self, name):
        return getattr(self.pool, name)

    def map(self, task, items, stop=None):
        located = self.pool.map(tasks.located, [(task, item) for item in items], stop)
        if len(items) > 1:
            self.ran_on[task].update(node for node, _, _ in located)
        return [outcome for _, _, outcome in located]

    def map_on(self, task, items, stop=None):
        located = self.pool.map_on(tasks.located, {handle: (task, item) for handle, item in items.items()}, stop)
        self.ran_on[task].update(node for node, _, _ in located.values())
        return {handle: outcome for handle, (_, _, outcome) in located.items()}

    def restore(self):
        """Return the worker's process on each of two nodes."""
        while len(self.cluster.worker_nodes) < 2:
            self.cluster.add_node(wait=False, num_cpus=1, include_log_monitor=False)
        alive, found = {node.node_id for node in self.cluster.worker_nodes}, {}

        def both_work():
            found.update(place[:2] for place in self.pool.map(tasks.located, [(tasks.nap, 0.02)] * 2))
            return alive <= set(found)

        tasks.wait_until(both_work)
        return {node: found[node.node_id] for node in self.cluster.worker_nodes}

    def strike(self):
        """Kill the actor of one node, and remove the other node."""
        (_, actor), (node, _) = self.restore().items()
        os.kill(actor, signal.SIGKILL)
        self.cluster.remove_node(node, allow_graceful=False)


@pytest.fixture(scope="module")
def nodes():
    with (
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder,
        pytest.MonkeyPatch.context() as patch,
    ):
        for name, value in ray_environment(Path(folder), local=True).items():
            patch.setenv(name, value)
        patch.setenv("RAY_health_check_period_ms", "300")  # By default Ray takes 15 s to give up on a node.
        patch.setenv("RAY_health_check_initial_delay_ms", "500")
        from ray._private import ray_constants
        from ray.cluster_utils import Cluster

        patch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", False)  # Another test may have imported Ray already.
        handler, notices = signal.getsignal(signal.SIGTERM), []
        cluster = Cluster(initialize_head=True, head_node_args=HEAD)
        try:
            settings = ClusterSettings("attach", address=cluster.address, patience=300)
            with closing(open_pool(settings, notices.append)) as pool:
                yield Nodes(cluster, pool, notices)
        finally:
            for node in cluster.list_all_nodes()[::-1]:
                node.kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
            signal.signal(signal.SIGTERM, handler)


def solve(instance, method, pool, emit=lambda event: None):
    settings = Settings(METHODS[method], solver="highs", work_limit=3, gap=0.0)
    job = Job(instance, settings, pool, Budget(settings.work_limit, counts_work=True), emit)
    run(job)
    assert check_plan(instance, job.plan).objective == pytest.approx(job.objective, rel=1e-12)
    return job


def assert_same_outcome(job, other):
    assert (job.objective, job.lower_bound, job.root_lp) == (other.objective, other.lower_bound, other.root_lp)
    np.testing.assert_equal(job.plan, other.plan)


def test_the_pool_grows_with_the_cluster(nodes):
    assert len(set(nodes.restore().values())) == 2
    assert nodes.size == 2


def test_the_cpus_of_another_job_are_not_counted_and_the_wait_is_explained(nodes):
    nodes.restore()
    notices = []
    with closing(open_pool(ClusterSettings("attach", address=nodes.cluster.address), notices.append)) as late:
        late.request(8)
        assert late.size == 1
        with pytest.raises(Abandoned):
            late.map(tasks.echo, [1], stop=lambda: bool(notices))
    assert "no free CPU" in notices[0]


def test_all_three_subproblems_run_on_both_nodes(nodes):
    from bdcg_dist.methods.bdcg.fan_out import cost_chains, price_lanes, price_runs

    nodes.restore()
    job = solve(TINY, "bdcg_dp", nodes)
    assert [len(nodes.ran_on[task]) for task in (price_runs, price_lanes, cost_chains)] == [2, 2, 2]
    assert job.root_lp is not None
    assert_same_outcome(job, solve(TINY, "bdcg_dp", InlinePool()))


def test_blocks_run_on_both_nodes_and_any_number_of_workers_gives_one_plan(nodes):
    nodes.restore()
    nodes.ran_on.clear()
    with closing(open_pool(ClusterSettings(workers=1), print, stands_in=True)) as one_worker:
        jobs = [solve(SEVERAL_BLOCKS, "bdcg_blocks", pool) for pool in (InlinePool(), nodes, one_worker)]
    assert serve_call in nodes.ran_on and all(len(places) == 2 for places in nodes.ran_on.values())
    for job in jobs[1:]:
        assert_same_outcome(job, jobs[0])


@pytest.mark.parametrize(
    ("instance", "method", "steps"),
    [(TINY, "bdcg_dp", ["phase1", "rounding"]), (SEVERAL_BLOCKS, "bdcg_blocks", ["patterns", "rounding"])],
    ids=["bdcg_dp", "bdcg_blocks"],
)
def test_a_killed_actor_and_a_removed_node_in_each_phase_change_nothing(nodes, instance, method, steps):
    ahead = list(steps)

    def strike_in_each_phase(event):
        if isinstance(event, Round) and event.step in ahead:
            ahead.remove(event.step)
            nodes.strike()

    nodes.notices.clear()
    job = solve(instance, method, nodes, strike_in_each_phase)
    assert ahead == []
    assert sum("Lost a worker" in notice for notice in nodes.notices) >= 2 * len(steps) - 1
    assert_same_outcome(job, solve(instance, method, InlinePool()))


def test_with_no_worker_left_the_run_ends_with_its_plan_and_says_why(nodes, monkeypatch):
    monkeypatch.setattr(nodes.pool._dispatcher, "patience", 0.5)
    for node in list(nodes.cluster.worker_nodes):
        nodes.cluster.remove_node(node, allow_graceful=False)
    with pytest.raises(WorkersLost, match="none came back"):
        tasks.wait_until(lambda: not nodes.map(tasks.nap, [0.1]))
    events = []
    solve(TINY, "bdcg_dp", nodes, events.append)
    assert any(isinstance(event, Notice) and "No worker is left" in event.message for event in events)
