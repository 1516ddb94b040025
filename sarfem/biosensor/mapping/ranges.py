"""A part of the plane of rate constants, by ranges of kd, ka and KD."""

import math
from dataclasses import dataclass

import numpy as np

from sarfem._base.arrays import Array, floats
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.starting import Domain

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

    def part_inside(self, points: Array, radius: Array) -> Array:
        """Of something that is spread evenly over `radius` decades either side of each point."""
        part, radius = np.ones(points.shape[1]), np.maximum(radius, _ASIDE / 2)
        for name, normal in NORMALS.items():
            with np.errstate(divide="ignore"):
                ends = np.log10(getattr(self, name))[:, None]
            low, high = ((ends - np.array(normal) @ points) / radius).clip(-1, 1)
            part *= (high - low) / 2
        return part

    def along_edges(self, domain: Domain, aside: float) -> Array:
        """Points either side of each edge. The extreme maps put their sites there, even beyond the domain."""
        cuts, aside = self._cuts, max(aside, _ASIDE)
        kd, ka = (
            np.union1d(np.linspace(*side, _ALONG_CUT), np.add.outer(cuts[name], [-aside, aside]).ravel())
            for name, side in zip(NORMALS, domain)
        )
        lines = [np.empty((2, 0))]
        for shift in (-aside, aside):
            lines += [np.array([np.full(len(ka), cut + shift), ka]) for cut in cuts["kd"]]
            lines += [np.array([kd, np.full(len(kd), cut + shift)]) for cut in cuts["ka"]]
            lines += [np.array([kd, kd - cut + shift]) for cut in cuts["KD"]]
        return np.hstack(lines).clip(-30, 30)

    def likeliest_crossings(self, position: Array, covariance: Array) -> Array:
        """Points just either side of each edge, where a site with this error would most likely cross it."""
        points = []
        for name, normal in NORMALS.items():
            direction = covariance @ normal / (normal @ covariance @ normal)
            distances = np.add.outer(self._cuts[name], [-_ASIDE, _ASIDE]).ravel() - position @ normal
            points.append(position[:, None] + np.outer(direction, distances))
        return np.hstack(points).clip(-30, 30)

    @property
    def _cuts(self) -> dict[str, list[float]]:
        return {name: [math.log10(end) for end in getattr(self, name) if 0 < end < math.inf] for name in NORMALS}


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
