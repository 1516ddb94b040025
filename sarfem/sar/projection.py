"""One exponential Euler step, projected onto x ≥ 0 in the metric g(Δt, A*A)⁻¹.

With W = right · diag(λ), s = λ²Δt and the residual r = η − Wᵀx, the step is a θ-method in
each mode, with θ = 1/(1 − e⁻ˢ) − 1/s between ½ and 1:

    x⁺ = max(0, x + Wd),    d = Δt (r − θ Wᵀ(x⁺ − x)).

Without the bound that is the exact linear step. The multiplier d, a number per mode, minimises

    Φ(d) = ½ Σ d²/(θΔt) + ½ ‖max(0, x + Wd)‖² − d · (r/θ + Wᵀx),

which is convex and piecewise quadratic, so a damped semismooth Newton method ends in a few steps.
"""

import numpy as np

from ..arrays import Array

_STIFF = 1e-3  # modes with a smaller s are stepped explicitly
_MOST_ITERATIONS = 200


def projected_step(
    images: Array, rates: Array, data: Array, states: Array, dt: float, guess: Array
) -> tuple[Array, Array]:
    """The new states and their multipliers. `images` is W; the other arrays have a row per path."""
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
        _minimise(basis, 1 / (theta * dt), load, shifted, multipliers[:, :stiff])
    return np.maximum(shifted, 0), multipliers


def _minimise(basis: Array, diagonal: Array, load: Array, shifted: Array, d: Array) -> None:
    """Newton's method on Φ for all paths at once. Updates `d`, and adds Wd to `shifted`."""
    shifted += d @ basis.T
    open_paths = np.arange(len(d))
    regular = np.diag(diagonal)
    for _ in range(_MOST_ITERATIONS):
        before = shifted[open_paths]
        free = before > 0
        state = before * free
        gradient = diagonal * d[open_paths] + state @ basis - load[open_paths]
        hessians = np.empty((len(free), *regular.shape))
        for hessian, nodes in zip(hessians, free):
            rows = basis.compress(nodes, axis=0)
            np.dot(rows.T, rows, out=hessian)
        hessians += regular
        direction = -np.linalg.solve(hessians, gradient[..., None])[..., 0]
        slope, change = _dots(gradient, direction), direction @ basis.T

        after = before + change
        # Φ is quadratic while the free set stands, and then the full step lands on its minimum.
        going = ((after > 0) != free).any(axis=1) & (-slope > 1e-11 * _dots(state, state))
        if going.any():
            length = _step_lengths(before, state, change, slope, direction**2 @ diagonal, going)
            direction *= length[:, None]
            after = before + length[:, None] * change
        d[open_paths] += direction
        shifted[open_paths] = after
        open_paths = open_paths[going]
        if not len(open_paths):
            return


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
