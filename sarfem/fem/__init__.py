"""Adaptive linear finite elements for ∫∫ K(u, v) x(u, v) du dv = y, with SAR on each mesh. Knows no biosensors."""

from .adaptive import levels, solve
from .equation import IntegralEquation
from .marking import Dorfler, Maximum
from .separable import Separable

__all__ = ["Dorfler", "IntegralEquation", "Maximum", "Separable", "levels", "solve"]
