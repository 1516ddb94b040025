"""The tests that steer the search agree with a refit, and its penalties trade nothing away that the curves show."""

import numpy as np
import pytest
from truth import CONTACT, ONE_SITE, TIME, as_data, closed_form, holds, noisy, quick

from sarfem.biosensor.fitting.model import Model
from sarfem.biosensor.fitting.moves import richer, simpler
from sarfem.biosensor.fitting.observations import Observations
from sarfem.biosensor.fitting.optimiser import EXACTLY, minimise
from sarfem.biosensor.fitting.posterior import Posterior
from sarfem.biosensor.fitting.request import Request

FAINT_SECOND = [*ONE_SITE, (1e6, 0.1, 3.0)]


def fitted(sites):
    observations = Observations.of(as_data(noisy(closed_form(FAINT_SECOND), 0.3)), ((-5, 0), (2, 8)))
    model = Model().with_sites(np.log10([(kd, ka, rmax) for ka, kd, rmax in sites]))
    return minimise(observations, model, tolerance=EXACTLY)


def test_the_score_test_and_the_wald_test_of_a_site_agree_with_the_two_fits():
    one, two = fitted(ONE_SITE), fitted(FAINT_SECOND)
    (added,), (dropped, _) = richer(Posterior(one), (), False), simpler(Posterior(two), Request())
    assert one.deviance - two.deviance > 100
    assert [added.change, dropped.change] == pytest.approx([one.deviance - two.deviance] * 2, rel=0.15)
    np.testing.assert_allclose(added.model.binding.positions, two.model.binding.positions, atol=0.3)
    np.testing.assert_allclose(dropped.model.parameters, one.model.parameters, atol=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_large_steps_stay_corrected_where_the_model_misfits(seed):
    first, second = 15 * (1 + 0.3 * np.random.default_rng(seed).standard_normal((2, 7, 1)))
    wobble = 1 + 0.2 * np.sin(5 * np.log1p(TIME.clip(0) / 10) + np.c_[:7] / 2)
    response = 0.4 * closed_form(ONE_SITE) * wobble + first * (TIME > 0) - second * (TIME > CONTACT)
    result = quick(as_data(noisy(response, 0.1, seed), unit="nm"), max_nodes=300)
    assert {"bulk", "step"} <= {each.name for each in result.corrections}
    assert result.relative_residual < 0.2 / 2**0.5 and holds(result.overall.KD_interval, 5e-8)
