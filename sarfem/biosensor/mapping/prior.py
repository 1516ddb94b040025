"""A map that the user expects: the flow's x₀.

The flow changes x only where the data pull, so it keeps what they cannot see. Rows, overall constants and the bounds
of regions never see the prior, so it cannot narrow an interval.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sarfem._base.arrays import floats
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.densities import Density
from sarfem._base.mesh.geometry import lumped_mass
from sarfem.fem import AdaptiveResult, files

from ..data.notes import Note
from .operator import CorrectedKernel

_SITE_WIDTH = 0.03  # decades; about the sharpest that data of 1% noise make a peak
_AGREEMENT = 0.1  # of the signal; repeats of one surface differ by less
_SIGNIFICANT = 50.0  # in variances of the noise
_NAMES = "ka", "kd", "rmax"


def prior_density(prior: object) -> Density:
    if isinstance(prior, str | os.PathLike):
        with files.opened(prior) as saved:
            prior = AdaptiveResult(saved.common["levels"], "", ())
    if isinstance(prior, AdaptiveResult):
        return Density.of_nodes(prior.mesh, np.maximum(prior.mean, 0))
    if not isinstance(prior, Iterable):
        raise SarfemError(f"prior is a {type(prior).__name__}; pass an earlier result, or sites as (ka, kd, rmax).")
    sites = np.atleast_2d(floats([_site(site) for site in ([prior] if isinstance(prior, Mapping) else prior)], "prior"))
    if sites.shape[1:] != (3,) or not np.isfinite(sites).all() or (sites <= 0).any():
        raise SarfemError("Each site of a prior is (ka, kd, rmax), all above 0: rate constants, not their logarithms.")
    ka, kd, rmax = sites.T
    return Density.of_peaks(np.log10([kd, ka]), rmax, _SITE_WIDTH)


def _site(site: Any) -> Any:
    if isinstance(site, Mapping):
        return [site.get(name, np.nan) for name in _NAMES]
    return [getattr(site, name) for name in _NAMES] if hasattr(site, "rmax") else site


def prior_warnings(prior: Density, kernel: CorrectedKernel, solved: AdaptiveResult) -> list[str]:
    """The prior is judged by its shape, since the loading may differ."""
    points, mass = solved.mesh.p, lumped_mass(solved.mesh)
    expected, found = (kernel.columns.response(points, mass * x).ravel() for x in (prior.at(points), solved.mean))
    scale = max(float(expected @ found), 0) / max(float(expected @ expected), 1e-300)
    gap = float(np.linalg.norm(found - scale * expected))
    if gap <= _AGREEMENT * np.linalg.norm(found) or gap**2 < _SIGNIFICANT * kernel.fit.long_run:
        return []
    fact = f"The data overrule the prior: its curves miss theirs by {gap / np.linalg.norm(found):.0%}."
    advice = "Parts of it may remain in the map where the experiment is blind; solve without it."
    return [Note.of("prior-overruled", fact, advice)]
