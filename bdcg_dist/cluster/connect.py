"""From the `cluster` settings to a pool."""

from collections.abc import Callable, Sequence

from bdcg_dist._errors import InputError
from bdcg_dist._settings import ClusterSettings
from bdcg_dist.cluster.pool import InlinePool, Pool


def open_pool(
    settings: ClusterSettings, notify: Callable[[str], None], modules: Sequence[str] = (), *, stands_in: bool = False
) -> Pool:
    """Return at once: Ray and its workers start in the background, and import these `modules`.

    The first `map` waits for them, unless the driver `stands_in`: it then runs the tasks until a local worker is up.
    `notify` hears of workers that were lost, in the thread that calls `map`.
    """
    _check(settings)
    if settings.name == "inline":
        return InlinePool()
    from bdcg_dist.cluster.dispatcher import Dispatcher
    from bdcg_dist.cluster.ray_pool import RayPool

    return RayPool(Dispatcher(settings, notify, modules, stands_in))


def _check(settings: ClusterSettings) -> None:
    if settings.name not in ("local", "attach", "inline"):
        raise InputError(f"cluster is {settings.name!r}; expected local, attach or inline")
    if settings.workers is not None and settings.workers < 1:
        raise InputError(f"cluster.workers is {settings.workers}; expected 1 or more")
    if not settings.patience >= 0:
        raise InputError(f"cluster.patience is {settings.patience}; expected 0 seconds or more")
    if settings.address is not None and settings.name != "attach":
        raise InputError(f"cluster.address is set, but cluster={settings.name} joins nothing; use cluster=attach")
