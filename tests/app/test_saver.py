import threading
import time

import pytest

from bdcg_dist.app.saver import Pace, Saver

NEVER = Pace(1e9, 1e9, 1e9)


def test_the_first_write_comes_unasked_and_only_the_latest_of_those_that_wait():
    written, started, go_on = [], threading.Event(), threading.Event()
    saver = Saver("plan", warn=written.append)
    saver.submit(lambda: (started.set(), go_on.wait(), written.append(1)))
    assert started.wait(60)
    for number in (2, 3, 4):
        saver.submit(lambda number=number: written.append(number))
    go_on.set()
    saver.flush()
    assert written == [1, 4]


def test_a_failed_write_is_a_warning_and_the_thread_goes_on_to_later_writes():
    warnings, tried, written = [], threading.Event(), threading.Event()

    def fail():
        tried.set()
        raise OSError("No space left on device")

    saver = Saver("plan", warnings.append, Pace(0, 0, 0))
    saver.submit(fail)
    assert tried.wait(60)
    saver.submit(written.set)
    assert written.wait(10)  # With no flush, which would write on this thread.
    saver.stop()
    assert len(warnings) == 1 and "No space left" in warnings[0]


def after_a_slow_write(pace):
    began, saver = threading.Event(), Saver("plan", print, pace)
    saver.submit(lambda: (began.set(), time.sleep(0.01)))
    assert began.wait(60)
    return saver


@pytest.mark.parametrize(("urgent", "least"), [(False, 0.25), (True, 0.04)])
def test_the_next_write_waits_many_times_as_long_as_the_last_one_took(urgent, least):
    began, written = time.monotonic(), threading.Event()
    saver = after_a_slow_write(Pace())
    saver.submit(written.set, urgent)
    assert written.wait(60) and time.monotonic() - began >= least
    saver.stop()


@pytest.mark.parametrize("hurried", [False, True])
def test_a_write_that_is_wanted_at_once_waits_out_no_pause(hurried):
    saver, written = after_a_slow_write(NEVER), threading.Event()
    saver.submit(written.set, urgent=True)
    assert not written.wait(0.05)
    saver.hurry() if hurried else saver.submit(written.set, at_once=True)
    assert written.wait(10)
    saver.stop()
