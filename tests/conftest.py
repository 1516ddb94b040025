import matplotlib
import numpy as np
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
def equation_result():
    """Of a bump of mass 1, blurred, with noise of 0.01."""
    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 120, 1))
    y = noisy(0.6 * np.exp(-(a**2 + b**2).ravel() / 0.3), 0.01)
    return sarfem.solve_kernel(lambda u, v: np.exp(-((a - u) ** 2 + (b - v) ** 2) / 0.18), y, domain=((-1, 1), (-1, 1)))


@pytest.fixture(scope="session")
def levelling_result():
    """Of a site whose curves all reach their plateau."""
    return sarfem.solve(as_data(noisy(closed_form([(1e5, 0.05, 80)]), 0.1), unit="RU"), paths=0, max_nodes=300)


@pytest.fixture(scope="session")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request, downloads):
    from browsers import launched  # the quick subset of the tests runs without Playwright

    with launched(request.param, downloads) as running:
        yield running
