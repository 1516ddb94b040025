"""Matplotlib figures. Each function draws on the Axes it is given, or on a new figure, and returns the Axes."""

from .biosensor.output.plots import (
    convergence,
    cumulative,
    difference,
    dissociation,
    flow,
    marginal,
    mesh,
    rate_map,
    sensorgrams,
    steady_state,
)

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
