"""The adaptive solver for a user's own kernel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from skfem import MeshTri

from ..arrays import Array, floats, positive, vector
from ..errors import SarfemError
from ..sar.goals import FixedTime, Goal, NearFloor, nonnegative_floor
from ..sar.noise import Noise, NoiseChoice
from ..threads import single_blas_thread
from .adaptive import AdaptiveResult, Equation, Options, Progress, solve_adaptively
from .meshes import Domain, MeshSource, starting_mesh
from .reduction import range_basis

_PROBES = 1200
_CHUNK = 500


def solve_kernel(
    kernel: Callable[[Array, Array], ArrayLike],
    y: ArrayLike,
    *,
    domain: Domain | None = None,
    mesh: MeshSource | None = None,
    sigma: float | None = None,
    max_nodes: int = 2000,
    tolerance: float = 0.05,
    nonnegative: bool = True,
    stop_time: float | None = None,
    noise: Noise | None = None,
    paths: int = 100,
    seed: int = 0,
    progress: Progress | None = None,
) -> AdaptiveResult:
    """Solve ∫∫ K(u, v) x(u, v) du dv = y on an adaptive mesh of `domain`, or starting from `mesh`.

    kernel: takes the coordinates u and v of n points and returns an array of len(y) x n. It must be smooth.
    sigma: the standard deviation of the noise in each entry of y; by default estimated from the best fit.
    The other options are those of `sarfem.solve`.
    """
    options = Options.checked(max_nodes, tolerance, nonnegative, stop_time, paths, seed)
    data = vector(y, "y")
    if domain is None and mesh is None:
        raise SarfemError("Nothing says where x lives; pass domain=((low, high), (low, high)) or a mesh.")
    start = starting_mesh(domain, mesh, options.max_nodes)

    def columns(points: Array) -> Array:
        values = floats(kernel(*points), "The kernel's result")
        if values.shape != (len(data), points.shape[1]) or not np.isfinite(values).all():
            raise SarfemError(
                f"The kernel returned shape {values.shape} for {points.shape[1]} points; "
                f"it must return finite numbers of shape {(len(data), points.shape[1])}, data by points."
            )
        return values

    with single_blas_thread():
        probes = columns(_probe_points(start))
        norm = float(np.linalg.norm(data))
        basis = range_basis(probes, norm, 0.0, options.stop_time)
        reduced = data @ basis
        remainder = float(np.sum((data - basis @ reduced) ** 2))
        # A signed map can fit whatever lies in the kernel's range.
        floor = remainder + (nonnegative_floor(probes.T @ basis, reduced) if options.nonnegative else 0.0)
        if sigma is None:
            sigma = _noise_level(remainder, floor, len(data), basis.shape[1], options.nonnegative)
        variance = positive(sigma, "sigma", or_zero=True) ** 2

        goal: Goal = NearFloor(variance, floor, signed=not options.nonnegative)
        if options.stop_time is not None:
            goal = FixedTime(options.stop_time)

        def reduced_kernel(points: Array) -> Array:
            chunks = np.split(points, range(_CHUNK, points.shape[1], _CHUNK), axis=1)
            return np.vstack([columns(chunk).T @ basis for chunk in chunks])

        equation = Equation(reduced_kernel, reduced, remainder, goal, NoiseChoice(noise, sigma))
        return solve_adaptively(equation, start, options, progress)[0]


def _probe_points(mesh: MeshTri) -> Array:
    """Points spread over the mesh, at which the kernel's range is sampled."""
    while mesh.p.shape[1] < _PROBES:
        mesh = mesh.refined()
    return mesh.p[:, np.random.default_rng(0).permutation(mesh.p.shape[1])[: 2 * _PROBES]]


def _noise_level(remainder: float, floor: float, size: int, rank: int, nonnegative: bool) -> float:
    if size - rank >= 10:
        return float(np.sqrt(remainder / (size - rank)))
    if nonnegative:
        return float(np.sqrt(floor / size))
    raise SarfemError("The kernel can fit any y, so the data do not show their noise; pass sigma.")
