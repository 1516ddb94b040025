"""The map on fixed points, which is quick enough to steer the search."""

import numpy as np

from ..arrays import Array
from ..fem.meshes import grid_points
from ..fem.reduction import range_basis
from ..instrument.effect import Effect
from ..sar.flow import Problem
from ..sar.projected import ProjectedFlow
from .covariance import Whitening, flat
from .likelihood import Fit
from .penalties import penalty
from .posterior import Posterior
from .request import Request

_AROUND = grid_points(((-0.45, 0.45),) * 2, (7, 7))  # decades: room for a site to spread, but not to become another


def rough_map(fit: Fit, columns: Array) -> ProjectedFlow:
    """The flow for these columns under the fit's random effects, in units of the noise. It has not run yet."""
    whitening = Whitening.of(fit.covariance)
    white, data = flat(whitening(columns)), whitening(fit.observations.rows.data[:, :, None]).ravel()
    basis = range_basis(white, 1.0, 1.0, None)
    reduced = data @ basis
    remainder = float(data @ data - reduced @ reduced)
    return ProjectedFlow(
        Problem.of_adjoint(white.T @ basis, reduced, np.zeros(white.shape[1]), remainder, len(data), 1.0), None
    )


def needless_effects(fit: Fit, request: Request) -> tuple[Effect, ...]:
    """A few sharp sites draw a broad population roughly, and an effect can take up what they miss.

    So an effect has to earn its penalty also when the sites may spread, as in a map. The weakest ones are asked,
    and all together.
    """
    points = (fit.model.binding.positions[:, :, None] + _AROUND[:, None]).reshape(2, -1)

    def penalised_deviance(without: tuple[Effect, ...]) -> float:
        reduced = Fit(fit.observations, fit.model.without(*without), fit)
        flow = rough_map(reduced, reduced.columns(points))
        misfit = flow.floor.misfit + flow.problem.remainder
        return misfit + reduced.covariance.log_determinant + penalty(reduced.model, fit.observations.noise)

    optional = sorted(
        (effect for effect in fit.model.effects if effect in request.optional), key=Posterior(fit).evidence
    )
    if not optional:
        return ()
    counts = sorted({0, 1, min(2, len(optional)), len(optional)})
    return tuple(optional[: min(counts, key=lambda count: penalised_deviance(tuple(optional[:count])))])
