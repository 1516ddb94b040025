"""The short way from a user's own kernel to its solution."""

from typing import Any

from numpy.typing import ArrayLike

from sarfem._base.hooks import Estimator, Field, Marker, Progress
from sarfem._base.mesh.starting import MeshSource
from sarfem.sar import Noise, Rule, Scheme

from .adaptive import solve
from .equation import MAX_NODES
from .kernels import IntegralEquation
from .results import KernelResult


def solve_kernel(
    kernel: Field,
    y: ArrayLike,
    *,
    domain: ArrayLike | None = None,
    mesh: MeshSource | None = None,
    sigma: ArrayLike | None = None,
    covariance: Any = None,
    nuisance: ArrayLike | None = None,
    max_nodes: int = MAX_NODES,
    max_levels: int | None = None,
    tolerance: float | None = None,
    marker: Marker | None = None,
    estimator: Estimator | None = None,
    nonnegative: bool | None = None,
    smoothness: Any = None,
    start: Any = None,
    scheme: Scheme | None = None,
    stop: Rule | None = None,
    stop_time: float | None = None,
    delta: float | None = None,
    tau: float = 1.1,
    noise: Noise | None = None,
    paths: int = 100,
    seed: int = 0,
    progress: Progress | None = None,
    bounds: Any = None,
    robust: bool = False,
    counts: bool = False,
) -> KernelResult:
    """Solve ∫ K x = y on adaptive meshes; short for ``fem.solve(fem.IntegralEquation(...))``.

    Parameters
    ----------
    kernel : callable or fem.Separable
        ``kernel(u, v)`` takes the coordinates of n points and returns an array of len(y) x n; likewise on a line or
        in a volume. It must be continuous.
    y : array_like
        The data, with noise.
    domain, mesh, sigma, covariance, nuisance, robust, counts
        The range of each axis, or a first mesh; and what else is in y. See `fem.IntegralEquation`.
    max_nodes, max_levels, tolerance, marker, estimator, progress
        When refinement ends, and how it goes. See `fem.solve`.
    smoothness, start, bounds
        The flow's norm, its x₀, and the least and the greatest x. See `fem.solve`.
    nonnegative, scheme, stop, stop_time, delta, tau, noise, paths, seed
        The flow on each mesh. See `solve_linear`; but here it is non-negative by default.

    Returns
    -------
    KernelResult
        With `mean`, `band`, `evaluate`, `integral`, `fit`, `levels`, `save` and `to_paraview`.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).uniform(-1, 1, (2, 200, 1))
    >>> def blur(u, v):
    ...     return np.exp(-5 * ((a - u) ** 2 + (b - v) ** 2))
    >>> y = blur(0.2, -0.3).ravel() + 0.01 * np.random.default_rng(1).standard_normal(200)
    >>> solved = sarfem.solve_kernel(blur, y, domain=((-1, 1), (-1, 1)), max_nodes=400, paths=0)
    >>> solved.mesh.p[:, solved.mean.argmax()].round(1).tolist()
    [0.2, -0.3]
    """
    equation = IntegralEquation(
        kernel, y, domain=domain, mesh=mesh, sigma=sigma, covariance=covariance, nuisance=nuisance, robust=robust,
        counts=counts,
    )  # fmt: skip
    return solve(
        equation,
        max_nodes=max_nodes, max_levels=max_levels, tolerance=tolerance, marker=marker, estimator=estimator,
        nonnegative=nonnegative, scheme=scheme, stop=stop, stop_time=stop_time, delta=delta, tau=tau, noise=noise,
        paths=paths, seed=seed, progress=progress, smoothness=smoothness, start=start, bounds=bounds,
    )  # fmt: skip
