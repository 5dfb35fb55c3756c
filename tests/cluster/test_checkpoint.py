import math
import resource
from pathlib import Path

import numpy as np
import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.cluster import checkpoint
from bdcg_dist.cluster.checkpoint import read_checkpoint, write_checkpoint

HEADER = {"method": {"name": "bdcg_dp"}, "lower_bound": 1234.5, "root_lp": None}
STATE = {
    "columns/start": np.array([0, 2, 5]),
    "prices": np.array([[0.5, math.nan], [math.inf, -1.0], [3.0, 4.0]]).T,
    "active": np.array([True, False, True]),
    "small": np.arange(6, dtype=np.int32)[::2],
    "round": np.array(7),
    "cuts": np.zeros((0, 8)),
}


@pytest.fixture
def path(tmp_path):
    write_checkpoint(tmp_path / "checkpoint.arrow", "abc", HEADER, STATE)
    return tmp_path / "checkpoint.arrow"


def assert_intact(path):
    header, state = read_checkpoint(path, "abc")
    assert header == HEADER
    assert list(state) == list(STATE)
    for name, array in state.items():
        np.testing.assert_array_equal(array, STATE[name], strict=True)
        assert array.flags.writeable and array.flags.c_contiguous


def test_every_array_comes_back_with_its_shape_and_type(path):
    assert_intact(path)


def test_a_stored_file_of_format_1_still_reads():
    assert_intact(Path(__file__).with_name("checkpoint_v1.arrow"))


def test_a_header_alone_is_a_checkpoint(path):
    write_checkpoint(path, "abc", HEADER, {})
    assert read_checkpoint(path, "abc") == (HEADER, {})


def test_another_instance_is_refused(path):
    with pytest.raises(InputError, match="another instance"):
        read_checkpoint(path, "xyz")


def test_a_newer_format_is_refused(path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(checkpoint, "FORMAT_VERSION", 2)
        write_checkpoint(path, "abc", HEADER, STATE)
    with pytest.raises(InputError, match="format 2"):
        read_checkpoint(path, "abc")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"run,pattern\n" * 9,
        lambda data: data.replace(np.float64(3.0).tobytes(), np.float64(5.0).tobytes()),
    ],
)
def test_a_damaged_file_is_refused(path, damage):
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match="damaged"):
        read_checkpoint(path, "abc")


def test_objects_are_never_stored(path):
    with pytest.raises(TypeError, match="numbers only"):
        write_checkpoint(path, "abc", HEADER, {"ids": np.array([{}], dtype=object)})


def test_a_write_that_runs_out_of_room_leaves_the_earlier_file(path):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**22, before[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            write_checkpoint(path, "abc", HEADER, {"large": np.zeros(2**20)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert list(path.parent.iterdir()) == [path]
    assert_intact(path)
