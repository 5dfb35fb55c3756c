"""What stands in the way of the commitments, and the messages that say so."""

from collections.abc import Iterator

import numpy as np

from bdcg_dist.methods.packing.rolls import faulty_runs
from bdcg_dist.model.arrays import Flags, Floats, Ints, find, take, total
from bdcg_dist.model.instance import NO_RULE, SLACK, WIDTH_SCALE, Instance
from bdcg_dist.model.network import cuttable, lane_costs
from bdcg_dist.model.plan import Bundles

_SHOWN = 10
"""The most reasons that a message spells out."""


def impossible(reasons: list[str]) -> str:
    return _listed("The commitments cannot be met:", reasons)


def undecided(instance: Instance, cuts: Bundles) -> str:
    """The message for cuts that break a rule, when no better ones were found and none were ruled out."""
    reasons = list(overruns(instance, instance.rules.winding_jumbos(cuts), ""))
    for run in np.flatnonzero(faulty_runs(instance, cuts)).tolist():
        rules = [rule for rule in ("min_width", "min_pattern_jumbos", "min_hours") if _has(instance, run, rule)]
        reasons.append(f"{_named(instance, run)} does not keep all of {_settings(instance, run, rules)}")
    title = (
        "It is undecided whether the commitments can be met: no way to cut them in time was found, and none was ruled "
        "out. Raise the limit, add hours or lower the commitments. The best packing found:"
    )
    return _listed(title, reasons)


def conflict(instance: Instance, runs: Ints, rules: list[str]) -> str:
    """The reason for runs that are proven unable to cut their commitments under these rules."""
    parts = []
    for run in runs[:_SHOWN]:
        own = [rule for rule in rules if rule != "overrun" and _has(instance, run, rule)]
        keeping = f" with {_settings(instance, run, own)}" if own else ""
        parts.append(f"{_named(instance, run)}{keeping}, which has hours for {_jumbos(instance.rules.max_jumbos[run])}")
    if len(runs) > _SHOWN:
        parts.append(f"{len(runs) - _SHOWN:,} more runs")
    fillers = "with the filler rolls that overrun allows" if "overrun" in rules else "even with filler rolls"
    if len(runs) == 1:
        return f"{parts[0]}, cannot cut its committed rolls, {fillers}"
    return f"these runs share hours or orders, and cannot all cut their committed rolls, {fillers}: {'; '.join(parts)}"


def troubled_runs(instance: Instance, cuts: Bundles) -> Flags:
    """The runs that break a mill rule, or that pass their own hours or their machine's."""
    return faulty_runs(instance, cuts) | crowded(instance, instance.rules.winding_jumbos(cuts))


def _named(instance: Instance, run: int) -> str:
    machine = instance.ids.machine[instance.runs.machine[run]]
    return f"run {instance.ids.run[run]} (machine {machine}, {instance.calendar.name(instance.runs.period[run])})"


def _has(instance: Instance, run: int, rule: str) -> bool:
    return bool(getattr(instance.runs, rule)[run] != NO_RULE[rule])


def _settings(instance: Instance, run: int, rules: list[str]) -> str:
    scale = {"min_width": WIDTH_SCALE}
    return " and ".join(f"{rule} {getattr(instance.runs, rule)[run] / scale.get(rule, 1):.10g}" for rule in rules)


def _cause(instance: Instance, run: int, jumbos: int) -> str:
    """The rule that makes the run this long, if one does."""
    if jumbos == 1 or jumbos > instance.rules.min_jumbos[run]:
        return ""
    rule = "min_pattern_jumbos" if jumbos == instance.rules.min_pattern_jumbos[run] else "min_hours"
    return f" for its {_settings(instance, run, [rule])}"


def _lengths(instance: Instance, wound: Ints) -> tuple[Ints, Floats]:
    """By run: the jumbos and hours that these jumbos by winding take at least, once it is as long as it must be."""
    rules, runs = instance.rules, len(instance.ids.run)
    jumbos = total(rules.windings.run, wound, runs)
    jumbos = np.where(jumbos > 0, np.maximum(jumbos, rules.min_jumbos), 0)
    hours = np.maximum(np.bincount(rules.windings.run, wound * rules.windings.hours, runs), jumbos * rules.jumbo_hours)
    return jumbos, np.maximum(hours, rules.min_hours * (jumbos > 0))


