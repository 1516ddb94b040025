"""The paper's rates, measured. `pytest -s` prints the figures of docs/verification.md."""

import numpy as np
import pytest
from truth import slope

import sarfem
from sarfem import sar

# Singular values spread evenly in logarithm, so that a flat v has the same mass in each decade.
VALUES = np.geomspace(1, 1e-7, 141)
A = np.diag(VALUES)
V = np.ones(len(VALUES)) / np.sqrt(len(VALUES))


def mean_square_error(result, truth):
    return np.sum((result.mean - truth) ** 2 + result.variance)


def perturbed(truth, delta):
    return VALUES * truth + delta * V * np.random.default_rng(0).choice([-1, 1], len(V))


@pytest.mark.parametrize("scheme", [sar.Euler, sar.ExponentialEuler])
def test_mean_square_order_is_one(scheme):
    """One step of a scheme is decay·x + gain·λy + √(spread/Δt)·f·ΔB; the reference is 32 times finer still."""
    values, data, fine = np.array([1.5, 1.0, 0.4]), np.array([1.0, -0.5, 0.7]), 4096
    rates, times = values**2, np.arange(fine) / fine
    increments = np.random.default_rng(0).standard_normal((fine, 200, 3)) / np.sqrt(fine)
    memory = np.exp(-np.outer(1 - times - 0.5 / fine, rates)) / (1 + times[:, None] + 0.5 / fine)
    reference = (1 - np.exp(-rates)) * data / values + np.einsum("tm,tpm->pm", memory, increments)
    steps, errors = np.array([8, 16, 32, 64, 128]), []
    for count in steps:
        dt, x = 1 / count, np.zeros((200, 3))
        step = scheme(dt)
        for index, shared in enumerate(increments.reshape(count, -1, 200, 3).sum(axis=1)):
            kick = np.sqrt(step.spread(rates, dt) / dt) * shared / (1 + index * dt)
            x = step.decay(rates, dt) * x + step.gain(rates, dt) * values * data + kick
        errors.append(np.sqrt(np.mean((x - reference) ** 2)))
    print(f"\norder of {scheme.__name__}: {slope(1 / steps, errors):.2f}")
    assert slope(1 / steps, errors) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("p", [0.5, 1.0])
@pytest.mark.parametrize("rule", ["a priori", "chi1", "chi2"])
def test_holder_rate(p, rule):
    truth, deltas = VALUES ** (2 * p) * V, np.geomspace(1e-4, 1e-8, 7)
    stop = {"a priori": sar.APriori(sar.Holder(p)), "chi1": sar.Chi1(), "chi2": sar.Chi2()}[rule]
    # χ2 counts the noise in the residual, which must fall under δ² by the stop: f has to fade faster by √t.
    options = {"stop": stop, "tau": 1.5, "noise": sar.Noise.holder(p + (rule == "chi2") / 2, 0.1), "paths": 0}
    errors = [mean_square_error(sarfem.solve_linear(A, perturbed(truth, d), delta=d, **options), truth) for d in deltas]
    print(f"\np = {p}, {rule}: {slope(deltas, errors):.2f}, theory {4 * p / (2 * p + 1):.2f}")
    assert slope(deltas, errors) == pytest.approx(4 * p / (2 * p + 1), abs=0.15)


@pytest.mark.parametrize("rule", ["a priori", "chi1"])
def test_logarithmic_rate(rule):
    """The spectral tail of the truth is log(1/λ²)^−2μ, the edge of the source condition, for μ = 1."""
    values = np.geomspace(0.1, 1e-13, 121)
    tail = np.log(values**-2) ** -2.0
    truth = np.sqrt(tail - np.append(tail[1:], 0))
    stop = sar.APriori(sar.Logarithmic(1)) if rule == "a priori" else sar.Chi1()
    deltas, errors = np.geomspace(1e-6, 1e-12, 7), []
    for delta in deltas:
        y = values * truth + delta * np.ones(121) / 11
        result = sarfem.solve_linear(np.diag(values), y, delta=delta, stop=stop, noise=sar.Noise.logarithmic(1, 0.1))
        errors.append(mean_square_error(result, truth))
    # Θ(t) = δ gives log t = 2 log(1/δ) up to a double logarithm, which is still felt at these δ.
    logarithms = np.log(
        [sarfem.solve_linear([[1.0]], [0.0], delta=d, stop=sar.APriori(sar.Logarithmic(1))).stop_time for d in deltas]
    )
    print(f"\nlogarithmic, {rule}: {slope(logarithms, errors):.2f}, theory -2")
    assert slope(logarithms, errors) == pytest.approx(-2, abs=0.15)


@pytest.mark.parametrize("p", [0.25, 0.5, 1.0])
def test_noise_free_rate_matches_the_spectral_tail(p):
    truth, times = VALUES ** (2 * p) * V, np.geomspace(1e2, 1e7, 6)
    noise = sar.Noise.holder(p, 0.1)
    errors = [mean_square_error(sarfem.solve_linear(A, VALUES * truth, stop_time=t, noise=noise), truth) for t in times]
    tails = [np.sum(truth[t * VALUES**2 <= 1.001] ** 2) for t in times]
    print(f"\np = {p}: error {slope(times, errors):.2f}, tail {slope(times, tails):.2f}")
    assert slope(times, errors) == pytest.approx(slope(times, tails), abs=0.05)
    assert slope(times, tails) == pytest.approx(-2 * p, abs=0.05)
