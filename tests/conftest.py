import os

import pytest
from hypothesis import HealthCheck, settings

import empnull
from empnull._plugins import registry
from tests.helpers import OUTSIDE

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for pytest's workers, which fill every core already
settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def outside():
    """The folder of real data, which is mostly GPL and so not part of the project."""
    if not OUTSIDE.is_dir():
        pytest.skip("the outside data is absent; see docs/contributing.md")
    return OUTSIDE


@pytest.fixture(scope="session")
def study():
    result = empnull.simulate.two_groups(5000, 0.1, loc=0.3, scale=1.25, seed=0)
    result.z.flags.writeable = False  # so that any test fails if its input is changed
    return result


@pytest.fixture(scope="session")
def z(study):
    return study.z


@pytest.fixture(scope="session")
def null(z):
    return empnull.fit(z)


@pytest.fixture
def fresh_registry(monkeypatch):
    monkeypatch.setattr(registry, "_current", None)
