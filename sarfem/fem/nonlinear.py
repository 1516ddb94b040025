"""Equations F(x) = y, by Gauss and Newton: each round solves the linear equation F(x₀) + J(x − x₀) = y."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.geometry import Mesh
from sarfem._base.mesh.starting import MeshSource
from sarfem._base.threads import users_threads

from .assembly import Space
from .equation import DataSet
from .matrices import MatrixReducer, product
from .operators import checked_matrix
from .reduced import Reducer

_STEPS = 0.5 ** np.arange(20)  # shares of the full step, in the order in which they are tried
_KEPT = 0.25  # of the predicted fall of the misfit, which a step must achieve
_SHORT, _TRUSTED = 0.2, 0.1  # after so short a step, this share of the residual counts as noise; both are empirical
_HIDDEN = 4.0  # variances of the noise: a change of the squared misfit that it hides
_WRONG = 0.05  # of the difference quotient; a Jacobian that misses it by more at every step is wrong


class NonlinearEquation(DataSet):
    """The equation F(x) = y for a differentiable F, such as the potentials that a conductivity x leads to.

    The bands and intervals of its result are those of the equation linearised at the solution.

    Parameters
    ----------
    forward : callable
        ``forward(mesh, x)`` takes a scikit-fem mesh and the values of x at its nodes. It returns the response F(x) and
        the Jacobian, len(y) x nodes: dense, sparse, or a `LinearOperator` with an adjoint. It is first called at the
        option `start`, where the Jacobian is checked against a difference quotient.
    y : array_like
        The data, with noise.
    domain, mesh, sigma, covariance, nuisance, robust, counts
        As in `IntegralEquation`.

    Attributes
    ----------
    y, mesh, sigma
        As in `IntegralEquation`.

    Examples
    --------
    >>> def light(mesh, x):  # that passes a line of absorbance x
    ...     lengths = sarfem.fem.Rays([[0]], [[1]])(mesh).toarray()
    ...     return np.exp(-lengths @ x), -np.exp(-lengths @ x) * lengths
    >>> equation = sarfem.fem.NonlinearEquation(light, [np.exp(-2)], domain=(0, 1), sigma=1e-4)
    >>> round(sarfem.fem.solve(equation).integral().value, 2)
    2.0
    """

    _usual_nodes = 5400  # F is mostly a PDE, which needs a finer mesh than x: the first one, halved three times

    def __init__(
        self,
        forward: Callable[[Mesh, Array], tuple[ArrayLike, Any]],
        y: ArrayLike,
        *,
        domain: ArrayLike | None = None,
        mesh: MeshSource | None = None,
        sigma: ArrayLike | None = None,
        covariance: Any = None,
        nuisance: ArrayLike | None = None,
        robust: bool = False,
        counts: bool = False,
    ) -> None:
        if not callable(forward):
            raise SarfemError(
                f"forward is a {type(forward).__name__}; pass a function from a mesh and x to the response and its "
                "Jacobian."
            )
        super().__init__(y, domain, mesh, sigma, covariance, nuisance, robust, counts)
        self._forward = forward

    def _matrix(self, space: Space) -> Any:
        raise SarfemError("A NonlinearEquation has no matrix; call its forward(mesh, x) for the Jacobian at some x.")

    def _reducer(self, as_noise_allows: bool, with_columns: bool) -> Reducer:
        return _Linearised(self, as_noise_allows)

    def _at(self, space: Space, nodal: Array) -> tuple[Array, Any]:
        """The response, which may not be finite, and the Jacobian."""
        with users_threads():
            found = self._forward(space.mesh, nodal.copy())
        if not (isinstance(found, tuple | list) and len(found) == 2):
            raise SarfemError(f"forward returned a {type(found).__name__}; it must return (response, Jacobian).")
        if (response := floats(found[0], "The response that forward returned")).shape != self.y.shape:
            raise SarfemError(f"forward returned a response of shape {response.shape}; y has {self.y.shape}.")
        is_finite = np.isfinite(response).all()
        return response, checked_matrix(found[1], (len(self.y), space.size)) if is_finite else None


class _Linearised(MatrixReducer):
    _equation: NonlinearEquation

    def __init__(self, equation: NonlinearEquation, is_automatic: bool) -> None:
        super().__init__(equation)
        self.adapts, self._is_checked, self._is_automatic = True, False, is_automatic
        self._changes: list[Array] = []

    def move_to(self, space: Space, prolongation: sparse.csr_array | None, nodal: Array, sigma: float) -> None:
        """F has an error of its own on each mesh, which x must not take up. It resembles what each refinement has
        changed, so any multiples of those changes count as noise. The first solution knew none, and is dropped.
        """
        if np.isinf(self.defect):
            nodal = self._first[0]
            self._move(*self._first)
        super().move_to(space, prolongation, nodal, sigma)
        if prolongation is None:
            self._first: tuple[Array, Array, Any] = self._point, self._value, self._matrix
        elif self._is_automatic and sigma:
            self._changes.append(self._change)
            self._shared = np.transpose(self._changes) / sigma
            self._weigh(self._weights)

    def _assemble(self, nodal: Array) -> None:
        response, jacobian = self._equation._at(self._space, nodal)
        if jacobian is None:
            raise SarfemError(
                f"forward returned NaN or infinity for an x from {nodal.min():.3g} to {nodal.max():.3g}. Pass a start "
                "at which it is defined, and bounds that keep it so."
            )
        self._move(nodal, response, jacobian)
        if not self._is_checked:
            self._check_jacobian()

    def _move(self, nodal: Array, response: Array, jacobian: Any) -> None:
        self._point, self._value, self._matrix, self._reduced = nodal, response, jacobian, None
        self._target = self.y - response + super()._response(nodal)

    def _response(self, nodal: Array) -> Array:
        return self._value + super()._response(nodal - self._point)

    def _check_jacobian(self) -> None:
        """Along a rough direction that leads into the bounds. The right step is unknown, so several are tried."""
        room = np.where(self.limits[1] - self._point < self._point - self.limits[0], -1, 1)
        direction = room * np.random.default_rng(0).uniform(0, 1, len(room)) ** 4
        if not (slope := product(self._matrix, direction[:, None])[:, 0]).any():
            raise SarfemError("The Jacobian is 0 at the start, so no step can be taken; pass another start.")
        size = max(np.abs(self._value).max(), np.abs(self.y).max()) / np.abs(slope).max()
        misses = []
        for step in size * np.array([1e-5, 1e-3, 1e-7, 1e-9]):
            quotient = (self._equation._at(self._space, self._point + step * direction)[0] - self._value) / step
            misses.append(np.linalg.norm(quotient - slope) / max(np.linalg.norm(quotient), np.linalg.norm(slope)))
            if misses[-1] < _WRONG:
                self._is_checked = True
                return
        raise SarfemError(
            f"The Jacobian that forward returned misses the difference quotient of its response by "
            f"{np.nanmin([*misses, 2]):.0%}. It must hold ∂Fᵢ/∂xⱼ for the nodal values xⱼ; check its sign, its factors "
            "and the chain rule."
        )

    def learn(self, nodal: Array, leverage: Array, sigma: float) -> bool:
        """Step towards the linear equation's solution, as far as the misfit follows that equation's."""
        change, misfit = self._response(nodal) - self._value, self._squares(self.y - self._value)
        has_converged = False
        for share in _STEPS:
            point, expected = self._point + share * (nodal - self._point), self._value + share * change
            with np.errstate(all="ignore"):  # a long step may overflow
                response, jacobian = self._equation._at(self._space, point)
                found = np.inf if jacobian is None else self._squares(self.y - response)
            predicted = self._squares(self.y - expected)
            if found <= predicted + (1 - _KEPT) * abs(misfit - predicted) + _HIDDEN * sigma**2:
                has_converged = share == 1 and self._squares(response - expected) <= self._allowed(leverage, sigma)
                self._move(point, response, jacobian)
                break
        if self.step_error or share < _SHORT:  # far from the solution, a close fit of the linear equation is wild
            has_converged, level = False, _TRUSTED * np.sqrt(self._squares(self.y - self._value) / len(self.y))
            is_near = level <= sigma or (share == 1 and level > self.step_error / 2)
            self.step_error = 0.0 if is_near else level
        self.stalled_at = None if has_converged else self._point
        return super().learn(self._point, leverage, sigma) and has_converged

    def _allowed(self, leverage: Array, sigma: float) -> float:
        """The squared error of the linearisation that hides behind the noise which the solution takes up."""
        return max(_HIDDEN, leverage.sum() / _HIDDEN) * sigma**2 + 1e-12 * self._squares(self.y)

    def exact(self, nodal: Array, response: Array) -> Array:
        return self._value if np.array_equal(nodal, self._point) else self._equation._at(self._space, nodal)[0]
