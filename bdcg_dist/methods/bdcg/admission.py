"""What the paper's methods refuse, and which of their keys another method leaves unused."""

from collections.abc import Iterator

from bdcg_dist._errors import InputError
from bdcg_dist._settings import MethodSettings, Settings
from bdcg_dist.methods.job import Job
from bdcg_dist.model.instance import Instance

_OF_ONE_MASTER = ("initial_patterns", "mip_gap", "refill", "trimming_heuristic", "loading_heuristic")


def admit(job: Job) -> None:
    """Refuse what the job's method cannot do, and put the keys that it ignores among the skipped."""
    refuse_unfit(job.instance, job.settings)
    for key in _ignored_keys(job.settings):
        why = f"it is for the paper's four methods, and {job.settings.method.algorithm} ignores it"
        job.skip(key, why)
        job.warn(f"{key} has no effect: {why}.")


def refuse_unfit(instance: Instance, settings: Settings) -> None:
    """Raise an `InputError` if the method cannot keep the instance's rules, or its keys do not go together."""
    method = settings.method
    if method.master != "one":
        if method.protocol == "paper":
            raise InputError("method.protocol=paper needs one of the paper's methods: add method=bdcg_dp, for one.")
        return
    if instance.extensions:
        raise InputError(
            f"{method.algorithm} solves the paper's model, which has no place for {', '.join(instance.extensions)}. "
            "Use method=bdcg_blocks, or leave that out of the tables."
        )
    if instance.mill_rules and not method.refills:
        key, cure = (
            ("protocol=paper", "protocol=fast") if method.protocol == "paper" else ("refill=false", "refill=true")
        )
        raise InputError(
            f"method.{key} leaves only the paper's own steps, which cannot keep mill rules, and this instance "
            f"has some in these columns: {', '.join(instance.mill_rules)}. Set method.{cure}, or empty them."
        )


def _ignored_keys(settings: Settings) -> Iterator[str]:
    if settings.method.master != "one":
        usual = MethodSettings()
        yield from (f"method.{key}" for key in _OF_ONE_MASTER if getattr(settings.method, key) != getattr(usual, key))
        if settings.solver_options:
            yield "solver_options"
