"""`task=quote`: try an enquiry in each period side by side, and write each answer as a plan that can be adopted."""

import difflib
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bdcg_dist._errors import InputError, PlannerError
from bdcg_dist._settings import Settings
from bdcg_dist.app.quote_files import Answer, QuoteFiles, answer_table
from bdcg_dist.app.runner import Session
from bdcg_dist.app.supervision import report_seconds
from bdcg_dist.cluster.pool import Abandoned, WorkersLost
from bdcg_dist.files.orders.quantities import rolls_of
from bdcg_dist.methods.sizes import suits
from bdcg_dist.model.checker import Costing, check_plan
from bdcg_dist.model.instance import Instance
from bdcg_dist.planning.options import FreezeSettings, QuoteSettings, StartSettings
from bdcg_dist.planning.quoting.answers import SHARED, Enquiry, Offer, Offers, quote_period
from bdcg_dist.planning.quoting.enquiry import with_pair
from bdcg_dist.planning.quoting.steering import without_gains
from bdcg_dist.planning.start import Start, prepare_start, side_job
from bdcg_dist.report.comparison_page import markdown
from bdcg_dist.solvers.choice import check_solver, choose_solver

WORK_PER_SEARCH = 3.0
"""Counted work, so that an enquiry always gets the same answer. Most searches end by themselves well within it."""


class Quote(NamedTuple):
    answers: list[Answer]
    """By period."""
    earliest: Answer | None
    """With days: the whole quantity, or else the most that any period offers, as soon as it can arrive."""


def run(
    session: Session,
    instance: Instance,
    settings: Settings,
    output: Path | None,
    options: QuoteSettings,
    start: StartSettings,
    freeze: FreezeSettings,
) -> Quote:
    product, customer = (_position(instance, kind, getattr(options, kind)) for kind in ("product", "customer"))
    rolls = _rolls(instance, product, str(options.quantity))
    check_solver(settings.solver)
    start = session.find_start("quote", start, output, resume=False)
    prepared = prepare_start(instance, start, freeze, settings, session.notify)
    enquiry = _enquiry(instance, prepared, (product, customer, rolls), settings, start.change_cost)
    subject = f"{rolls:,} roll{'s' * (rolls != 1)} of {options.product} for {options.customer}"
    session.notify(f"Quoting {subject}.")
    if enquiry.instance is not instance:
        cost = enquiry.instance.pairs.lost_sale_cost[enquiry.pair]
        session.notify(
            f"The tables have no terms for this pair. The answers' tables give it a lost-sale cost of {cost:,.8g}."
        )
    files = None if output is None else QuoteFiles(session, output, enquiry, prepared, start)
    tags = {"task": "quote", "horizon": instance.periods, "instance_fingerprint": instance.fingerprint}
    with session.parent(f"quote: {subject}", tags) as tracked:
        offers = _offers(session, enquiry)
        session.release_pool()
        quote = _quote(enquiry, offers)
        table = answer_table(enquiry, quote.answers, quote.earliest)
        if files is not None:
            tracked.log_files(files.write(subject, quote.answers, quote.earliest))
        figures = {
            str(answer.number): {"rolls": answer.rolls, "extra_cost": answer.extra_cost} for answer in quote.answers
        }
        tracked.log_metrics({"period": figures})
    if any(each.is_cut_short for each in offers):
        session.warn("The time ran out, so some answers may offer too little or cost too much. Raise time_limit.")
    session.notify(f"\n{markdown(table)}\n\n{table.note}")
    if output is not None:
        session.notify(f"\nQuote:  {output / 'quote.html'}")
    return quote


def _position(instance: Instance, kind: str, name: str) -> int:
    known = list(getattr(instance.ids, kind))
    if name not in known:
        # A shell or YAML turns 007 into 7.
        near = [each for each in known if each.lstrip("0") == name] or difflib.get_close_matches(name, known, 1)
        hint = "".join(f" Did you mean {each!r}?" for each in near[:1])
        raise InputError(f"quote.{kind} is {name!r}, which is no {kind} of the instance.{hint}")
    return known.index(name)


def _rolls(instance: Instance, product: int, quantity: str) -> int:
    try:
        return rolls_of(quantity, float(instance.products.weight[product]), instance.weight_unit)
    except InputError as error:
        raise InputError(f"quote.quantity: {error}.") from None


def _enquiry(
    instance: Instance, start: Start, order: tuple[int, int, int], settings: Settings, change_cost: float
) -> Enquiry:
    assert start.plan is not None
    product, customer, rolls = order
    instance, pair = with_pair(instance, product, customer)
    plan = start.plan if start.frozen is None else start.frozen.complete(start.plan)
    is_frozen = np.zeros(len(instance.ids.run), dtype=bool) if start.frozen is None else start.frozen.runs
    is_exact = suits(side_job(instance, settings), "exact")
    work = WORK_PER_SEARCH if settings.work_limit is None else settings.work_limit / instance.periods
    settings = replace(settings, solver=choose_solver(settings.solver) if is_exact else settings.solver)
    # A small instance's plan is optimal, or nearly, so whatever the search saves there is owed to the enquiry.
    steady = instance if is_exact else without_gains(instance, plan)
    return Enquiry(instance, plan, pair, rolls, steady, is_frozen, settings, change_cost, is_exact, work)


def _offers(session: Session, enquiry: Enquiry) -> list[Offers]:
    """A period gets its share of the time that is left, in case its counted work would take longer."""
    settings, periods, pool = enquiry.settings, enquiry.instance.periods, session.pool
    pool.request(periods)
    pool.share(SHARED, enquiry)
    seconds = math.inf
    if settings.work_limit is None:
        writing = periods * report_seconds(enquiry.instance)
        left = session.began + settings.time_limit - time.monotonic()
        seconds = max(left - writing, left / 2) / math.ceil(periods / max(pool.size, 1))
    try:
        return pool.map(quote_period, [(period, seconds) for period in range(periods)], session.interrupt.is_set)
    except Abandoned:
        raise PlannerError("The quote was interrupted before every period had an answer.") from None
    except WorkersLost as error:
        raise PlannerError(str(error)) from None


def _quote(enquiry: Enquiry, offers: list[Offers]) -> Quote:
    before = check_plan(enquiry.instance, enquiry.start)
    answers = [_answer(enquiry, before, each.usual, each) for each in offers]
    soonest = min(offers, key=lambda each: (-each.earliest.rolls, each.earliest.arrival or 0))
    if soonest.earliest.arrival is None:
        return Quote(answers, None)
    usual = answers[soonest.usual.period]
    is_sooner = soonest.earliest.arrival != usual.arrival
    return Quote(answers, _answer(enquiry, before, soonest.earliest, soonest) if is_sooner else usual)


def _answer(enquiry: Enquiry, before: Costing, offer: Offer, offers: Offers) -> Answer:
    tables, plan = offer.tables(enquiry), offer.plan(enquiry)
    after = check_plan(tables, plan)
    return Answer(
        number=tables.calendar.first + offer.period,
        period=tables.calendar.label(offer.period),
        rolls=offer.rolls,
        extra_cost=after.objective - before.objective,
        changed_runs=int(offer.is_changed.sum()),
        displaced_rolls=int(np.maximum(after.lost - before.lost, 0).sum()),
        safety_stock_rolls=int(np.maximum(after.shortfall - before.shortfall, 0).sum(axis=0).max(initial=0)),
        arrival=offer.arrival,
        earliest_arrival=offers.earliest.arrival,
        limit=offers.limit,
        is_cut_short=offers.is_cut_short,
        instance=tables,
        plan=plan,
        costing=after,
    )
