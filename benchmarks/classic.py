"""Classic ill-posed problems with the noise level unknown: SAR beside Tikhonov with GCV and with the L-curve.

Each kernel and solution is written from its published definition, and discretized by the midpoint rule.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from panel import Array

import sarfem

_POINTS = 100
_NOISE_LEVELS = 1e-3, 1e-2, 5e-2  # of the data's root mean square

Span = tuple[float, float]


def _midpoint(kernel: Callable[..., Array], x: Callable[..., Any], s: Span, t: Span) -> tuple[Array, Array]:
    rows, columns = (low + (high - low) * (np.arange(_POINTS) + 0.5) / _POINTS for low, high in (s, t))
    return kernel(rows[:, None], columns) * (t[1] - t[0]) / _POINTS, x(columns)


def _bump(t: Array) -> Array:
    return (1 + np.cos(np.pi * t / 3)) * (np.abs(t) < 3)


def _green(s: Array, t: Array) -> Array:
    return np.minimum(s, t) * (np.maximum(s, t) - 1)


def _gravity(s: Array, t: Array) -> Array:
    return 0.25 / (0.25**2 + (s - t) ** 2) ** 1.5


UNIT, HALF_TURN = (0.0, 1.0), (-np.pi / 2, np.pi / 2)
PROBLEMS = {
    "Phillips": _midpoint(lambda s, t: _bump(s - t), _bump, (-6, 6), (-6, 6)),
    "Shaw": _midpoint(
        lambda s, t: ((np.cos(s) + np.cos(t)) * np.sinc(np.sin(s) + np.sin(t))) ** 2,
        lambda t: 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2),
        HALF_TURN,
        HALF_TURN,
    ),
    "Baart": _midpoint(lambda s, t: np.exp(s * np.cos(t)), np.sin, (0, np.pi / 2), (0, np.pi)),
    "Fox and Goodwin": _midpoint(np.hypot, lambda t: t, UNIT, UNIT),
    "second derivative": _midpoint(_green, lambda t: t, UNIT, UNIT),
    "gravity": _midpoint(_gravity, lambda t: np.sin(np.pi * t) + np.sin(2 * np.pi * t) / 2, UNIT, UNIT),
    "gravity, with jumps": _midpoint(_gravity, lambda t: np.where(t < 1 / 3, 2.0, 1.0), UNIT, UNIT),
    "Wing, with jumps": _midpoint(
        lambda s, t: t * np.exp(-s * t**2), lambda t: 1.0 * (np.abs(t - 0.5) < 1 / 6), UNIT, UNIT
    ),
}


def _tikhonov(A: Array, y: Array) -> tuple[Array, int, int]:
    """The solutions for a range of weights, and those that GCV and the L-curve's corner choose."""
    left, values, right = np.linalg.svd(A)
    data, filters = y @ left, values**2 / (values**2 + values[0] ** 2 * np.logspace(-16, 0, 321)[:, None])
    solutions = (filters * data / np.maximum(values, 1e-300)) @ right
    residuals = np.linalg.norm((1 - filters) * data, axis=1)
    du, dv = np.gradient(np.log([residuals, np.linalg.norm(solutions, axis=1)]), axis=1)
    # The floor on the speed keeps the curve's resting end from passing for a corner.
    curvature = (du * np.gradient(dv) - dv * np.gradient(du)) / (du**2 + dv**2 + 1e-8) ** 1.5
    return solutions, int(np.argmin(residuals / (1 - filters).sum(axis=1))), int(np.argmax(curvature))


def table(cases: int) -> Iterator[list[str]]:
    yield ["problem", "SAR", "GCV", "L-curve", "band with bias holds", "band of the paths holds"]
    for name, (A, truth) in PROBLEMS.items():
        rows, exact = [], A @ truth
        for seed in range(max(cases, len(_NOISE_LEVELS))):
            sigma = _NOISE_LEVELS[seed % len(_NOISE_LEVELS)] * np.sqrt(np.mean(exact**2))
            y = exact + sigma * np.random.default_rng(seed).standard_normal(_POINTS)
            found, (solutions, gcv, corner) = sarfem.solve_linear(A, y, paths=0), _tikhonov(A, y)
            errors = np.linalg.norm(np.vstack([solutions, found.mean]) - truth, axis=1)
            bands = (found.band(0.95, bias=bias) for bias in (True, False))
            held = [np.mean((low <= truth) & (truth <= high)) for low, high in bands]
            rows.append([*errors[[-1, gcv, corner]] / errors[:-1].min(), *held])
        *ratios, with_bias, plain = np.transpose(rows)
        spreads = (f"{np.median(each):.2f} ({np.quantile(each, 0.9):.3g})" for each in ratios)
        yield [name, *spreads, f"{with_bias.mean():.0%}", f"{plain.mean():.0%}"]
