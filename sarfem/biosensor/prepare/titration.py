"""The injections of a single cycle, whose concentrations are known.

Layouts are proposed from the record's steps: an injection rises, and a wash does not. A mixture of sites then judges
them. Instruments space injections evenly, and that also places those that are too weak to be seen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from scipy.optimize import minimize

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError, option

from ..readers.trace import Contact
from .one_injection import CLEAR
from .segments import Bins
from .shape import Shape

_BINS = 600
_NEIGHBOURS = 5  # an injection's start, its stop and the next start lie among so many successive edges of steps
_JUDGED, _REFINED = 30, 3  # layouts
_SHORTEST = 3.0  # bins; injections with shorter gaps can draw a single one
_MOST_DROPPED = 3  # steps at either end of the record, such as a loading or a regeneration
# These are empirical. Of the range: a rise that can be timed, and the root mean square misfit of a layout that fits.
_SEEN, _FITS = 0.02, 0.02
_RIVAL, _UNEVEN = 1.3, 0.5  # times the best even layout's misfit: of one that ties, and of an uneven one that wins
_OFF_BEAT = 20.0  # variances of the misfit, which moving one injection has to gain
_FARTHEST = 1.5, 6.0  # bins that an edge may then move, in an even layout and in an uneven one
_REMEDY = "Repeat --injection START STOP for each (injections= in Python)."


def find_injections(time: Array, response: Array, molar: Array) -> tuple[Contact, ...]:
    """With as few steps left out at the record's ends as will do."""
    bins = Bins.of(time, response[None], _BINS)
    even = _even_layouts(bins, len(molar))
    for first, last in _stretches(bins.cuts):
        layout = _Stretch(bins, molar, first, last).layout(even)
        if layout is not None and np.diff(layout).min() > _SHORTEST:
            _check_count(bins, layout)
            spans = (bins.edges[0] + bins.width * layout).round(1).reshape(-1, 2)
            return tuple((start, stop) for start, stop in spans.tolist())
    raise SarfemError(f"This single-cycle run does not show its {len(molar)} injections clearly. {_REMEDY}")


def _stretches(cuts: list[int]) -> Iterator[tuple[int, int]]:
    for early, late in sorted(product(range(_MOST_DROPPED + 1), repeat=2), key=sum):
        if early + late < len(cuts) - 3:
            yield cuts[early] + bool(early), cuts[-1 - late] - 2 * bool(late)


