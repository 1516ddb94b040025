"""Markers: from an error indicator to the cells that are to be refined."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sarfem._base.arrays import Array, positive
from sarfem._base.errors import SarfemError
from sarfem._base.hooks import Marker


@dataclass(frozen=True)
class Dorfler:
    """Dörfler's marking: the fewest cells that hold a share of the squared indicator.

    Parameters
    ----------
    theta : float
        That share, above 0 and up to 1.
    at_least : float
        The share of the cells to mark in any case, so that a level is worth its cost. 0 gives the pure rule.

    Examples
    --------
    >>> sarfem.fem.Dorfler(0.8)([1, 5, 2, 4]).tolist()
    [1, 3]
    """

    theta: float = 0.8
    at_least: float = 0.07

    def __post_init__(self) -> None:
        _check_share(self.theta, "theta", or_zero=False)
        _check_share(self.at_least, "at_least", or_zero=True)

    def __call__(self, indicator: ArrayLike) -> Array:
        squares = np.square(indicator, dtype=float)
        order = np.argsort(-squares, kind="stable")
        held = np.cumsum(squares[order])
        return order[: max(int(np.searchsorted(held, self.theta * held[-1])) + 1, int(self.at_least * len(order)))]


@dataclass(frozen=True)
class Maximum:
    """Maximum marking: the cells whose indicator is at least a share of the largest.

    Parameters
    ----------
    theta : float
        That share, from 0 to 1. 0 refines uniformly.

    Examples
    --------
    >>> sarfem.fem.Maximum(0.4)([1, 5, 2, 4]).tolist()
    [1, 2, 3]
    """

    theta: float = 0.5

    def __post_init__(self) -> None:
        _check_share(self.theta, "theta", or_zero=True)

    def __call__(self, indicator: ArrayLike) -> Array:
        values = np.asarray(indicator)
        return np.flatnonzero(values >= self.theta * values.max())


def marked_by(marker: Marker, indicator: Array, cells: str) -> Array:
    """What a marker chooses, checked, and with the worst first. `cells` is what they are called."""
    # Cells that are alike stay tied, whatever rounding does to their indicators.
    indicator = (
        indicator
        if not isinstance(marker, Dorfler | Maximum)
        else (indicator / (indicator.max() or 1)).astype(np.float32).astype(float)
    )
    count, chosen = len(indicator), np.asarray(marker(indicator.copy()))
    if chosen.dtype == bool and chosen.shape == (count,):
        chosen = np.flatnonzero(chosen)
    if chosen.ndim != 1 or (
        chosen.size and not (chosen.dtype.kind in "iu" and 0 <= chosen.min() <= chosen.max() < count)
    ):
        raise SarfemError(
            f"The marker returned {chosen.dtype} of shape {chosen.shape}; it must return the numbers of {cells}, "
            f"from 0 to {count - 1}, or True or False for each of the {count}."
        )
    chosen = np.unique(chosen).astype(int)
    return chosen[np.argsort(-indicator[chosen], kind="stable")]


def _check_share(value: float, name: str, or_zero: bool) -> None:
    if positive(value, name, or_zero=or_zero) > 1:
        raise SarfemError(f"{name} is {value!r}; pass a share of at most 1, such as 0.5.")
