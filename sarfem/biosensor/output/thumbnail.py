"""A small picture of the curves and their fit, for a page of many series."""

import numpy as np

from sarfem._base.arrays import Array

from ..data.sensorgrams import recorded
from .views import Drawn, drawn_fit

THUMBNAIL = "thumbnail.svg"

_WIDTH, _HEIGHT, _POINTS, _MOST_CURVES = 220, 80, 110, 16


def thumbnail(result: Drawn) -> bytes:
    shown = list(zip(result.data.curves, drawn_fit(result)))[:: -(-len(result.data.curves) // _MOST_CURVES)]
    lines = {"#56b4e9": list[Array](), "#000": list[Array]()}
    for curve, fit in shown:
        used = np.isfinite(fit)
        samples = np.array([curve.time - recorded(curve)[0].start, curve.response, fit])[:, used]
        time, *values = np.transpose(
            [part.mean(axis=1) for part in np.array_split(samples, min(_POINTS, used.sum()), axis=1)]
        )
        for own, value in zip(lines.values(), values):
            own.append(np.column_stack([time, -value]))
    points = np.vstack([line for own in lines.values() for line in own])
    low, size = points.min(axis=0), np.ptp(points, axis=0) + 1e-300

    def path(line: Array) -> str:
        return "M" + " ".join(f"{x:.0f},{y:.1f}" for x, y in 2 + (line - low) / size * (_WIDTH - 4, _HEIGHT - 4))

    paths = (
        f'<path fill="none" stroke="{colour}" stroke-width="{width}" d="{"".join(map(path, own))}"/>'
        for (colour, own), width in zip(lines.items(), (2, 0.6))
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}">{"".join(paths)}</svg>'.encode()
    )
