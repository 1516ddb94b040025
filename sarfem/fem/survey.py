"""One data set during a solve, and how a solution fits it."""

from typing import NamedTuple

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError

from .assembly import Space
from .equation import DataSet
from .reduced import Reducer

_ROUNDING = 1e-9  # relative


class Survey(NamedTuple):
    data: DataSet
    reducer: Reducer

    def fitted(self, response: Array) -> tuple[Array, Array]:
        """A solution's response with the nuisance terms that suit it best, and their coefficients."""
        whitening = self.data._whitening
        coefficients = whitening.coefficients(self.data.y - response)
        return response + whitening.nuisance @ coefficients, coefficients

    def residual(self, response: Array) -> Array:
        return self.data.y - self.fitted(response)[0]


def check_nuisance(surveys: list[Survey], space: Space) -> None:
    """Refuse nuisance terms that can stand in for the response of any x."""
    if all(survey.data._whitening.nuisance.size for survey in surveys):
        fields = np.random.default_rng(0).standard_normal((space.size, 2))
        for survey in surveys:
            whitening = survey.data._whitening
            whole = whitening.decorrelated(survey.reducer.responses(space, fields))
            if np.linalg.norm(whitening.projected(whole)) >= _ROUNDING * np.linalg.norm(whole):
                return
        raise SarfemError(
            "The nuisance columns can imitate the response of any x, so nothing is left to solve for; pass fewer."
        )
