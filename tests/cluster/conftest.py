from contextlib import closing

import pytest

from bdcg_dist._settings import ClusterSettings
from bdcg_dist.cluster.connect import open_pool


@pytest.fixture(scope="module")
def notices():
    return []


@pytest.fixture(scope="module")
def pool(notices):
    """Two workers on a local Ray."""
    with closing(open_pool(ClusterSettings(workers=2, patience=300), notices.append)) as pool:
        yield pool
