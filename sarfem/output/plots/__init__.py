from .curves import dissociation, sensorgrams
from .maps import rate_map
from .marginals import marginal
from .numerics import convergence, flow, mesh

__all__ = ["convergence", "dissociation", "flow", "marginal", "mesh", "rate_map", "sensorgrams"]
