"""Plan a paper company's production, trimming, loading and fulfilment as one model.

The names in `__all__` are the public API. Every submodule is private.
"""

from typing import TYPE_CHECKING, Any

from bdcg_dist._errors import InfeasibleError, InputError, PlanError, PlannerError, SolverError

if TYPE_CHECKING:
    from bdcg_dist._api import Answer, Instance, Result, check, quote, read_instance, solve

__version__ = "0.1.0"
__all__ = [
    "Answer",
    "InfeasibleError",
    "InputError",
    "Instance",
    "PlanError",
    "PlannerError",
    "Result",
    "SolverError",
    "check",
    "quote",
    "read_instance",
    "solve",
]


def __getattr__(name: str) -> Any:
    """Load the rest on first use, so that workers and `--help` do not pay for it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from bdcg_dist import _api

    return getattr(_api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
