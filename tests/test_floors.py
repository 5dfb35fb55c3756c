import tomllib

import pytest
from packaging.requirements import Requirement

BROKEN = {
    "chardet": "7.0.0",  # It has no prefer_superset.
    "highspy": "1.12.0",  # It has no changeRowsBounds.
    "hydra-core": "1.3.0",  # It admits an omegaconf that warns at every start.
    "mlflow": "3.9.0",  # It cannot be imported beside SQLAlchemy 2.1.
    "numpy": "2.0.0",  # Its np.unique gives the inverse another shape.
}


@pytest.fixture
def requirements(pytestconfig):
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text())["project"]
    return {Requirement(text).name: text for text in project["dependencies"]}


def test_versions_that_are_known_to_fail_are_not_allowed(requirements):
    assert [name for name, version in BROKEN.items() if version in Requirement(requirements[name]).specifier] == []


def test_every_dependency_states_its_floor_first_as_the_drill_reads_it(requirements):
    assert [text for name, text in requirements.items() if not text.startswith(f"{name}>=")] == []


@pytest.mark.parametrize("name", ["numba", "ray"])
def test_a_dependency_whose_private_hooks_are_used_has_an_upper_bound(requirements, name):
    assert "<" in requirements[name]
