from dataclasses import replace

import pytest

from bdcg_dist._settings import METHODS, Settings
from bdcg_dist.planning.trials import trial_settings


@pytest.mark.parametrize("given", METHODS)
@pytest.mark.parametrize("compared", METHODS)
def test_a_compared_method_runs_as_it_does_alone_but_for_what_the_user_changed(given, compared):
    assert trial_settings(Settings(METHODS[given]), compared, 0, 1.0).method == METHODS[compared]
    changed = Settings(replace(METHODS[given], phase1_share=0.3, refill=False, pricing="mip"))
    expected = replace(METHODS[compared], phase1_share=0.3, refill=False)
    assert trial_settings(changed, compared, 0, 1.0).method == expected
