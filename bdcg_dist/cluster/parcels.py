"""Tasks and outcomes as bytes in transit. Nothing that is stored takes this form."""

import io
import pickle
import traceback
from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack(value: Any) -> bytes:
    file = io.BytesIO()
    _Packer(file, protocol=5).dump(value)
    return file.getvalue()


def unpack(parcel: bytes) -> Any:
    """Every array comes out writable: numba would compile a second signature for a read-only one."""
    return pickle.loads(parcel)


def pack_failure(error: Exception, where: str) -> bytes:
    """The error as itself, or as its text if it cannot travel."""
    trace = "".join(traceback.format_exception(error))
    try:
        error = unpack(pack(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"Raised in {where}:\n{trace}")
    return pack((None, error))


class _Packer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is not np.ndarray or value.dtype.kind not in "biuf":
            return NotImplemented
        order = "F" if value.flags.fnc else "C"
        data = pickle.PickleBuffer(np.require(value.ravel(order), requirements="W"))  # type: ignore[arg-type]
        return _array, (data, value.dtype.str, value.shape, order)


def _array(data: bytearray, dtype: str, shape: tuple[int, ...], order: Any) -> NDArray[Any]:
    """With numpy's own dtype object: an unpickled copy of it takes `np.add.at` off its fast path."""
    return np.frombuffer(data, dtype).reshape(shape, order=order)
