from .curves import dissociation, sensorgrams, steady_state
from .maps import rate_map
from .marginals import marginal
from .numerics import convergence, flow, mesh
from .shares import cumulative, difference

__all__ = [
    "convergence",
    "cumulative",
    "difference",
    "dissociation",
    "flow",
    "marginal",
    "mesh",
    "rate_map",
    "sensorgrams",
    "steady_state",
]
