"""Pipetting errors. Unlike a scale, a wrong concentration changes how fast a curve rises, not where it saturates."""

from dataclasses import replace

import numpy as np

from sarfem._base.arrays import Array

from ..kinetics.response import Response
from .effect import Conditions, Gain
from .timeline import Timeline


class Dilution(Gain):
    name = "dilution"
    words = "errors of dilution"
    meaning = "Each curve's concentration is off by this factor."
    remedy = "Check the dilution series, and whether the analyte sticks to the vials"

    def shape(self, response: Response) -> Array:
        return response.dose_slope

    def applied(self, conditions: Conditions, amounts: Array) -> Conditions:
        return replace(conditions, doses=conditions.doses * np.maximum(1 + amounts, 0.1))

    def start(self, timeline: Timeline) -> float:
        return 0.03

    def largest(self, timeline: Timeline) -> float:
        return 0.1  # pipettes are good to a percent or two, and a series adds up a few such errors

    def plausible(self, timeline: Timeline) -> float:
        return 0.25
