"""A part of the plane of rate constants, by ranges of kd, ka and KD."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, floats
from ..errors import SarfemError
from ..fem.meshes import Domain

Range = tuple[float, float]

EVERYTHING = 0.0, math.inf
NORMALS = {"kd": (1, 0), "ka": (0, 1), "KD": (1, -1)}  # each one's logarithm, from log kd and log ka

_ALONG_CUT = 240
_ASIDE = 1e-9  # decades


@dataclass(frozen=True)
class Ranges:
    kd: Range = EVERYTHING
    ka: Range = EVERYTHING
    KD: Range = EVERYTHING

    @classmethod
    def checked(cls, **given: object) -> "Ranges":
        ranges = cls(**{name: _range(value, name) for name, value in given.items() if value is not None})
        (kd_low, kd_high), (ka_low, ka_high), (low, high) = ranges.kd, ranges.ka, ranges.KD
        if kd_low / ka_high >= high or (ka_low and kd_high / ka_low <= low):
            raise SarfemError("The region is empty: no kd and ka in their ranges give a KD in its range. Widen one.")
        return ranges

    def holds(self, points: Array) -> Array:
        inside = np.ones(points.shape[1], dtype=bool)
        for name, normal in NORMALS.items():
            values, (low, high) = 10.0 ** (np.array(normal) @ points), getattr(self, name)
            inside &= (values >= low) & (values < high)
        return inside

    def along_edges(self, domain: Domain) -> Array:
        """Points just either side of each edge. The extreme maps put their sites there, even beyond the domain."""
        cuts = {name: [math.log10(end) for end in getattr(self, name) if 0 < end < math.inf] for name in NORMALS}
        kd, ka = (
            np.union1d(np.linspace(*side, _ALONG_CUT), np.add.outer(cuts[name], [-_ASIDE, _ASIDE]).ravel())
            for name, side in zip(NORMALS, domain)
        )
        lines = [np.empty((2, 0))]
        for aside in (-2 * _ASIDE, 2 * _ASIDE):
            lines += [np.array([np.full(len(ka), cut + aside), ka]) for cut in cuts["kd"]]
            lines += [np.array([kd, np.full(len(kd), cut + aside)]) for cut in cuts["ka"]]
            lines += [np.array([kd, kd - cut + aside]) for cut in cuts["KD"]]
        return np.hstack(lines).clip(-30, 30)


def _range(value: object, name: str) -> Range:
    ends = floats(value, name)  # type: ignore[arg-type]
    if ends.shape != (2,) or np.isnan(ends).any():
        raise SarfemError(f"{name} is {value!r}; pass (low, high), with 0 or inf for an open end.")
    low, high = ends.tolist()
    if low < 0 or high < 0:
        raise SarfemError(f"The range of {name} is {value!r}; pass plain values of 0 or more, not logarithms.")
    if low >= high:
        raise SarfemError(f"The range of {name} from {low:g} to {high:g} is reversed or empty; give (low, high).")
    return low, high
