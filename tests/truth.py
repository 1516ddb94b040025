"""Simulated data from equations that are independent of sarfem's forward model."""

import numpy as np
from scipy.integrate import solve_ivp

import sarfem

TIME = np.arange(-20.0, 700.0)
CONCENTRATIONS = np.geomspace(3e-9, 3e-6, 7)
CONTACT = 180.0
TWO_SITES = [(2e4, 1e-3, 40.0), (3e5, 2e-2, 60.0)]  # ka, kd, Rmax; the larger signal first
ONE_SITE = [(1e5, 5e-3, 100.0)]


def closed_form(sites, time=TIME, concentrations=CONCENTRATIONS, contact=CONTACT):
    total = np.zeros((len(concentrations), len(time)))
    for ka, kd, rmax in sites:
        on = ka * np.asarray(concentrations)[:, None]
        reached = rmax * on / (on + kd) * (1 - np.exp(-(on + kd) * time.clip(0, contact)))
        total += reached * np.exp(-kd * (time - contact).clip(0))
    return total


def integrated(sites, time, injections, transport=np.inf):
    """By an ODE solver, for (start, stop, concentration) injections and a transport coefficient in RU/(M s)."""
    ka, kd, rmax = np.array(sites).T

    def slope(_, bound, supplied):
        surface = (supplied + kd @ bound / transport) / (1 + ka @ (rmax - bound) / transport)
        return ka * surface * (rmax - bound) - kd * bound

    edges = [edge for start, stop, _ in injections for edge in (start, stop)] + [time[-1] + 1]
    response, bound = np.zeros(len(time)), np.zeros(len(ka))
    for phase in range(len(edges) - 1):
        span, supplied = edges[phase : phase + 2], 0 if phase % 2 else injections[phase // 2][2]
        path = solve_ivp(slope, span, bound, "LSODA", dense_output=True, args=(supplied,), rtol=1e-10, atol=1e-10)
        inside = (time > span[0]) & (time <= span[1])
        if inside.any():
            response[inside] = path.sol(time[inside]).sum(axis=0)
        bound = path.y[:, -1]
    return response


def noisy(response, sigma=0.5, seed=0):
    return response + sigma * np.random.default_rng(seed).standard_normal(np.shape(response))


def as_data(response, time=TIME, concentrations=CONCENTRATIONS, contact=CONTACT, **options):
    return sarfem.Sensorgrams.from_arrays(time, response, concentrations, (0, contact), **options)


def quick(data, **options):
    return sarfem.solve(data, **{"paths": 0, "max_nodes": 300, **options})


def assert_sites(result, sites, rtol=0.05):
    found = sorted((i.ka, i.kd, i.rmax) for i in result.interactions)
    np.testing.assert_allclose(found, sorted(sites), rtol=rtol)


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]
