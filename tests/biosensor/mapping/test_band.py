"""The band with bias around the map of a smooth surface."""

import numpy as np
import pytest
from truth import as_data, closed_form, noisy

import sarfem
from sarfem._base.mesh.geometry import lumped_mass

CENTRE, WIDTHS = np.array([[-2.3], [5.0]]), np.array([[0.4], [0.3]])


def density(points):
    return 100 * np.exp(-np.sum(((points - CENTRE) / WIDTHS) ** 2, axis=0) / 2) / (2 * np.pi * WIDTHS.prod())


@pytest.mark.parametrize("sigma", [0.1, 1.0])
def test_it_holds_the_signal_of_a_smooth_surface(sigma):
    points = CENTRE + WIDTHS * np.reshape(np.meshgrid(*[np.linspace(-4, 4, 21)] * 2), (2, -1))
    sites = np.column_stack([*10 ** points[::-1], density(points) * 0.4**2 * WIDTHS.prod()])
    held = []
    for seed in range(3):
        result = sarfem.solve(as_data(noisy(closed_form(sites), sigma, seed)), paths=30)
        truth = density(result.mesh.p)
        signal = truth * result.sensitivity * lumped_mass(result.mesh)
        bands = result.band(0.95, bias=True), result.band(0.95)
        held.append([np.average((low <= truth) & (truth <= high), weights=signal) for low, high in bands])
    with_bias, without = np.mean(held, axis=0)
    print(f"\nsigma {sigma}: {with_bias:.2f} with bias, {without:.2f} without")
    assert with_bias > 0.85
