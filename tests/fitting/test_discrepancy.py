"""The test for misfit must neither take noise for it, nor leave it to a false site."""

import numpy as np
import pytest
from truth import ONE_SITE, TIME, TWO_SITES, as_data, closed_form, noisy, quick

from sarfem.fitting.discrepancy import Discrepancy
from sarfem.fitting.likelihood import Fit
from sarfem.fitting.model import Model
from sarfem.fitting.observations import Observations
from sarfem.fitting.posterior import Posterior
from sarfem.instrument import EFFECTS

MODEL = Model().with_sites(np.log10([(kd, ka, rmax) for ka, kd, rmax in TWO_SITES]))


def observed(seed):
    return Observations.of(as_data(noisy(closed_form(TWO_SITES), 0.5, seed)), ((-5, 0), (2, 8)))


def test_the_squared_gram_matrix_is_the_dense_one():
    effects = {EFFECTS["offset"]: 0.3, EFFECTS["refraction"]: 0.5}
    posterior = Posterior(Fit(observed(0), MODEL.with_effects(effects)))
    curves, rows, _ = posterior.fit.noise.shape
    columns = np.random.default_rng(0).standard_normal((curves, rows, 4)).cumsum(axis=1)
    apart = np.einsum("crj,cd->crdj", columns, np.eye(curves)).reshape(curves, rows, -1)
    assert posterior.squared_gram(columns) == pytest.approx(
        np.sum(posterior.gradient_and_gram(apart)[1] ** 2), rel=1e-6
    )


def test_under_white_noise_the_strength_of_the_waves_scatters_as_their_freedom_says():
    found = [Discrepancy(Posterior(Fit(observed(seed), MODEL))) for seed in range(400)]
    strengths = [each.own_strength for each in found]
    assert np.mean(strengths) == pytest.approx(1, abs=0.1)
    assert found[0].own_freedom == pytest.approx(2 / np.var(strengths), rel=0.25)


def test_a_faint_wander_of_the_gain_is_a_misfit_and_no_site():
    clean = closed_form(ONE_SITE)
    wander = 0.004 * np.random.default_rng(17).standard_normal(clean.shape).cumsum(axis=1) / len(TIME) ** 0.5
    result = quick(as_data(noisy(clean * (1 + wander), 0.2, 1017)), max_nodes=100)
    assert len(result.interactions) == 1 and result.fit_quality == "good"
