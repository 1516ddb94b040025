"""Stochastic asymptotical regularization (Zhang and Chen). Knows no meshes and no biosensors."""

from .classical import landweber, tikhonov
from .noise import Noise
from .schemes import Euler, Exact, ExponentialEuler
from .sources import Holder, Logarithmic
from .stopping import APriori, Chi1, Chi2, LeastRisk

__all__ = [
    "APriori",
    "Chi1",
    "Chi2",
    "Euler",
    "Exact",
    "ExponentialEuler",
    "Holder",
    "LeastRisk",
    "Logarithmic",
    "Noise",
    "landweber",
    "tikhonov",
]
