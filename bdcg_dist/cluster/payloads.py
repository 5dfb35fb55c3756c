"""Tasks and outcomes as bytes in transit. Nothing that is stored takes this form."""

import copyreg
import io
import pickle
import traceback
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

_NARROWED_FROM = 1024
"""Whole numbers travel in as few bytes as they need. In a shorter array, that saves less time than it takes."""


def pack(value: Any) -> bytes:
    file = io.BytesIO()
    _Packer(file, protocol=5).dump(value)
    return file.getvalue()


def unpack(payload: bytes) -> Any:
    """Every array comes out writable: numba would compile a second signature for a read-only one."""
    return pickle.loads(payload)


def pack_failure(error: Exception, where: str) -> bytes:
    """The error as itself, or as its text if it cannot travel."""
    trace = "".join(traceback.format_exception(error))
    try:
        error = unpack(pack(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"Raised in {where}:\n{trace}")
    return pack((None, error))


def _reduce_array(array: NDArray[Any]) -> Any:
    """It arrives with numpy's own dtype object: an unpickled copy of that takes `np.add.at` off its fast path."""
    if array.dtype.kind not in "biuf":
        return array.__reduce_ex__(5)
    if array.size >= _NARROWED_FROM and array.dtype == np.int64:
        bits = int(np.bitwise_or.reduce(array, axis=None))
        if 0 <= bits < 2**32:
            return _widened, (array.astype(np.min_scalar_type(bits)),)
    if not (array.flags.forc and array.flags.writeable):
        array = array.copy()
    return np.ndarray, (array.shape, array.dtype.str, pickle.PickleBuffer(cast(Any, array)), 0, array.strides)


def _widened(array: NDArray[Any]) -> NDArray[np.int64]:
    return array.astype(np.int64)


class _Packer(pickle.Pickler):
    dispatch_table = copyreg.dispatch_table | {np.ndarray: _reduce_array}
