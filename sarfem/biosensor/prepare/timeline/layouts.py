"""Where the injections lie in a stretch of the record.

Layouts are proposed from its steps: an injection rises, and a wash does not. A mixture of sites then judges them.
Instruments space injections evenly, and that also places those that are too weak to be seen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations, pairwise, product

import numpy as np
from scipy.optimize import minimize

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

from .record import CLEAR, REMEDY
from .shape import Shape
from .steps import Steps

_NEIGHBOURS = 5  # an injection's start, its stop and the next start lie among so many successive edges of steps
_JUDGED, _REFINED = 30, 3  # layouts
_EDGE = 3.0  # s, in which valves and sensors move
# These are empirical. Of the height: a rise that can be timed, and the excess of a good layout and of a passable one.
_SEEN, SLIGHT, _PASSABLE = 0.02, 0.005, 0.015
_RIVAL, _UNEVEN = 1.15, 0.7  # times the best even layout's misfit: of one that ties, and of an uneven one that wins
_TIE, _FINE = 1.25, 0.003  # a misfit that ties with another: times that one, and beyond it, of the height
_BRIEF = 4.0  # a last pulse that is so many times shorter than an injection is a regeneration
_OFF_BEAT = 20.0  # variances of the misfit, which moving one injection has to gain
_HARMLESS = 0.05  # of the contact time, for an error of its edges
_REACH = 5.0  # standard deviations; empirical, since the χ² is far from quadratic in the times
_FARTHEST = 1.5, 6.0  # bins that an edge may then move, in an even layout and in an uneven one


@dataclass(frozen=True, eq=False)
class Stretch:
    """The bins from `first` to `last`. A layout has the edges of all injections, counted in bins."""

    steps: Steps
    molar: Array
    first: int
    last: int
    signed: bool = False

    def misfit(self, layout: Array) -> float:
        """The root mean square, over the height. The bins beside a lone injection's rough edges hardly count."""
        if layout[-1] > self.last:
            return 1e50
        places = np.arange(self.first, self.last)
        is_beside = np.abs(places[:, None] + 0.5 - layout).min(axis=1) <= max(1, _EDGE / self.steps.width)
        weight = np.where(is_beside & (len(layout) == 2), 0.03, 1)
        shape = Shape(places + 0.5, self.steps.views[:, places], weight)
        return self._relative(shape.misfit_of_sites(layout.reshape(-1, 2), self.molar, self.signed))

    @cached_property
    def floor(self) -> float:
        """The misfit of free steps, which is the noise and whatever else no binding explains."""
        cuts = [self.first, *(cut for cut in self.steps.cuts if self.first < cut < self.last), self.last]
        return self._relative(sum(self.steps.misfits[2][step] for step in pairwise(cuts)))

    def excess(self, layout: Array) -> float:
        return self.misfit(layout) - 2 * self.floor

    def is_as_good(self, layout: Array, misfit: float) -> bool:
        return self.misfit(layout) < np.hypot(_TIE * misfit, _FINE)

    def may_go_on(self, layout: Array) -> bool:
        """Whether a lone injection could as well run to the end. A fall there is then its stop."""
        return self.is_as_good(np.array([layout[0], self.last]), self.misfit(layout))

    def _relative(self, squares: float) -> float:
        views = self.steps.views[:, self.first : self.last]
        return float(np.sqrt(max(squares, 0) / views.size) / (np.ptp(views, axis=1).max() or 1))

    def one_injection(self, start: float | None = None) -> Array:
        """Between two edges of steps, or where a rise and a fall fit best. The `start` may be known."""
        cuts = [cut for cut in {*self.steps.cuts, *self.steps.finer_cuts} if self.first < cut < self.last]
        edges = sorted({self.first, *cuts, *self._free().astype(int), self.last})
        starts = edges if start is None else [int(np.clip(round(start), self.first, self.last - 2))]
        pairs = np.array([pair for pair in product(starts, edges) if pair[1] > pair[0] + 1])
        misfit = cache(lambda *pair: self.misfit(np.array(pair)))
        best = min(self._proposed(pairs, _REFINED), key=lambda pair: misfit(*pair))
        for held in (1, 0):
            best = min(pairs[pairs[:, held] == best[held]], key=lambda pair: misfit(*pair))
        return best.astype(float)

    def cycle(self) -> Array | None:
        """Several injections, evenly spaced or each plain to see. None if no layout fits."""
        steps, count = self.steps, len(self.molar)
        own, beat = np.repeat(np.eye(count), 2, axis=1), _beat(count)
        rough = sorted(self._proposed(_even_layouts(steps, count), _JUDGED), key=self.misfit)[:_REFINED]
        on_beat = (np.linalg.lstsq(beat.T, each, rcond=None)[0] @ beat for each in rough)
        found = sorted((self._moved(each, beat) for each in on_beat), key=self.misfit)
        free, least, exact = self._free(), self.misfit(found[0]) if found else np.inf, replace(self, signed=True)
        # What is left out at the start, or spaced at will, has to fit well for that.
        is_likely = are_seen(steps, free).all() and np.diff(free)[-1] > np.diff(free)[::2].max() / _BRIEF
        if is_likely and self.misfit(free) < _UNEVEN * least and self.excess(free) < SLIGHT:
            return exact._nudged(free, np.eye(2 * count), _FARTHEST[1])
        if not found or self.excess(found[0]) > (SLIGHT if self.first else _PASSABLE):
            return None
        if (seen := are_seen(steps, found[0])).sum() < 2:
            return None
        best, *others = found
        for other in others:
            if np.abs(other - best).max() > (best[1] - best[0]) / 2 and self.misfit(other) < _RIVAL * least:
                one, two = steps.time_at(best), steps.time_at(other)
                raise SarfemError(
                    f"Two timelines fit this single-cycle run: its first injection may last from {one[0]:.0f} to "
                    f"{one[1]:.0f} s, or from {two[0]:.0f} to {two[1]:.0f} s. {REMEDY}"
                )
        return exact._nudged(exact._moved(best, beat), own[seen], _FARTHEST[0])

    def doubt(self, layout: Array) -> float:
        """How far noise may have moved an edge of a cycle, in seconds; 0 if that is too little to matter."""
        exact, contact = replace(self, signed=True), layout[1] - layout[0]
        harmless = max(_EDGE / self.steps.width, _HARMLESS * contact)
        moves, least = harmless * _beat(len(self.molar)), exact.misfit(layout)

        def bend(move: Array) -> float:
            """Of the χ², by a second difference."""
            ratios = [min(exact.misfit(layout + sign * move) / (least or 1e-9), 1e3) for sign in (1, -1)]
            return (self.last - self.first) * (np.square(ratios).mean() - 1)

        information = np.diag([bend(move) for move in moves])
        for one, other in combinations(range(len(moves)), 2):
            mixed = (bend(moves[one] + moves[other]) - bend(moves[one] - moves[other])) / 4
            information[one, other] = information[other, one] = mixed
        values, vectors = np.linalg.eigh(information)
        reach = _REACH * np.sqrt(np.max((moves.T @ vectors) ** 2 @ (1 / np.abs(values).clip(1e-9))))
        return float(min(reach, contact) * self.steps.width) if reach > harmless else 0.0

    def _proposed(self, layouts: Array, most: int) -> Iterator[Array]:
        """Those whose steps fit best, without those that are nearly the same."""
        rise, fall, either = self.steps.misfits
        left = layouts[(layouts[:, 0] >= self.first) & (layouts[:, -1] <= self.last)]
        starts, stops = left[:, ::2], left[:, 1::2]
        costs = rise[starts, stops].sum(axis=1) + fall[stops[:, :-1], starts[:, 1:]].sum(axis=1)
        costs += np.nan_to_num([either[self.first, starts[:, 0]], fall[stops[:, -1], self.last]], posinf=0).sum(axis=0)
        left = left[np.argsort(costs)]
        for _ in range(most):
            if len(left):
                yield left[0]
                near = 2 + (left[0, 1] - left[0, 0]) / 5 if len(self.molar) > 1 else 0
                left = left[np.abs(left - left[0]).max(axis=1) > near]

    def _free(self) -> Array:
        """The layout whose steps fit best, however uneven."""
        rise, fall, either = self.steps.misfits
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
            gain = (1 - (self.misfit(trial) / self.misfit(layout)) ** 2) * (self.last - self.first)
            layout = trial if gain > _OFF_BEAT and np.abs(trial - layout).max() < farthest else layout
        return layout


