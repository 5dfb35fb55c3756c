import os
import signal
import time
from contextlib import closing

import pytest

from bdcg_dist._errors import SolverError
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.cluster.connect import open_pool
from bdcg_dist.cluster.pool import Abandoned
from tests.cluster import tasks
from tests.cluster.test_states import STATE_BYTES, Trial


def test_the_driver_works_until_an_actor_is_up_and_then_passes_its_states_on():
    notices = []
    with closing(open_pool(ClusterSettings(workers=1), notices.append, stands_in=True)) as pool:
        relay = pool._dispatcher._relay._process
        relay.send_signal(signal.SIGSTOP)
        for value in ("first", "second"):
            pool.share("key", value)
            assert pool.map(tasks.shared, ["key"] * 3) == [value] * 3
        with pytest.raises(SolverError, match="no luck"):
            pool.map(tasks.fail, ["no luck"])
        trial = Trial(pool)
        assert set(trial.stir()) == {os.getpid()}
        deadline = time.monotonic() + 0.05
        with pytest.raises(Abandoned):
            trial.stir(0.05, stop=lambda: time.monotonic() > deadline)
        trial.stir()
        assert pool.usage.bytes_sent + pool.usage.bytes_received < STATE_BYTES

        relay.send_signal(signal.SIGCONT)
        tasks.wait_until(lambda: os.getpid() not in trial.stir(0.01))
        tasks.wait_until(lambda: len(pool.workers(with_stand_in=True)) == 1)
        trial.fetch()
        assert pool.map(tasks.shared, ["key"]) == ["second"] and notices == []
