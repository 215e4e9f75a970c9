"""Settings that every test shares."""

import os

import pytest
from hypothesis import HealthCheck, settings

# Tests run in parallel processes, so each keeps to one BLAS thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test ids: packed files hold the time, and parallel workers must collect the same ids."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(autouse=True, scope="session")
def quicker_clean_fit():
    """Every audited fit proves ranges. On the small tables of the tests, a fraction of the usual work shows as much."""
    from algorithm.clean_fit import check

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(check, "WORK_BY_BATCHES", {0: 3e8, 100: 1.2e9, 500: 4e9})
        yield


@pytest.fixture
def little_tightening(monkeypatch):
    """Every proof of an audited fit is still made and checked, but little work goes into narrowing its ranges."""
    monkeypatch.setattr("algorithm.clean_fit.check.WORK_BY_BATCHES", {0: 3e8})
    monkeypatch.setattr("sosproofs.sensitivity.fits.RANGE_WORK", 5e7)