def _overfull(instance: Instance, hours: Floats) -> tuple[Flags, Flags]:
    """By run: whether it passes its own hours, and whether its machine does in that period."""
    taken = hours + instance.rules.setup_hours * (hours > 0)
    used = np.bincount(instance.machine_period, taken, minlength=instance.capacity.size)
    machine = (used > instance.capacity.ravel() + SLACK)[instance.machine_period]
    return hours > instance.runs.max_hours + SLACK, machine & (hours > 0)


def crowded(instance: Instance, wound: Ints) -> Flags:
    """The runs that lack the hours for these jumbos by winding."""
    return np.logical_or(*_overfull(instance, _lengths(instance, wound)[1]))


def overruns(instance: Instance, wound: Ints, qualifier: str) -> Iterator[str]:
    """A reason for each run and machine that lacks the hours for these jumbos by winding."""
    ids, runs, (jumbos, hours) = instance.ids, instance.runs, _lengths(instance, wound)
    own, shared = _overfull(instance, hours)
    for run in np.flatnonzero(own).tolist():
        yield (
            f"{_named(instance, run)} needs {qualifier}{_jumbos(jumbos[run])}{_cause(instance, run, jumbos[run])}, "
            f"or {hours[run]:.10g} hours, but its max_hours is {runs.max_hours[run]:.10g}"
        )
    for slot in np.unique(instance.machine_period[shared]):
        members = np.flatnonzero(shared & (instance.machine_period == slot))
        parts = "; ".join(
            f"run {ids.run[run]}: {_jumbos(jumbos[run])}{_cause(instance, run, jumbos[run])}, {hours[run]:.10g} hours"
            + (f" and setup_hours {runs.setup_hours[run]:.10g}" if runs.setup_hours[run] else "")
            for run in members.tolist()
        )
        needed = (hours + runs.setup_hours)[members].sum()
        yield (
            f"machine {ids.machine[slot // instance.periods]}, {instance.calendar.name(slot % instance.periods)} needs "
            f"{qualifier}{needed:.10g} hours, but its capacity is {instance.capacity.ravel()[slot]:.10g} ({parts})"
        )


def unshippable(instance: Instance) -> Iterator[str]:
    """The commitments of which not even one roll can be cut and sent."""
    ids, owed = instance.ids, take(instance.commitments, instance.commitments.quantity > 0)
    product, customer = instance.pairs.product[owed.pair], instance.pairs.customer[owed.pair]
    maker, made, weights = cuttable(instance)
    row = find(maker * len(ids.product) + made, owed.run * len(ids.product) + product)
    weight, positions = np.append(weights, 0.0)[row], instance.products.positions[product]
    width, usable = instance.products.width[product] / WIDTH_SCALE, instance.rules.usable_width[owed.run] / WIDTH_SCALE
    max_weight, max_positions = take(instance.vehicles, owed.vehicle)
    freight = lane_costs(instance, owed.run, customer)[np.arange(len(row)), owed.vehicle]
    reasons = (
        (width > usable, "the roll is {0:.10g} wide and the usable deckle {1:.10g}", width, usable),
        (row < 0, "the product is not of the run's grade, nor listed for it in run_products"),
        (
            np.isinf(freight),
            "there is no such lane in freight or run_freight" + " that arrives in time" * instance.is_dated,
        ),
        (weight > max_weight + SLACK, "the roll weighs {0:.10g} and max_weight is {1:.10g}", weight, max_weight),
        (
            positions > max_positions + SLACK,
            "the roll takes {0:.10g} positions and max_positions is {1:.10g}",
            positions,
            max_positions,
        ),
    )
    for at in np.flatnonzero(np.any([reason[0] for reason in reasons], axis=0)):
        _, text, *figures = next(reason for reason in reasons if reason[0][at])
        run = owed.run[at]
        yield (
            f"run {ids.run[run]} (machine {ids.machine[instance.runs.machine[run]]}) cannot send product "
            f"{ids.product[product[at]]} to {ids.customer[customer[at]]} by {ids.vehicle[owed.vehicle[at]]}: "
            + str(text).format(*(figure[at] for figure in figures))
        )


def _jumbos(count: int) -> str:
    return "1 jumbo" if count == 1 else f"{count} jumbos"


def _listed(title: str, lines: list[str]) -> str:
    more = [f"... and {len(lines) - _SHOWN:,} more"] if len(lines) > _SHOWN else []
    return "\n  ".join([title, *lines[:_SHOWN], *more])