def _beat(count: int) -> Array:
    """The moves that keep a layout even: of all edges, of the period, and of the contact time."""
    return np.array([np.ones(2 * count), np.repeat(np.linspace(1, 0, count), 2), np.tile([0, 1], count)])


def _even_layouts(steps: Steps, count: int) -> Array:
    """Those in which one injection and the start or the stop of a neighbour lie at edges of the best steps."""
    cuts, found = steps.finer_cuts, set[tuple[int, int, int]]()
    for first in range(len(cuts)):
        for a, b, c in combinations(cuts[first : first + _NEIGHBOURS], 3):
            found |= {(a, b - a, c - a), (b, c - b, c - a)}
    nudges = np.array(list(product((-1, 0, 1), (-1, 0, 1), np.linspace(-1.5, 1.5, 13))))
    start, contact, period = (np.array([*found]).reshape(-1, 1, 3) + nudges).reshape(-1, 3).T[:, :, None, None]
    starts = start + period * (np.arange(count) - np.arange(count)[:, None])
    layouts = np.stack([starts, starts + contact], axis=3).reshape(-1, 2 * count).round().astype(int)
    layouts[:, 0] *= layouts[:, 0] != -1
    return layouts[(layouts[:, 0] >= 0) & (layouts[:, -1] < len(steps.edges)) & (np.diff(layouts) > 2).all(axis=1)]


def are_seen(steps: Steps, layout: Array, share: float = _SEEN) -> Array:
    """Whether each injection is above its start by this share of the height, both halfway and at its end."""
    starts, stops = layout.round().astype(int).reshape(-1, 2).T
    places = (np.array([starts - 2, (starts + stops) // 2, stops - 2])).clip(0, steps.count - 1)
    before, halfway, last = steps.views[-1, places]
    return np.minimum(last, 2 * halfway - before) - before > share * steps.height + CLEAR * steps.noise
