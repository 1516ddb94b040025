"""The noise levels of several data sets, which weigh them against each other."""

from collections.abc import Sequence

import numpy as np

from sarfem._base.arrays import Array

from .assembly import Space
from .norms import Smooth, Smoothness
from .reduced import Reduced, joined
from .smoothness import evidence_for

_MOST_TURNS, _SETTLED = 20, 0.02
_LEAST = 1e-8  # of a data set's root mean square; a level of 0 would leave the others no weight


def noise_levels(
    space: Space, smoothness: Smoothness, parts: Sequence[Reduced], start: Array, last: Sequence[float]
) -> tuple[Array, Array]:
    """Each data set's level, and the number of samples that tell it; infinite where it was given.

    MacKay's update is iterated, from the `last` levels or from each data set alone: a variance is the data set's misfit
    under the joint posterior mean, over the samples that this leaves free.
    """
    unknown, samples = np.array([part.sigma is None for part in parts]), np.array([part.samples for part in parts])
    if not unknown.any():
        return np.array([part.sigma for part in parts]), np.full(len(parts), np.inf)
    norm = Smooth(space, smoothness)
    least = _LEAST * np.sqrt([(part.data @ part.data + part.remainder or 1) / part.samples for part in parts])
    sigmas = np.array(last or [_alone(norm, part, start) for part in parts]).clip(least)
    ends, spare = np.cumsum([len(part.data) for part in parts])[:-1], samples
    for _ in range(_MOST_TURNS):
        whole = joined(parts, sigmas.tolist())
        posterior, left, _, background = evidence_for(norm, whole, start)
        if not posterior:
            break
        residual = whole.data - (start + background) @ whole.adjoint
        residuals = np.split(residual - left @ (posterior.filters * (residual @ left)), ends)
        spare = samples - [each.sum() for each in np.split(left**2 @ posterior.filters, ends)]
        misfits = [r @ r * (sigma / sigmas[0]) ** 2 + p.remainder for r, sigma, p in zip(residuals, sigmas, parts)]
        before, sigmas = sigmas, np.where(unknown, np.sqrt(misfits / np.maximum(spare, 1)).clip(least), sigmas)
        if np.abs(np.log(sigmas / before)).max() < _SETTLED:
            break
    return sigmas, np.where(unknown, spare, np.inf)


def _alone(norm: Smooth, part: Reduced, start: Array) -> float:
    if part.sigma is not None:
        return part.sigma
    posterior = evidence_for(norm, part, start).posterior
    if posterior and not posterior.noise_is_vague:
        return posterior.sigma
    return float(np.sqrt((part.data @ part.data + part.remainder) / part.samples))
