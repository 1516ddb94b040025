import matplotlib
import pytest
from hypothesis import settings
from truth import TWO_SITES, as_data, closed_form, noisy

import sarfem

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    return as_data(noisy(closed_form(TWO_SITES)), unit="RU")


@pytest.fixture(scope="session")
def result(data):
    return sarfem.solve(data)


@pytest.fixture(scope="session")
def levelling_result():
    """Of a site whose curves all reach their plateau."""
    return sarfem.solve(as_data(noisy(closed_form([(1e5, 0.05, 80)]), 0.1), unit="RU"), paths=0, max_nodes=300)
