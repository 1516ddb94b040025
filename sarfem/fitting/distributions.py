"""A broad site with satellites, or a row of four or more, is one distribution that is not quite Gaussian."""

from contextlib import suppress
from dataclasses import replace

from ..kinetics.collocation import IntegrationError
from .likelihood import Fit
from .optimiser import minimise
from .prices import score
from .site_moves import mergers

_SHAPE_ERROR = 0.004  # relative misfit that a Gaussian may leave on a distribution of another shape


def as_distributions(fit: Fit) -> Fit:
    observations = fit.observations
    for group, model in mergers(fit):
        if len(group) > 3 or any(fit.model.sites[index].broad for index in group):
            flat = model.with_sites(replace(model.sites[-1], flat=True), without=(len(model.sites) - 1,))
            with suppress(IntegrationError):
                gaussian, uniform = (minimise(observations, shape) for shape in (model, flat))
                if score(uniform) < min(score(fit), score(gaussian)):
                    return as_distributions(uniform)
                if gaussian.squares - fit.squares < (_SHAPE_ERROR * observations.norm) ** 2:
                    return as_distributions(gaussian)
    return fit
