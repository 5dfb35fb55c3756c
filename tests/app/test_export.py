from dataclasses import replace

import gurobipy
import numpy as np
import pytest

from bdcg_dist.files.instance.writing import write_instance
from bdcg_dist.methods.bdcg.item_model import solve_item_model
from tests.app.commands import QUICK, command
from tests.methods.paper_support import full_lp
from tests.support import extended_instance, make_instance, random_instance


def exported(instance, name, *keys):
    """The optimum that Gurobi finds in the file that HiGHS wrote, and the file's names."""
    write_instance(instance, "tables")
    assert command("task=export", "instance.path=tables", "output=out", f"export.model={name}", *keys, *QUICK) == 0
    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobipy.read(f"out/{name}.mps", env) as model:
        model.optimize()
        return model.ObjVal, [*model.getAttr("VarName"), *model.getAttr("ConstrName")]


@pytest.mark.parametrize("keys", [(), ("method=bdcg_dp",), ("method=bdcg_mip", "method.protocol=paper")])
def test_the_master_has_the_root_lp_as_its_optimum(keys):
    instance = random_instance(1)
    optimum, names = exported(instance, "master", *keys)
    assert optimum == pytest.approx(full_lp(instance), rel=1e-6)
    assert all("(" in name for name in names) and f"jumbos({instance.ids.run[0]})" in names
    assert any(name.startswith("benders(") for name in names) == bool(keys)


def test_the_item_model_has_the_optimum_whatever_the_ids():
    plain = make_instance()
    instance = replace(plain, ids=plain.ids._replace(run=np.array(["Köln 1, *spare*"], dtype=object)))
    optimum, names = exported(instance, "item")
    assert optimum == pytest.approx(250) and any("K_ln_1" in name for name in names)


def test_the_item_model_has_the_columns_that_the_master_refuses(capsys):
    instance = extended_instance(1, ["days", "holding", "windows"], jumbos=2, quantity=2)
    assert exported(instance, "item")[0] == pytest.approx(solve_item_model(instance).objective)
    assert command("task=export", "instance.path=tables", "output=out", *QUICK) == 2
    assert "terms.holding_cost" in capsys.readouterr().err
