"""What all figures share. Colour maps are monotone in lightness."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from sarfem._base.arrays import Array


def new_figure(width: float, height: float) -> Figure:
    """One that pyplot does not know, so that writing a file opens no window."""
    return Figure((width, height), layout="constrained")


def ranked_colours(count: int) -> Array:
    return np.array([rank_colour(rank) for rank in np.linspace(0, 1, count)])


def rank_colour(rank: float) -> tuple[float, float, float, float]:
    return colormaps["viridis"](0.88 - 0.78 * rank)
