"""Re-planning where periods have labels, or are numbered from a later week."""

import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.files.plan.folder import write_plan
from bdcg_dist.model.checker import check_plan
from bdcg_dist.planning.forecasts import read_forecasts
from bdcg_dist.planning.options import FreezeSettings, StartSettings
from bdcg_dist.planning.scenarios import apply_scenario, read_scenarios
from bdcg_dist.planning.start import prepare_start
from tests.planning.support import SETTINGS, plan_of
from tests.sample_plans import prices_of
from tests.saved import labelled

ISO, PLAIN = ("2026-W52", "2026-W53", "2027-W01", "2027-W02"), (34, 35, 36, 37)


def next_week(folder, labels, periods):
    """Start the last three periods from a plan of the first three."""
    before, after, notes = labelled(folder / "a", labels[:3]), labelled(folder / "b", labels[1:]), []
    runs = [f"R{label}" for label in labels[:3]]
    plan = plan_of(before, [(run, 2, {"P": 3}) for run in runs], [(run, "C", "truck", 1, {"P": 6}) for run in runs])
    write_plan(folder, before, plan, check_plan(before, plan), {}, prices_of(before))
    start = prepare_start(after, StartSettings(str(folder)), FreezeSettings(periods=periods), SETTINGS, notes.append)
    return start, "\n".join(notes)


@pytest.mark.parametrize(
    ("labels", "periods"), [(ISO, 2), (ISO, "2027-W01"), (ISO, 202701), (ISO, "2027-01-10"), (PLAIN, 36)]
)
def test_a_start_plan_lines_up_by_itself_and_freezes_up_to_a_period(tmp_path, labels, periods):
    start, notes = next_week(tmp_path, labels, periods)
    assert start.frozen.runs.tolist() == [True, True, False] and len(start.frozen.plan.cuts.count) == 2
    assert start.prices.hours.tolist() == [[2.5, 3.5, 3]] and "not in the period" not in notes


def test_a_period_to_freeze_that_the_tables_lack_is_pointed_out(tmp_path):
    start, notes = next_week(tmp_path, PLAIN, 2)
    assert start.frozen is None and "freezes nothing" in notes and "start with period 35" in notes
    with pytest.raises(InputError, match=r"freeze\.periods is 2026-W52, but there is no period"):
        next_week(tmp_path, ISO, "2026-W52")


@pytest.mark.parametrize(("labels", "periods"), [(ISO, "[2026-W53, 2027-01-13]"), (PLAIN, "[2, 35, 37]")])
def test_a_scenario_names_periods_by_label(tmp_path, labels, periods):
    (tmp_path / "s.yaml").write_text(f"x: [down: {{period: {periods}}}]")
    changed = apply_scenario(labelled(tmp_path / "a", labels), *read_scenarios(tmp_path / "s.yaml"))
    assert changed.capacity.tolist() == [[10, 0, 10, 0]] and changed.calendar.label(0) == str(labels[0])


@pytest.mark.parametrize(("labels", "name"), [(ISO, "step2"), (ISO, "2026-W53"), (PLAIN, "step35")])
def test_a_forecast_takes_the_labels_and_layouts_of_demand(tmp_path, labels, name):
    instance = labelled(tmp_path / "a", labels)
    (tmp_path / f"{name}.csv").write_text(f"product,customer,order,{labels[2]},{labels[3]}\nP,C,A,4,\nP,C,B,5,-\n")
    forecasts = read_forecasts(str(tmp_path), instance, pytest.fail)
    assert [forecast.demand.tolist() for forecast in forecasts[:2]] == [[[6, 6, 6, 6]], [[6, 6, 9, 0]]]