@dataclass(frozen=True, eq=False)
class _Stretch:
    """The bins from `first` to `last`. A layout has the edges of all injections, counted in bins."""

    bins: Bins
    molar: Array
    first: int
    last: int
    signed: bool = False

    def misfit(self, layout: Array) -> float:
        if layout[-1] > self.last:
            return np.inf
        places = np.arange(self.first, self.last)
        shape = Shape(places + 0.5, self.bins.curves[0, places], np.ones(len(places)))
        return shape.misfit_of_cycle(layout.reshape(-1, 2), self.molar, self.signed) / len(places)

    def layout(self, even: Array) -> Array | None:
        """None if none fits."""
        own, curve = np.repeat(np.eye(count := len(self.molar)), 2, axis=1), self.bins.curves[0, self.first : self.last]
        beat = np.array([np.ones(2 * count), np.linspace(1, 0, count) @ own, np.tile([0, 1], count)])
        rough = sorted(self._proposed(even), key=self.misfit)[:_REFINED]
        on_beat = (np.linalg.lstsq(beat.T, each, rcond=None)[0] @ beat for each in rough)
        found = sorted((self._moved(each, beat) for each in on_beat), key=self.misfit)
        free, allowed = self._free(), (_FITS * np.ptp(curve)) ** 2 + 2 * self.bins.noise**2
        least, exact = self.misfit(found[0]) if found else np.inf, replace(self, signed=True)
        if _are_seen(self.bins, free).all() and self.misfit(free) < min(_UNEVEN * least, allowed):
            return exact._nudged(free, np.eye(2 * count), _FARTHEST[1])
        if least > allowed or (seen := _are_seen(self.bins, found[0])).sum() < 2:
            return None
        best, *others = found
        for other in others:
            if np.abs(other - best).max() > (best[1] - best[0]) / 2 and self.misfit(other) < _RIVAL * least:
                one, two = (self.bins.edges[0] + self.bins.width * each[:2] for each in (best, other))
                raise SarfemError(
                    f"Two timelines fit this single-cycle run: its first injection may last from {one[0]:.0f} to "
                    f"{one[1]:.0f} s, or from {two[0]:.0f} to {two[1]:.0f} s. {_REMEDY}"
                )
        return exact._nudged(exact._moved(best, beat), own[seen], _FARTHEST[0])

    def _proposed(self, even: Array) -> Iterator[Array]:
        """The layouts whose steps fit best, without those that are nearly the same."""
        (rise, fall, either), left = self.bins.misfits, even[(even[:, 0] >= self.first) & (even[:, -1] < self.last)]
        starts, stops = left[:, ::2], left[:, 1::2]
        costs = rise[starts, stops].sum(axis=1) + fall[stops[:, :-1], starts[:, 1:]].sum(axis=1)
        costs += np.nan_to_num(either[self.first, starts[:, 0]], posinf=0) + fall[stops[:, -1], self.last]
        left = left[np.argsort(costs)]
        for _ in range(_JUDGED):
            if len(left):
                yield left[0]
                left = left[np.abs(left - left[0]).max(axis=1) > 2 + (left[0, 1] - left[0, 0]) / 5]

    def _free(self) -> Array:
        """The layout whose steps fit best, however uneven."""
        rise, fall, either = self.bins.misfits
        costs, links = np.where(np.arange(len(rise)) == self.first, 0, either[self.first]), []
        for misfit in [rise, fall] * (len(self.molar) - 1) + [rise]:
            links.append(np.argmin(trials := costs[:, None] + misfit, axis=0))
            costs = trials.min(axis=0)
        edges = [int(np.argmin(costs + fall[:, self.last]))]
        for link in reversed(links):
            edges.append(int(link[edges[-1]]))
        return np.array(edges[::-1], float)

    def _moved(self, layout: Array, moves: Array) -> Array:
        """By the best combination of the `moves`."""
        simplex = np.vstack([np.zeros(len(moves)), np.eye(len(moves))])
        options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": np.inf, "maxfev": 30 * len(moves)}
        found = minimize(
            lambda steps: self.misfit(layout + steps @ moves), simplex[0], method="Nelder-Mead", options=options
        )
        return layout + found.x @ moves

    def _nudged(self, layout: Array, moves: Array, farthest: float) -> Array:
        """By each move that is small and needed."""
        for move in moves:
            trial = self._moved(layout, move[None])
            gain = (1 - self.misfit(trial) / self.misfit(layout)) * (self.last - self.first)
            layout = trial if gain > _OFF_BEAT and np.abs(trial - layout).max() < farthest else layout
        return layout


def _even_layouts(bins: Bins, count: int) -> Array:
    """Those in which one injection and the start or the stop of a neighbour lie at edges of the best steps."""
    cuts, found = bins.finer_cuts, set[tuple[int, int, int]]()
    for first in range(len(cuts)):
        for a, b, c in combinations(cuts[first : first + _NEIGHBOURS], 3):
            found |= {(a, b - a, c - a), (b, c - b, c - a)}
    nudges = np.array(list(product((-1, 0, 1), (-1, 0, 1), np.linspace(-1.5, 1.5, 13))))
    start, contact, period = (np.array([*found]).reshape(-1, 1, 3) + nudges).reshape(-1, 3).T[:, :, None, None]
    starts = start + period * (np.arange(count) - np.arange(count)[:, None])
    layouts = np.stack([starts, starts + contact], axis=3).reshape(-1, 2 * count).round().astype(int)
    layouts[:, 0] *= layouts[:, 0] != -1
    return layouts[(layouts[:, 0] >= 0) & (layouts[:, -1] < len(bins.edges)) & (np.diff(layouts) > 2).all(axis=1)]


def _are_seen(bins: Bins, layout: Array) -> Array:
    """Whether each injection is above its start, both halfway and at its end."""
    starts, stops = layout.round().astype(int).reshape(-1, 2).T
    places = (np.array([starts - 2, (starts + stops) // 2, stops - 2])).clip(0, bins.curves.size - 1)
    before, halfway, last = bins.curves[0, places]
    return np.minimum(last, 2 * halfway - before) - before > _SEEN * np.ptp(bins.curves) + CLEAR * bins.noise


def _check_count(bins: Bins, layout: Array) -> None:
    period = layout[2] - layout[0]
    for further in (layout[:2] - period, layout[-2:] + period):
        if further[0] >= 0 and further[1] < len(bins.edges) and _are_seen(bins, further).all():
            raise SarfemError(
                f"There are {len(layout) // 2} concentrations, but the curve rises once more from "
                f"{bins.edges[int(further[0])]:.0f} s on. Give {option('concentrations')} for every injection, or cut "
                "that off with --window."
            )
