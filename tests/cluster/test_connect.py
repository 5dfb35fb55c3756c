import tempfile
from pathlib import Path

import pytest

from bdcg_dist._errors import InputError, PlannerError
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.cluster.connect import open_pool
from tests.cluster import tasks


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (ClusterSettings("slurm"), "local, attach or inline"),
        (ClusterSettings(workers=0), "cluster.workers"),
        (ClusterSettings(patience=-1), "cluster.patience"),
        (ClusterSettings(address="head:6379"), "cluster=attach"),
    ],
)
def test_a_wrong_setting_is_named(settings, named):
    with pytest.raises(InputError, match=named):
        open_pool(settings, print)


def test_a_pool_that_was_never_needed_leaves_nothing(monkeypatch):
    with tempfile.TemporaryDirectory(dir="/tmp") as root:
        monkeypatch.setattr(tempfile, "tempdir", root)
        pool = open_pool(ClusterSettings(workers=3), print)
        assert pool.size == 3
        assert len(list(Path(root).iterdir())) == 1
        pool.close()
        assert list(Path(root).iterdir()) == []
    with pytest.raises(PlannerError, match="closed"):
        pool.map(tasks.echo, [1])


def test_attaching_to_something_that_is_no_address_says_what_to_check():
    pool = open_pool(ClusterSettings("attach", address="127.0.0.1:port", patience=300), print)
    with pytest.raises(InputError, match=r"could not join the Ray cluster at 127\.0\.0\.1:port.*cluster\.address"):
        pool.map(tasks.echo, [1])
    pool.close()
