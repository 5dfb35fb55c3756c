import json
from dataclasses import replace

import pytest

from bdcg_dist._settings import METHODS, Settings
from bdcg_dist.planning.trials import RECORD, Trial, conditions, read_record, trial_settings
from tests.support import make_instance


@pytest.mark.parametrize("given", METHODS)
@pytest.mark.parametrize("compared", METHODS)
def test_a_compared_method_runs_as_it_does_alone_but_for_what_the_user_changed(given, compared):
    assert trial_settings(Settings(METHODS[given]), compared, 0, 1.0).method == METHODS[compared]
    changed = Settings(replace(METHODS[given], phase1_share=0.7, protocol="paper", pricing="mip"))
    expected = replace(METHODS[compared], phase1_share=0.7, protocol="fast" if compared == "bdcg_blocks" else "paper")
    assert trial_settings(changed, compared, 0, 1.0).method == expected


def test_a_record_of_the_release_before_the_protocols_still_stands_in(tmp_path):
    wanted = conditions(make_instance(), Settings(METHODS["cg_dp"]))
    method = {"name": "cg_dp", "master": "one", "pricing": "dp", "fulfilment": "master", "phase1_share": 0.5}
    stored = {key: value for key, value in wanted.items() if key != "solver_options"}
    stored["method"] = method | {"initial_patterns": 30_000, "mip_gap": 0.02, "refill": True}
    trial = Trial(1, 1, "cg_dp", 0, {}, [])._asdict()
    (tmp_path / RECORD).write_text(json.dumps({"conditions": stored, "trial": trial}))
    assert read_record(tmp_path).differences(wanted) == []
    assert read_record(tmp_path).differences(wanted | {"gap": 0.5}) == ["gap=0.001"]
