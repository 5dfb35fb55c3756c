"""What the paper's methods refuse, and which of their keys another method leaves unused."""

from collections.abc import Iterator

from bdcg_dist._errors import InputError
from bdcg_dist._settings import OF_ONE_MASTER, MethodSettings, Settings
from bdcg_dist.methods.job import Job
from bdcg_dist.methods.workbench.heuristics import Heuristic
from bdcg_dist.model.instance import Instance
from bdcg_dist.solvers.choice import new_model


def admit(job: Job) -> None:
    """Refuse what the job's method cannot do, and put the keys that it ignores among the skipped."""
    refuse_unfit(job.instance, job.settings)
    for key in _ignored_keys(job.settings):
        why = f"it is for the paper's four methods, and {job.settings.method.algorithm} ignores it"
        job.skip(key, why)
        job.warn(f"{key} has no effect: {why}.")


def refuse_unfit(instance: Instance, settings: Settings, advice: str = "method=bdcg_blocks") -> None:
    """Raise an `InputError` if the method cannot keep the instance's rules, or its keys do not go together."""
    method = settings.method
    if method.master != "one":
        if method.protocol == "paper":
            raise InputError("method.protocol=paper needs one of the paper's methods: add method=bdcg_dp, for one.")
        return
    # Receipts without days are stock in hand, which the paper's model has.
    if beyond := [name for name in instance.extensions if name != "receipts"]:
        raise InputError(
            f"{method.algorithm} solves the paper's model, which has no place for {', '.join(beyond)}. "
            f"Use {advice}, or leave that out of the tables."
        )
    if instance.mill_rules and not method.refills:
        key, cure = (
            ("protocol=paper", "protocol=fast") if method.protocol == "paper" else ("refill=false", "refill=true")
        )
        raise InputError(
            f"method.{key} leaves only the paper's own steps, which cannot keep mill rules, and this instance "
            f"has some in these columns: {', '.join(instance.mill_rules)}. Set method.{cure}, or empty them."
        )
    if method.patterns_per_run < 1:
        raise InputError(f"method.patterns_per_run={method.patterns_per_run} is out of range; expected 1 or more.")
    if settings.solver_options:
        new_model(settings.solver).configure(1, settings.solver_options)
    for heuristic in heuristics_of(method).values():
        heuristic.load()


def heuristics_of(method: MethodSettings) -> dict[str, Heuristic]:
    """The user's own pricing, by its key."""
    names = {key: getattr(method, key) for key in ("trimming_heuristic", "loading_heuristic")}
    return {key: Heuristic.named(f"method.{key}", name) for key, name in names.items() if name is not None}


def _ignored_keys(settings: Settings) -> Iterator[str]:
    if settings.method.master != "one":
        usual = MethodSettings()
        yield from (f"method.{key}" for key in OF_ONE_MASTER if getattr(settings.method, key) != getattr(usual, key))
        if settings.solver_options:
            yield "solver_options"
