"""One exponential Euler step, projected onto x ≥ 0 in the metric g(Δt, A*A)⁻¹.

With W = right · diag(λ), s = λ²Δt and the residual r = η − Wᵀx, the step is a θ-method in
each mode, with θ = 1/(1 − e⁻ˢ) − 1/s between ½ and 1:

    x⁺ = max(0, x + Wd),    d = Δt (r − θ Wᵀ(x⁺ − x)).

Without the bound that is the exact linear step. The multiplier d, a number per mode, minimises

    Φ(d) = ½ Σ d²/(θΔt) + ½ ‖max(0, x + Wd)‖² − d · (r/θ + Wᵀx),

which is convex and piecewise quadratic, so a damped semismooth Newton method ends in a few steps.
"""

import numpy as np
from scipy.linalg import blas, lapack

from ..arrays import Array

_STIFF = 0.01  # modes with a smaller s are stepped explicitly: their metric is the identity within s/2
_MOST_ITERATIONS = 200


def projected_step(
    images: Array, rates: Array, data: Array, states: Array, dt: float, guess: Array, tolerance: float = 1e-5
) -> tuple[Array, Array]:
    """The new states and their multipliers. `images` is W; the other arrays have a row per path.

    Newton's method ends with a step that changes x by less than `tolerance` of its norm.
    """
    stiff = int(np.count_nonzero(rates * dt > _STIFF))
    fitted = states @ images
    residual = data - fitted
    multipliers = -np.expm1(-rates * dt) / rates * residual
    shifted = states + multipliers[:, stiff:] @ images[:, stiff:].T
    if stiff:
        s = rates[:stiff] * dt
        theta = -1 / np.expm1(-s) - 1 / s
        load = residual[:, :stiff] / theta + fitted[:, :stiff]
        basis = np.ascontiguousarray(images[:, :stiff])
        multipliers[:, :stiff] = guess[:, :stiff]
        _minimise(basis, 1 / (theta * dt), load, shifted, multipliers[:, :stiff], tolerance)
    return np.maximum(shifted, 0), multipliers


def _minimise(basis: Array, diagonal: Array, load: Array, shifted: Array, d: Array, tolerance: float) -> None:
    """Newton's method on Φ for all paths at once. Updates `d`, and adds Wd to `shifted`."""
    shifted += d @ basis.T
    paths, before, multipliers = np.arange(len(d)), shifted, d
    regular = np.asfortranarray(np.diag(diagonal))
    for _ in range(_MOST_ITERATIONS):
        free, state = before > 0, np.maximum(before, 0)
        gradient = diagonal * multipliers + state @ basis - load
        direction = -_newton(basis, regular, free, gradient)
        change = direction @ basis.T

        after = before + change
        # Φ is quadratic while the free set stands, and then the full step lands on its minimum.
        going = ((after > 0) != free).any(axis=1)
        if going.any():
            moved = np.maximum(after, 0) - state
            going &= _dots(moved, moved) > tolerance**2 * _dots(state, state)
        if more := going.any():
            slope, curvature = _dots(gradient, direction), direction**2 @ diagonal
            length = _step_lengths(before, state, change, slope, curvature, going)[:, None]
            direction *= length
            after = before + length * change
        d[paths], shifted[paths] = multipliers + direction, after
        if not more:
            return
        paths, before, load = paths[going], after[going], load[going]
        multipliers = d[paths]


def _newton(basis: Array, regular: Array, free: Array, gradients: Array) -> Array:
    """For each path, (regular + WᵀW over its free nodes)⁻¹ · gradient. Most free nodes are common to all paths."""
    common = free.all(axis=0)
    shared, solutions = _add_gram(regular, basis.compress(common, axis=0)), np.empty_like(gradients)
    for path, own in enumerate(free & ~common):
        hessian = _add_gram(shared, basis.compress(own, axis=0))
        _, solutions[path], failed = lapack.dposv(hessian, gradients[path], lower=True)
        if failed:  # near the longest steps, rounding can cost the matrix its definiteness
            solutions[path] = np.linalg.solve(hessian + np.tril(hessian, -1).T, gradients[path])
    return solutions


def _add_gram(lower_triangle: Array, rows: Array) -> Array:
    return blas.dsyrk(1.0, rows.T, 1.0, lower_triangle, lower=True) if len(rows) else lower_triangle


def _step_lengths(before: Array, state: Array, change: Array, slope: Array, curvature: Array, going: Array) -> Array:
    """Armijo's rule, backtracking by Newton's method along the line."""
    length = np.ones(len(slope))
    linear = slope - _dots(state, change)
    start = _dots(state, state)
    for _ in range(40):
        trial = np.maximum(before + length[:, None] * change, 0)
        rise = length * linear + (length**2 * curvature + _dots(trial, trial) - start) / 2
        too_far = going & (rise > 1e-4 * length * slope)
        if not too_far.any():
            break
        first = linear + length * curvature + _dots(trial, change)
        second = curvature + _dots(change * (trial > 0), change)
        shorter = np.clip(length - first / np.maximum(second, 1e-300), 1e-3 * length, 0.7 * length)
        length = np.where(too_far, shorter, length)
    return length


def _dots(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)
