import os

# Test matrices are small, and the workers share the cores: threads would only contend.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def seed_global_random_state():
    """pymanopt's manifolds draw from NumPy's global state."""
    np.random.seed(0)
