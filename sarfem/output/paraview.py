"""The map on every mesh level as VTU, a PVD to step through them, and a script that opens it."""

from importlib.resources import files

import numpy as np

from ..arrays import Array
from ..fem.adaptive import Level
from ..kinetics.window import Window
from ..result import Result
from .vtu import vtu_bytes


def paraview_files(result: Result) -> dict[str, bytes]:
    resolved = Window.of(result.data).resolves(result.mesh.p)
    levels = {
        f"levels/level-{index:02}.vtu": _vtu(level, result.sensitivity, resolved)
        for index, level in enumerate(result.levels)
    }
    steps = "".join(f'  <DataSet timestep="{index}" file="{name}"/>\n' for index, name in enumerate(levels))
    collection = f'<?xml version="1.0"?>\n<VTKFile type="Collection">\n<Collection>\n{steps}</Collection>\n</VTKFile>\n'
    return {
        **levels,
        "map.vtu": list(levels.values())[-1],
        "levels.pvd": collection.encode(),
        "view_in_paraview.py": files(__package__).joinpath("view_in_paraview.txt").read_bytes(),
    }


def _vtu(level: Level, sensitivity: Array, resolved: Array) -> bytes:
    nodes = len(level.mean)  # refinement keeps the numbers of old nodes
    lower, upper = level.band(0.85)
    fields = {
        "mean": level.mean,
        "std": level.std,
        "second_moment": level.moment(2),
        "third_moment": level.moment(3),
        "fourth_moment": level.moment(4),
        "band85_lower": lower,
        "band85_upper": upper,
        "noise_free": level.noise_free,
        "signal": level.mean * sensitivity[:nodes],
        "resolved": resolved[:nodes].astype(np.uint8),
    }
    return vtu_bytes(level.mesh, fields, {"error_indicator": level.indicator})
