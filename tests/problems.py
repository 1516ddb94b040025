"""Inverse problems on the unit square whose data have closed forms."""

import numpy as np
from scipy.sparse.linalg import splu
from scipy.special import erf
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, mass

UNIT = (0, 1), (0, 1)
PLACES = np.random.default_rng(3).uniform(0.02, 0.98, (2, 120))
SPOTS = np.random.default_rng(4).uniform(0, 1, (2, 4000))
WIDTH = 0.1
BUMP = 0.4, 0.55, 0.09  # its centre and its width


def square(side):
    return MeshTri.init_tensor(*[np.linspace(0, 1, side)] * 2)


def blur(u, v, places=PLACES, width=WIDTH):
    return np.exp(-((places[0][:, None] - u) ** 2 + (places[1][:, None] - v) ** 2) / (2 * width**2))


def bump(u, v, shape=BUMP):
    return np.exp(-((u - shape[0]) ** 2 + (v - shape[1]) ** 2) / (2 * shape[2] ** 2))


def blurred(shape=BUMP, places=PLACES, width=WIDTH):
    """The data of a bump. One of infinite width is the constant 1."""
    centre, precision = np.array(shape[:2])[:, None], shape[2] ** -2
    both = precision + width**-2
    middle, scale = (centre * precision + places / width**2) / both, np.sqrt(both / 2)
    heights = np.exp(-((places - centre) ** 2) * precision / width**2 / both / 2)
    return np.prod(heights * np.sqrt(np.pi) / (2 * scale) * (erf((1 - middle) * scale) + erf(middle * scale)), axis=0)


def with_noise(clean, level=0.01, seed=0):
    """The data, and their noise level."""
    sigma = level * np.sqrt(np.mean(clean**2))
    return clean + sigma * np.random.default_rng(seed).standard_normal(len(clean)), sigma


def error(result, truth):
    """Relative, in L2."""
    exact = truth(*SPOTS)
    return np.linalg.norm(result.evaluate(*SPOTS) - exact) / np.linalg.norm(exact)


def coverage(result, truth):
    """Of the 95% band with bias, weighted by the truth."""
    exact, (low, high) = truth(*SPOTS), (result.evaluate(*SPOTS, values=v) for v in result.band(0.95, bias=True))
    return np.average((low <= exact) & (exact <= high), weights=np.abs(exact))


def poisson(mesh):
    """From the source of −Δu = x, with u = 0 on the boundary, to u at the places."""
    basis, inner = Basis(mesh, ElementTriP1()), mesh.interior_nodes()
    solver = splu(laplace.assemble(basis)[inner][:, inner].tocsc())
    return (mass.assemble(basis)[:, inner] @ solver.solve(basis.probes(PLACES).tocsr()[:, inner].T.toarray())).T


def sines(u, v):
    return np.sin(np.pi * u) * np.sin(2 * np.pi * v)


POTENTIAL = sines(*PLACES) / (5 * np.pi**2)


def chords(count, seed=0):
    """Starts and ends of rays from side to side, half of them across and half upwards."""
    ends = np.random.default_rng(seed).uniform(0, 1, (2, count, 2))
    ends[:, ::2, 0] = ends[:, 1::2, 1] = [[0], [1]]
    return ends


def slowness(u, v):
    return 5 + np.cos(3 * u + 4 * v)


def travel_times(starts, ends):
    first, last = starts @ [3, 4], ends @ [3, 4]
    return np.linalg.norm(ends - starts, axis=1) * (5 + (np.sin(last) - np.sin(first)) / (last - first))
