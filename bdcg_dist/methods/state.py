"""A method's state as named arrays, which is the form that a checkpoint stores."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from bdcg_dist.model.arrays import Table

State = dict[str, NDArray[Any]]
"""What a method needs to go on after a restart. It is only read back for the same instance and method."""


def stored(prefix: str, arrays: NamedTuple) -> State:
    """Each array under the prefix and its field's name, so renaming a field changes the checkpoint's format."""
    return {prefix + name: array for name, array in arrays._asdict().items()}


def restored(prefix: str, kind: type[Table], state: State) -> Table:
    return kind._make(state[prefix + name] for name in kind._fields)
