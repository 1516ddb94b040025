"""One row for the whole response, where the data do not show that it has parts."""

from dataclasses import asdict

import numpy as np

from ..fitting.likelihood import Fit
from ..fitting.site_moves import as_broad
from ..kinetics.binding import Site
from ..mapping.peaks import Landscape
from .estimates import QUANTITIES
from .flags import flags_of, undivided, vague
from .interactions import Interaction
from .mechanisms import Alternative
from .overall import Overall


def is_undivided(fit: Fit, alternatives: tuple[Alternative, ...]) -> bool:
    """No model is right, and one interaction with a second step does better than the sites, if not clearly. They
    are then one way of drawing the misfit, and come and go between repeats."""
    outdone = any(each.evidence == 0 and each.mechanism != fit.model.binding.mechanism.name for each in alternatives)
    return outdone and len(fit.model.sites) > 1 and fit.observations.noise.has_misfit


def whole_row(fit: Fit, overall: Overall, landscape: Landscape) -> Interaction:
    open_bounds = {
        (name, side)
        for name in QUANTITIES
        for side, bound in zip((-1, 1), getattr(overall, f"{name}_interval"))
        if bound in (0, np.inf)
    }
    flags = list(flags_of(Site.at(np.log10([overall.kd, overall.ka]), overall.rmax), fit, open_bounds))
    if unexplained := open_bounds - {bound for flag in flags for bound in flag.opens}:
        flags.append(vague(unexplained))
    count = len(fit.model.sites)
    ((peak, _, support),) = landscape.attribute((as_broad(fit, tuple(range(count))),))
    texts = tuple(flag.text for flag in (undivided(count), *flags))
    return Interaction(**asdict(overall), share=1.0, flags=texts, broad=True, peak=peak, support=support)
