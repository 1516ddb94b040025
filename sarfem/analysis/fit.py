"""A model held against the observations, with the artefacts of each curve integrated out.

Artefacts are random effects: for each curve y = m + Zb + noise, with b ~ N(0, diag(priors²)). The columns of Z
are the additive shapes and, for a scale, the signal m itself. With Z scaled by prior/σ,

    misfit = min over b of ‖y − m − Zb‖² + ‖b‖²,    deviance = misfit/σ² + log det(I + ZᵀZ),

where the deviance is −2 log of the marginal likelihood. Curves couple only through the sites, so the cost
is linear in their number.
"""

from dataclasses import replace
from functools import cached_property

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
        points, capacities = model.quadrature()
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
        self._covariance = np.linalg.inv(self._precision)

        departure = observations.rows.data - self.signal
        effects = self._covariance @ (self._design.transpose(0, 2, 1) @ departure[:, :, None])
        self._effects = effects[:, :, 0]
        self.residual = departure - (self._design @ effects)[:, :, 0]
        self.misfit = float(np.sum(self.residual**2) + np.sum(effects**2)) + observations.rows.remainder

    @cached_property
    def deviance(self) -> float:
        return self.misfit / self.variance + float(np.linalg.slogdet(self._precision)[1].sum())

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
    def _site_kernels(self) -> list[Array]:
        ends = np.cumsum([len(site.quadrature()[1]) for site in self.model.sites])
        return np.split(self._shifted, ends, axis=-1)[:-1] if len(ends) else []

    def site_totals(self) -> Array:
        """Each site's response, summed over the samples in use."""
        weight = self.observations.rows.weight * self.scales[:, None]
        return np.array([np.sum(weight * kernels[:, :, 0].sum(axis=-1)) for kernels in self._site_kernels])

    @cached_property
    def jacobian(self) -> Array:
        """Of the scaled signal, as curves x rows x parameters."""
        blocks = [np.empty((*self.signal.shape, 0))]
        for site, kernels in zip(self.model.sites, self._site_kernels):
            value, by_kd, by_ka = kernels.transpose(2, 0, 1, 3)
            blocks.append(site.derivatives(value, (by_kd - value) / _STEP, (by_ka - value) / _STEP))
        if self.model.delay is not None:
            points, capacities = self.model.quadrature()
            blocks.append((-self.observations.rows.weight * (self.clock.speed(points) @ capacities))[:, :, None])
        return np.concatenate(blocks, axis=2) * self.scales[:, None, None]

    def _marginal(self, columns: Array) -> Array:
        """(I + ZZᵀ)⁻¹ times the columns, flattened over curves."""
        if self._terms:
            columns = columns - self._design @ (self._covariance @ (self._design.transpose(0, 2, 1) @ columns))
        return self._flat(columns)

    def _flat(self, columns: Array) -> Array:
        return columns.reshape(self.signal.size, columns.shape[2])

    @cached_property
    def curvature(self) -> Array:
        """The Gauss-Newton Hessian of half the misfit."""
        return self._flat(self.jacobian).T @ self._marginal(self.jacobian)

    @cached_property
    def descent(self) -> Array:
        """Minus the gradient of half the misfit."""
        return self.residual.ravel() @ self._flat(self.jacobian)

    def score_test(self, columns: Array) -> tuple[Array, Array]:
        """For each column, if it joined the linearised model: its amplitude, and the fall in deviance."""
        flat, marginal = self._flat(columns), self._marginal(columns)
        overlap = self._flat(self.jacobian).T @ marginal
        taken_up = np.linalg.solve(damped(self.curvature, 1e-9), overlap)
        norms = np.einsum("ij,ij->j", flat, marginal)
        unexplained = np.maximum(norms - np.einsum("ij,ij->j", overlap, taken_up), 1e-9 * norms + 1e-200)
        pull = self.residual.ravel() @ flat - self.descent @ taken_up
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
