"""Stochastic asymptotical regularization (Zhang and Chen). Knows no meshes and no biosensors."""

from .classical import landweber, tikhonov
from .covariance import Covariance
from .matrices import solve_linear
from .noise import Noise
from .schemes import Euler, Exact, ExponentialEuler, Scheme
from .sources import Holder, Logarithmic
from .stopping import APriori, Chi1, Chi2, LeastRisk, Rule

__all__ = [
    "APriori",
    "Chi1",
    "Chi2",
    "Covariance",
    "Euler",
    "Exact",
    "ExponentialEuler",
    "Holder",
    "LeastRisk",
    "Logarithmic",
    "Noise",
    "Rule",
    "Scheme",
    "landweber",
    "solve_linear",
    "tikhonov",
]
