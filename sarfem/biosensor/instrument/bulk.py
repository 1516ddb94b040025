"""A sample whose refractive index differs from the buffer's."""

import numpy as np

from sarfem._base.arrays import Array

from .effect import Additive
from .timeline import Timeline


class Bulk(Additive):
    name = "bulk"
    words = "a bulk shift in each injection"
    meaning = "The response jumps while the sample is injected."
    remedy = "It may hide a very fast interaction; match the buffers and subtract a reference"
    per_injection = True
    follows_edges = True

    def shape(self, timeline: Timeline) -> Array:
        return np.dstack([timeline.injecting, *timeline.undecided])

    def start(self, timeline: Timeline) -> float:
        return 0.03 * timeline.top

    def plausible(self, timeline: Timeline) -> float:
        return 0.15 * timeline.top

    def in_plain_fit(self, timeline: Timeline) -> bool:
        return True
