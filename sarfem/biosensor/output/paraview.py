"""The map on every mesh level as VTU, a PVD to step through them, and a script that opens it."""

from importlib.resources import files

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.mesh.vtu import vtu_bytes
from sarfem.fem.results import AdaptiveResult, Level

from ..kinetics.window import Window
from ..result import Result

_RATE_TITLES = '"log10 kd (1/s)", "log10 ka (1/(M s))", "per square decade"'


def paraview_files(result: AdaptiveResult) -> dict[str, bytes]:
    own = {}
    script = files(__package__).joinpath("view_in_paraview.txt").read_text(encoding="utf-8")
    if isinstance(result, Result):
        own = {"sensitivity": result.sensitivity, "resolved": Window.of(result.data).resolves(result.mesh.p)}
    else:
        script = script.replace(_RATE_TITLES, '"u", "v", ""')
    levels = {f"levels/level-{index:02}.vtu": _vtu(level, **own) for index, level in enumerate(result.levels)}
    steps = "".join(f'  <DataSet timestep="{index}" file="{name}"/>\n' for index, name in enumerate(levels))
    collection = f'<?xml version="1.0"?>\n<VTKFile type="Collection">\n<Collection>\n{steps}</Collection>\n</VTKFile>\n'
    return {
        **levels,
        "map.vtu": list(levels.values())[-1],
        "levels.pvd": collection.encode(),
        "view_in_paraview.py": script.encode(),
    }


def _vtu(level: Level, sensitivity: Array | None = None, resolved: Array | None = None) -> bytes:
    fields = {
        "mean": level.mean,
        "std": level.std,
        "second_moment": level.moment(2),
        "third_moment": level.moment(3),
        "fourth_moment": level.moment(4),
        **dict(zip(("band85_lower", "band85_upper"), level.band(0.85))),
        "noise_free": level.noise_free,
    }
    if level._ensemble.error is not None:
        fields.update(zip(("band95_with_bias_lower", "band95_with_bias_upper"), level.band(0.95, bias=True)))
    if sensitivity is not None and resolved is not None:
        nodes = len(level.mean)  # refinement keeps the numbers of old nodes
        fields.update(signal=level.mean * sensitivity[:nodes], resolved=resolved[:nodes].astype(np.uint8))
    return vtu_bytes(level.mesh, fields, {"error_indicator": level.indicator})
