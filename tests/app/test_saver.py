import threading

from bdcg_dist.app.saver import Saver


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


def test_a_failed_write_is_a_warning_and_later_writes_go_on():
    warnings, written, tried = [], [], threading.Event()

    def fail():
        tried.set()
        raise OSError("No space left on device")

    saver = Saver("plan", warnings.append)
    saver.submit(fail)
    assert tried.wait(60)
    saver.submit(lambda: written.append("plan"))
    saver.flush()
    assert written == ["plan"]
    assert len(warnings) == 1 and "No space left" in warnings[0]


def test_a_write_that_is_wanted_at_once_waits_out_no_pause(monkeypatch):
    monkeypatch.setattr("bdcg_dist.app.saver.URGENT_PAUSE", 1e12)
    first, second = threading.Event(), threading.Event()
    saver = Saver("plan", print)
    saver.submit(first.set)
    assert first.wait(60)
    saver.submit(second.set, urgent=True, at_once=True)
    assert second.wait(60)
    saver.stop()
