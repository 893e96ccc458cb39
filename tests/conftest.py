import os

# Tests run side by side, one to a core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest tests start first, so that no core is left waiting for them at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_rules.py", "test_whole_paper.py"))


@pytest.fixture
def rng():
    return np.random.default_rng(20160912)
