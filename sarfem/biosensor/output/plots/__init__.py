from .curves import dissociation, sensorgrams, steady_state
from .maps import rate_map
from .marginals import marginal
from .shares import cumulative, difference

__all__ = [
    "cumulative",
    "difference",
    "dissociation",
    "marginal",
    "rate_map",
    "sensorgrams",
    "steady_state",
]
