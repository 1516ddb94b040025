"""The test for misfit must neither take noise for it, nor leave it to a false site."""

import numpy as np
import pytest
from truth import ONE_SITE, TIME, TWO_SITES, as_data, closed_form, noisy, quick

from sarfem.biosensor.fitting.covariance import flat
from sarfem.biosensor.fitting.discrepancy import strength
from sarfem.biosensor.fitting.likelihood import Fit
from sarfem.biosensor.fitting.model import Model
from sarfem.biosensor.fitting.observations import Observations
from sarfem.biosensor.fitting.posterior import Posterior
from sarfem.biosensor.instrument import EFFECTS

MODEL = Model().with_sites(np.log10([(kd, ka, rmax) for ka, kd, rmax in TWO_SITES]))


def observed(seed):
    return Observations.of(as_data(noisy(closed_form(TWO_SITES), 0.5, seed)), ((-5, 0), (2, 8)))


@pytest.mark.parametrize("shared", [False, True])
def test_the_posterior_matches_the_dense_matrices(shared):
    fit = Fit(observed(0), MODEL.with_effects({EFFECTS["offset"]: 0.3, EFFECTS["refraction"]: 0.5}))
    curves, rows = fit.signal.value.shape
    columns = np.random.default_rng(0).standard_normal((curves, rows, 4)).cumsum(axis=1)

    def dense(terms, shared):
        return flat(terms if shared else np.einsum("crj,cd->crdj", terms, np.eye(curves)).reshape(curves, rows, -1))

    terms = np.hstack([dense(each, effect.shared) for effect, each in fit.covariance.terms.items()])
    precision = np.linalg.inv(np.diag(fit.observations.deviation.ravel() ** 2) + terms @ terms.T)
    weighted = precision @ flat(fit.slopes)
    of_parameters = np.linalg.inv(flat(fit.slopes).T @ weighted)
    left, x = precision - weighted @ of_parameters @ weighted.T, dense(columns, shared)
    gradient, gram = x.T @ left @ (fit.observations.rows.data - fit.signal.value).ravel(), x.T @ left @ x

    posterior = Posterior(fit)
    np.testing.assert_allclose(posterior.of_parameters, of_parameters, rtol=1e-5)
    np.testing.assert_allclose(posterior.score(columns, shared), [gradient, gram.diagonal()], rtol=1e-5)
    expected = gradient @ gradient, np.trace(gram), np.sum(gram**2)
    assert posterior.moments(columns, shared) == pytest.approx(expected, rel=1e-5)


def test_under_white_noise_the_strength_of_the_waves_scatters_as_their_freedom_says():
    found = [strength(Posterior(Fit(observed(seed), MODEL))) for seed in range(400)]
    strengths, freedoms = np.transpose(found)
    assert np.mean(strengths) == pytest.approx(1, abs=0.1)
    assert freedoms[0] == pytest.approx(2 / np.var(strengths), rel=0.25)


def test_a_faint_wander_of_the_gain_is_never_a_row_and_mostly_a_misfit():
    """It is as faint as the noise, so the effects can take it up unseen; they do in about one run of four."""
    clean, grades = closed_form(ONE_SITE), []
    for seed in range(20):
        wander = 0.004 * np.random.default_rng(seed).standard_normal(clean.shape).cumsum(axis=1) / len(TIME) ** 0.5
        result = quick(as_data(noisy(clean * (1 + wander), 0.2, 1000 + seed)), max_nodes=100)
        assert len(result.interactions) == 1
        grades.append(result.fit_quality)
    assert grades.count("good") > 10
