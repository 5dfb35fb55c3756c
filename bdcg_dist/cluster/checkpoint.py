"""The checkpoint file: one Arrow record with a list column per array, and a header in the schema's metadata."""

import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from bdcg_dist._errors import InputError

FORMAT_VERSION = 1
_KEY = b"bdcg_dist.checkpoint"
_WAY_OUT = "Leave out resume=true to start afresh; start.plan can still take the plan that is there."


def write_checkpoint(
    path: str | Path, fingerprint: str, header: Mapping[str, Any], state: Mapping[str, NDArray[Any]]
) -> None:
    """Replace the file in one step. After an `OSError`, such as a full disk, the earlier file is as it was."""
    path = Path(path)
    record = _record(fingerprint, header, state)
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as file:
            with pa.ipc.new_file(file, record.schema) as writer:
                writer.write_table(record)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_checkpoint(path: str | Path, fingerprint: str) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The header and the arrays, which are writable. Refuses a damaged file, a newer format and another instance."""
    try:
        with pa.OSFile(str(path)) as file:
            reader = pa.ipc.open_file(file)
            label = json.loads((reader.schema.metadata or {})[_KEY])
            _check_label(path, label, fingerprint)
            record = reader.read_all()
        record.validate(full=True)
        return label["header"], {field.name: _array(field, record[field.name]) for field in record.schema}
    except FileNotFoundError:
        raise InputError(f"{path}: there is no checkpoint to resume. {_WAY_OUT}") from None
    except (OSError, ValueError, KeyError, TypeError, IndexError, pa.ArrowException) as error:
        raise InputError(f"{path} is damaged or is not a checkpoint ({error}). {_WAY_OUT}") from None


def checkpoint_fingerprint(path: str | Path) -> str | None:
    """Of the instance that the file belongs to; None if it is missing or damaged."""
    try:
        with pa.OSFile(str(path)) as file:
            return str(json.loads(pa.ipc.open_file(file).schema.metadata[_KEY])["fingerprint"])
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        return None


def _record(fingerprint: str, header: Mapping[str, Any], state: Mapping[str, NDArray[Any]]) -> pa.Table:
    fields, columns = [], []
    for name, given in state.items():
        array = np.asarray(given, order="C")
        if array.dtype.kind not in "biuf":
            raise TypeError(f"a checkpoint holds numbers only, and {name} holds {array.dtype}")
        column = pa.LargeListArray.from_arrays([0, array.size], pa.array(array.reshape(-1)))
        about = {"shape": json.dumps(array.shape), "crc32": str(zlib.crc32(array.reshape(-1).data))}
        fields.append(pa.field(name, column.type, metadata=about))
        columns.append(column)
    label = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint, "header": dict(header)}
    return pa.Table.from_arrays(columns, schema=pa.schema(fields, metadata={_KEY: json.dumps(label)}))


def _check_label(path: str | Path, label: dict[str, Any], fingerprint: str) -> None:
    if label["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{path} has checkpoint format {label['format_version']}, and this bdcg_dist reads format "
            f"{FORMAT_VERSION}. Resume it with the version that wrote it."
        )
    if label["fingerprint"] != fingerprint:
        raise InputError(
            f"{path} is the checkpoint of another instance (fingerprint {label['fingerprint']}; "
            f"this one has {fingerprint}). {_WAY_OUT}"
        )


def _array(field: pa.Field, column: pa.ChunkedArray) -> NDArray[Any]:
    values = column[0].values.to_numpy(zero_copy_only=False, writable=True)
    if zlib.crc32(values.data) != int(field.metadata[b"crc32"]):
        raise ValueError(f"the checksum of {field.name} is wrong")
    return values.reshape(json.loads(field.metadata[b"shape"]))
