"""The plans and checkpoints of version 0.1.0 open whole, and runs go on from them."""

from pathlib import Path

import pytest

import bdcg_dist
from bdcg_dist.app.recorder import Recorder
from bdcg_dist.cluster.checkpoint import read_checkpoint
from bdcg_dist.methods.events import Notice, Round
from tests.app.commands import QUICK, command, summary_of

METHODS = ("bdcg_blocks", "bdcg_dp", "bdcg_mip", "cg_dp", "cg_mip")


@pytest.fixture
def events(monkeypatch):
    heard, listen = [], Recorder.__call__
    monkeypatch.setattr(Recorder, "__call__", lambda recorder, event: (heard.append(event), listen(recorder, event)))
    return heard


@pytest.mark.parametrize("method", METHODS)
def test_a_plan_costs_what_it_did(method):
    stored, checked = summary_of(method), bdcg_dist.check("instance", method)
    assert checked.objective == pytest.approx(stored["objective"], rel=1e-12)
    assert {name: checked.costs[name] for name in stored["costs"]} == pytest.approx(stored["costs"])
    assert {name: checked.summary["quality"][name] for name in stored["quality"]} == pytest.approx(stored["quality"])


@pytest.mark.parametrize("method", METHODS)
def test_a_run_goes_on_from_its_checkpoint(method, events, capsys):
    before, history = summary_of(method), Path(method, "history.csv").read_text()
    _, state = read_checkpoint(Path(method, "checkpoint.arrow"), before["instance_fingerprint"])
    arguments = ("instance.path=instance", f"method={method}", f"output={method}", "work_limit=0.3")
    assert command(*arguments, "resume=true", *QUICK) == 0

    after, said = summary_of(method), capsys.readouterr().out
    assert "Resuming from" in said and "carry over" not in said
    assert not [event for event in events if isinstance(event, Notice) and "checkpoint" in event.message]
    assert before["lower_bound"] <= after["lower_bound"] <= after["objective"] <= before["objective"] * (1 + 1e-12)
    assert after["run_key"] == before["run_key"] and Path(method, "history.csv").read_text().startswith(history)
    assert bdcg_dist.check("instance", method).objective == pytest.approx(after["objective"])

    rounds = [event for event in events if isinstance(event, Round)]
    first = next(event.figures for event in rounds if "columns" in event.figures)
    if method == "bdcg_blocks":
        # The checkpoint is from the end of Phase 1, so its first steps are not repeated, and its columns are in use.
        assert not {"fluid", "patterns"} & {event.step for event in rounds}
        assert first["columns"] >= 0.8 * (len(state["block0.count"]) + len(state["block1.count"]))
    else:
        assert first["columns"] >= len(state["pattern_start"]) + len(state["load_start"]) - 2
        assert first["cuts"] >= len(state["cut_chain"])
