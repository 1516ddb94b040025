"""A model held against the observations, with the artefacts of each curve integrated out.

Artefacts are random effects: for each curve y = m + Zb + noise, with b ~ N(0, diag(priors²)). The columns of Z
are the additive shapes and, for a scale, the signal m itself. With Z scaled by prior/σ,

    misfit = min over b of ‖y − m − Zb‖² + ‖b‖²,    deviance = misfit/σ² + log det(I + ZᵀZ),

where the deviance is −2 log of the marginal likelihood. Curves couple only through the sites, so the cost
is linear in their number.
"""

from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from ..arrays import Array
from .model import Model
from .noise import Scatter
from .observations import Observations

_STEP = 1e-6  # decades, for the kernel's slopes
_SHIFTS = np.array([[0, _STEP, 0], [0, 0, _STEP]])[:, :, None]
_LARGEST_SCALE_PRIOR = 0.25


class Fit:
    def __init__(self, observations: Observations, model: Model, variance: float) -> None:
        self.observations, self.model, self.variance = observations, model, variance
        self.clock = observations.clock(model.delay or 0.0)
        points, capacities = model.quadrature
        shifted = observations.columns(self.clock, (points[:, None] + _SHIFTS).reshape(2, -1))
        self._shifted = shifted.reshape(*shifted.shape[:2], 3, len(capacities)) * capacities
        self.signal = self._shifted[:, :, 0].sum(axis=-1)

        shapes = {**observations.shapes, "scale": self.signal[:, :, None]}
        self._terms: dict[str, slice] = {}
        blocks, count = [np.empty((*self.signal.shape, 0))], 0
        for name, prior in model.priors.items():
            blocks.append(shapes[name] * (prior / np.sqrt(variance)))
            self._terms[name] = slice(count, count + shapes[name].shape[2])
            count = self._terms[name].stop
        self._design = np.concatenate(blocks, axis=2)
        self._precision = self._design.transpose(0, 2, 1) @ self._design + np.eye(count)
        self._covariance = np.linalg.inv(self._precision) if count else self._precision

        departure = observations.rows.data - self.signal
        effects = self._covariance @ (self._design.transpose(0, 2, 1) @ departure[:, :, None])
        self._effects = effects[:, :, 0]
        self.residual = departure - (self._design @ effects)[:, :, 0]
        self.misfit = float(np.sum(self.residual**2) + np.sum(effects**2)) + observations.rows.remainder

    @cached_property
    def deviance(self) -> float:
        occam = float(np.linalg.slogdet(self._precision)[1].sum()) if self._terms else 0.0
        return self.misfit / self.variance + occam

    @cached_property
    def residuals(self) -> list[Array]:
        """At the samples in use."""
        return self.observations.residuals(self.observations.rows.data - self.residual)

    @cached_property
    def scatter(self) -> Scatter:
        return Scatter.of(self.residuals)

    def amounts(self, name: str) -> Array:
        """The fitted sizes of an artefact, as curves x terms. A scale's is its difference from 1."""
        return self._effects[:, self._terms[name]] * (self.model.priors[name] / np.sqrt(self.variance))

    def evidence(self, correction: str) -> float:
        """Roughly the deviance that a correction explains."""
        if correction == "delay":
            return float(self.model.parameters[-1] ** 2 * self.curvature[-1, -1]) / self.variance
        terms = self._terms[correction]
        return float(np.sum((self._design[:, :, terms] @ self._effects[:, terms, None]) ** 2)) / self.variance

    @cached_property
    def scales(self) -> Array:
        return 1 + self.amounts("scale")[:, 0] if "scale" in self._terms else np.ones(len(self.signal))

    @cached_property
    def _site_points(self) -> list[slice]:
        ends = accumulate((len(site.quadrature[1]) for site in self.model.sites), initial=0)
        return [slice(first, end) for first, end in pairwise(ends)]

    def site_totals(self) -> Array:
        """Each site's response, summed over the samples in use."""
        weight = self.observations.rows.weight * self.scales[:, None]
        return np.array([np.sum(weight[:, :, None] * self._shifted[:, :, 0, points]) for points in self._site_points])

    @cached_property
    def jacobian(self) -> Array:
        """Of the scaled signal, as curves x rows x parameters."""
        model = self.model
        chain = np.zeros((*self._shifted.shape[2:], len(model.parameters)))
        for site, own, (first, end) in zip(model.sites, self._site_points, pairwise(model.offsets)):
            chain[:, own, first:end] = site.chain_rule
        # The slopes are differences, so that they too are one product with the shifted kernels.
        chain[1:] /= _STEP
        chain[0] -= chain[1] + chain[2]
        flat = self._shifted.reshape(self.signal.size, 3 * chain.shape[1]) @ chain.reshape(
            3 * chain.shape[1], chain.shape[2]
        )
        jacobian = flat.reshape(*self.signal.shape, len(model.parameters))
        if model.delay is not None:
            points, capacities = model.quadrature
            jacobian[:, :, -1] = -self.observations.rows.weight * (self.clock.speed(points) @ capacities)
        return jacobian * self.scales[:, None, None] if "scale" in self._terms else jacobian

    @cached_property
    def _marginal_jacobian(self) -> Array:
        """(I + ZZᵀ)⁻¹ times the Jacobian."""
        if not self._terms:
            return self.jacobian
        return self.jacobian - self._design @ (self._covariance @ (self._design.transpose(0, 2, 1) @ self.jacobian))

    def _flat(self, columns: Array) -> Array:
        return columns.reshape(self.signal.size, columns.shape[2])

    @cached_property
    def curvature(self) -> Array:
        """The Gauss-Newton Hessian of half the misfit."""
        return self._flat(self.jacobian).T @ self._flat(self._marginal_jacobian)

    @cached_property
    def descent(self) -> Array:
        """Minus the gradient of half the misfit."""
        return self.residual.ravel() @ self._flat(self.jacobian)

    def score_test(self, columns: Array) -> tuple[Array, Array]:
        """For each column, if it joined the linearised signal: its amplitude, and the fall in deviance."""
        flat, scales = self._flat(columns), self.scales[:, None, None]
        overlap = self._flat(self._marginal_jacobian * scales).T @ flat
        taken_up = np.linalg.inv(damped(self.curvature, 1e-9)) @ overlap
        shared = self._design.transpose(0, 2, 1) @ columns
        squares = np.einsum("cij,cij->cj", columns, columns)
        norms = self.scales**2 @ (squares - np.einsum("cij,cij->cj", shared, self._covariance @ shared))
        unexplained = np.maximum(norms - np.einsum("ij,ij->j", overlap, taken_up), 1e-9 * squares.sum(axis=0) + 1e-200)
        pull = (self.residual * scales[:, 0]).ravel() @ flat - self.descent @ taken_up
        return pull / unexplained, pull**2 / unexplained / self.variance

    def retuned(self) -> Model:
        """The model with MacKay's update of each prior towards the maximum of the marginal likelihood."""
        priors = dict(self.model.priors)
        for name, terms in self._terms.items():
            determined = float(np.sum(1 - np.einsum("cii->ci", self._covariance)[:, terms]))
            strongest = float(np.einsum("cii->ci", self._precision)[:, terms].max() - 1)
            if determined > 0 and strongest > 0:
                update = np.sum(self._effects[:, terms] ** 2) / (self.variance * determined)
                # A prior that fell to nothing could not recover, so it stays just visible.
                priors[name] *= float(np.sqrt(max(update, 0.1 / strongest)))
        if "scale" in priors:
            priors["scale"] = min(priors["scale"], _LARGEST_SCALE_PRIOR)
        return replace(self.model, priors=priors)


def damped(curvature: Array, damping: float) -> Array:
    """Marquardt's damping, kept regular where a parameter has no effect."""
    diagonal = np.abs(curvature.diagonal())
    return curvature + np.diag(damping * (diagonal + 1e-6 * diagonal.max(initial=0)) + 1e-200)
