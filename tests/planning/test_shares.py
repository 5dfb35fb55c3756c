import time

import pytest

from bdcg_dist._settings import Settings
from bdcg_dist.planning.shares import Shares


def test_time_that_a_solve_leaves_goes_to_the_later_ones():
    shares = Shares(Settings(), time.monotonic() + 6e6, [3, 2, 1])
    assert [shares.next().time_limit for _ in range(3)] == pytest.approx([3e6, 4e6, 6e6], rel=1e-3)


def test_work_is_shared_without_a_look_at_the_clock():
    shares = Shares(Settings(work_limit=12), time.monotonic() - 1, [3, 2, 1])
    assert [shares.next().work_limit for _ in range(3)] == [6, 4, 2] and not shares.is_over()
