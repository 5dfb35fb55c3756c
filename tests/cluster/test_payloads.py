import threading

import numpy as np
import pytest

from bdcg_dist.cluster.payloads import pack, pack_failure, unpack

GRID = np.arange(12.0).reshape(3, 4)


@pytest.mark.parametrize(
    "array",
    [
        GRID,
        GRID.T,
        GRID[:1],
        GRID[:, 1],
        GRID[:0],
        GRID > 3,
        np.array(7),
        np.frombuffer(bytes(16)),
        np.broadcast_to(1, (2, 2)),
        np.array(["a"], object),
        *(np.append(np.arange(2000) % 7, edge) for edge in (-1, 255, 256, 2**16, 2**32 - 1, 2**32, -(2**63))),
        np.arange(3000).reshape(3, -1).T,
        np.arange(6000)[::2],
    ],
)
def test_an_array_arrives_equal_and_writable(array):
    arrived = unpack(pack({"nested": (array,)}))["nested"][0]
    np.testing.assert_array_equal(arrived, array, strict=True)
    assert arrived.flags.writeable and arrived.flags.aligned
    assert arrived.flags.fnc == array.flags.fnc


def test_small_whole_numbers_take_a_byte_each():
    assert len(pack(np.arange(10_000) % 200)) < 10_500


def test_an_error_that_cannot_travel_arrives_as_text():
    outcome, error = unpack(pack_failure(ValueError("no", threading.Lock()), "a worker"))
    assert outcome is None
    assert str(error).startswith("ValueError: ('no'")
