import tarfile
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _written_by_the_first_release(_own_working_folder):
    """Put `instance`, and each method's output folder under the method's name, in the working folder.

    Version 0.1.0 wrote them, and they must never be written again by a later one:

        python -m bdcg_dist task=generate instance.periods=2 instance.scale=0.025 output=instance
        python -m bdcg_dist instance.path=instance method=M method.initial_patterns=200 work_limit=1.5 output=M

    The reports and workbooks are left out. The instance has two blocks.
    """
    with tarfile.open(Path(__file__).with_name("written_by_0.1.0.tar.xz")) as archive:
        archive.extractall(filter="data")
