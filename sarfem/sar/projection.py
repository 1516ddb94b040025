"""One exponential Euler step, projected onto x ≥ 0 in the metric g(Δt, A*A)⁻¹.

With W = right · diag(λ), s = λ²Δt and the residual r = η − Wᵀx, the step is a θ-method in
each mode, with θ = 1/(1 − e⁻ˢ) − 1/s between ½ and 1:

    x⁺ = max(0, x + Wd),    d = Δt (r − θ Wᵀ(x⁺ − x)).

Without the bound that is the exact linear step. The multiplier d, a number per mode, minimises

    Φ(d) = ½ Σ d²/(θΔt) + ½ ‖max(0, x + Wd)‖² − d · (r/θ + Wᵀx),

which is convex and piecewise quadratic, so a damped semismooth Newton method ends in a few steps.

A consistent mass matrix makes the norm xᵀ(I − L)x, and the step x⁺ = max(0, x + Wd + L(x⁺ − x)). The last term is
held fixed during Newton's method and then updated, which is a projected gradient method with condition number 4.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from sarfem._base.arrays import Array

_STIFF = 0.01  # modes with a smaller s are stepped explicitly: their metric is the identity within s/2
_MOST_ITERATIONS = 200
_MOMENTUM = 1 / 3  # Nesterov's, for that condition number
_COUPLED_TOLERANCE = 10  # times Newton's, whose last step overstates its error


class Step(NamedTuple):
    states: Array
    multipliers: Array
    converged: bool


def projected_step(
    images: Array,
    rates: Array,
    data: Array,
    states: Array,
    dt: float,
    guess: Array,
    tolerance: float = 1e-5,
    coupling: Any = None,
) -> Step:
    """The new states and their multipliers. `images` is W and `coupling` L; the other arrays have a row per path.

    Newton's method ends with a step that is under `tolerance` of the norm of x, in the metric of Φ's Hessian.
    """
    stiff = int(np.count_nonzero(rates * dt > _STIFF))
    fitted = states @ images
    residual = data - fitted
    multipliers = -np.expm1(-rates * dt) / rates * residual
    multipliers[:, :stiff] = guess[:, :stiff]
    shifted, s = states + multipliers @ images.T, rates[:stiff] * dt
    theta = -1 / np.expm1(-s) - 1 / s
    load, basis = residual[:, :stiff] / theta + fitted[:, :stiff], np.ascontiguousarray(images[:, :stiff])
    last, held = states, np.zeros_like(states)
    for turn in range(_MOST_ITERATIONS):
        converged = not stiff or _minimise(basis, 1 / (theta * dt), load, shifted, multipliers[:, :stiff], tolerance)
        new = np.maximum(shifted, 0)
        if coupling is None or np.linalg.norm(new - last) <= _COUPLED_TOLERANCE * tolerance * np.linalg.norm(new):
            return Step(new, multipliers, converged)
        term = (coupling @ (new - states + _MOMENTUM * bool(turn) * (new - last)).T).T
        shifted += term - held
        last, held = new, term
    return Step(new, multipliers, False)


def _minimise(basis: Array, diagonal: Array, load: Array, shifted: Array, d: Array, tolerance: float) -> bool:
    """Newton's method on Φ for all paths at once, and whether it ended. Updates `d`, and `shifted`, which is x + Wd."""
    paths, before, multipliers = np.arange(len(d)), shifted, d
    regular = np.diag(diagonal).T  # in Fortran order
    for _ in range(_MOST_ITERATIONS):
        free, state = before > 0, np.maximum(before, 0)
        descent = load - diagonal * multipliers - state @ basis
        direction = _newton(basis, regular, free, descent)
        change = direction @ basis.T
        after = before + change

        # Φ is quadratic while the free set stands, and then the full step lands on its minimum.
        crossed = (after > 0) != free
        if more := np.count_nonzero(crossed):
            decrement = _dots(descent, direction)
            going = crossed.any(axis=1) & (decrement > tolerance**2 * _dots(state, state))
            more = np.count_nonzero(going)
        if more:
            length = _step_lengths(before, change, crossed & ~free & going[:, None], decrement)[:, None]
            direction *= length
            after = before + length * change
        d[paths], shifted[paths] = multipliers + direction, after
        if not more:
            return True
        paths, before, load = paths[going], after[going], load[going]
        multipliers = d[paths]
    return False


def _newton(basis: Array, regular: Array, free: Array, descents: Array) -> Array:
    """For each path, (regular + WᵀW over its free nodes)⁻¹ · descent. Most free nodes are common to all paths."""
    if len(free) > 1:
        common = np.logical_and.reduce(free)
        regular, free = _add_gram(regular, basis, common), free & ~common
    solutions = np.empty_like(descents)
    for path in range(len(free)):
        hessian = _add_gram(regular, basis, free[path])
        _, solutions[path], failed = lapack.dposv(hessian, descents[path], lower=True)
        if failed:  # near the longest steps, rounding can cost the matrix its definiteness
            solutions[path] = np.linalg.solve(hessian + np.tril(hessian, -1).T, descents[path])
    return solutions


def _add_gram(lower_triangle: Array, basis: Array, nodes: Array) -> Array:
    rows = basis.compress(nodes, axis=0)
    return blas.dsyrk(1.0, rows.T, 1.0, lower_triangle, lower=True) if len(rows) else lower_triangle


def _step_lengths(before: Array, change: Array, freed: Array, decrement: Array) -> Array:
    """Along a Newton step, the slope of Φ is at most (t − 1) · decrement + Σ change · max(0, before + t · change).

    The sum is over the few nodes that the step has `freed`. That bound is convex and piecewise linear in t, so Newton's
    method falls to its root from t = 1, and Φ falls all the way there.
    """
    where = np.flatnonzero(freed)
    path, start, rise = where // freed.shape[1], before.take(where), change.take(where)
    length, decrement = np.ones(len(freed)), np.maximum(decrement, 1e-300)
    while True:
        pull = rise * (start + length[path] * rise > 0)
        offset, slope = (np.bincount(path, pull * part, len(length)) for part in (start, rise))
        shorter = (decrement - offset) / (decrement + slope)
        if not (shorter < length).any():
            return length
        length = np.minimum(shorter, length)


def _dots(a: Array, b: Array) -> Array:
    """Row by row."""
    return (a[:, None] @ b[:, :, None]).ravel()
