"""sarfem and what it is compared with. Each method returns a row of log10 kd and log10 ka for each site."""

import numpy as np
from panel import Array, Run
from scipy import linalg, optimize, stats

import sarfem


def positions(result: sarfem.Result) -> Array:
    return np.log10([(interaction.kd, interaction.ka) for interaction in result.interactions]).reshape(-1, 2)


def adaptive_sar(run: Run, paths: int) -> Array:
    return positions(sarfem.solve(run.sensorgrams(), paths=paths))


def fixed_grid(run: Run, side: int) -> Array:
    """Non-negative Tikhonov, with the largest weight that an F-test at 95% cannot tell from the best fit."""
    grid, matrix = _dense(run, side)
    data = run.response.ravel()
    projected, triangle = linalg.qr_multiply(matrix, data)
    unreachable = data @ data - projected @ projected
    padded = np.concatenate([projected, np.zeros(side**2)])

    def fit(weight: float) -> tuple[Array, float]:
        x, _ = optimize.nnls(np.vstack([triangle, weight * np.eye(side**2)]), padded, maxiter=100 * side**2)
        return x, float(np.sum((triangle @ x - projected) ** 2) + unreachable)

    allowed = fit(0)[1] * stats.f.isf(0.05, data.size, data.size)
    exponent = optimize.brentq(lambda value: fit(10**value)[1] - allowed, -5, 4, xtol=0.05)
    return _peaks(grid, fit(10**exponent)[0].reshape(side, side))


def textbook_sar(run: Run, side: int = 25) -> Array:
    """The mean of the linear flow by a matrix exponential, doubling the time until the discrepancy is met."""
    grid, matrix = _dense(run, side)
    data = run.response.ravel()
    normal, size = matrix.T @ matrix, side**2
    generator = np.zeros((size + 1, size + 1))
    generator[:size] = np.column_stack([-normal, matrix.T @ data])
    step = linalg.expm(generator / np.trace(normal))
    delta = np.sqrt(np.mean(np.diff(run.response, 2) ** 2) / 6 * data.size)
    for _ in range(36):
        if np.linalg.norm(matrix @ step[:size, size] - data) <= 1.1 * delta:
            break
        step = step @ step
    return _peaks(grid, step[:size, size].clip(0).reshape(side, side))


def _dense(run: Run, side: int) -> tuple[Array, Array]:
    (a, b), (c, d) = run.design.box
    grid = np.stack(np.meshgrid(np.linspace(a, b, side), np.linspace(c, d, side), indexing="ij"), axis=-1)
    return grid, run.design.occupancy(grid[..., 0].ravel(), grid[..., 1].ravel()).reshape(run.response.size, -1)


def _peaks(grid: Array, image: Array) -> Array:
    """From the top down, each cell joins its highest neighbour's basin. Basins with 3% of the mass count."""
    basins: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for i, j in sorted(map(tuple, np.argwhere(image > 0)), key=lambda cell: -image[cell]):
        above = [(i + di, j + dj) for di in (-1, 0, 1) for dj in (-1, 0, 1) if (i + di, j + dj) in basins]
        basins[i, j] = basins[max(above, key=lambda cell: image[cell])] if above else []
        basins[i, j].append((i, j))
    cells = [tuple(np.transpose(basin)) for cell, basin in basins.items() if basin[0] == cell]
    heavy = [index for index in cells if image[index].sum() > 0.03 * image.sum()]
    return np.array([np.average(grid[index], axis=0, weights=image[index]) for index in heavy]).reshape(-1, 2)
