import re

from bdcg_dist.app.config import defaults


def test_the_manual_has_a_row_for_every_key_and_for_no_other(pytestconfig):
    manual = (pytestconfig.rootpath / "docs/usage.md").read_text(encoding="utf-8")
    section = manual.split("\n## Keys\n")[1].split("\n## ")[0]
    listed = set(re.findall(r"^\| `([\w.]+)` \|", section, re.MULTILINE))
    assert listed - {"method", "cluster", "compare"} == set(defaults())
