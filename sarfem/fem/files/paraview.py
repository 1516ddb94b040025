"""The solution on every mesh level as VTU, a PVD to step through them, and a script that opens it."""

from collections.abc import Callable, Mapping
from importlib.resources import files

from sarfem._base.arrays import Array
from sarfem._base.mesh.sections import focal_point
from sarfem._base.mesh.vtu import vtu_bytes

from ..level import AdaptiveResult, Level

_TITLES = "u", "v", ""
_VIEWS = {1: "line", 2: "plane", 3: "volume"}  # the middle of the script


def paraview_files(
    result: AdaptiveResult,
    titles: tuple[str, str, str] = _TITLES,
    more: Callable[[Level], Mapping[str, Array]] = lambda _: {},
) -> dict[str, bytes]:
    """Make the files, by name. `titles` are of the two axes and the unit; `more` gives a level's further fields."""
    parts = "opening", _VIEWS[len(result.mesh.p)], "showing"
    script = "\n".join((files(__package__) / f"view_{part}.txt").read_text(encoding="utf-8") for part in parts)
    script = script.replace("$CENTRE", ascii(focal_point(result.mesh, result.mean).tolist()))
    levels = {f"levels/level-{index:02}.vtu": _vtu(level, more(level)) for index, level in enumerate(result.levels)}
    steps = "".join(f'  <DataSet timestep="{index}" file="{name}"/>\n' for index, name in enumerate(levels))
    collection = f'<?xml version="1.0"?>\n<VTKFile type="Collection">\n<Collection>\n{steps}</Collection>\n</VTKFile>\n'
    return {
        **levels,
        "map.vtu": list(levels.values())[-1],
        "levels.pvd": collection.encode(),
        "view_in_paraview.py": script.replace("$TITLES", ascii(titles)).encode(),
    }


def _vtu(level: Level, more: Mapping[str, Array]) -> bytes:
    fields = {
        "mean": level.mean,
        "std": level.std,
        "second_moment": level.moment(2),
        "third_moment": level.moment(3),
        "fourth_moment": level.moment(4),
        **dict(zip(("band85_lower", "band85_upper"), level.band(0.85))),
        "noise_free": level.noise_free,
    }
    if level.error is not None:
        fields.update(zip(("band95_with_bias_lower", "band95_with_bias_upper"), level.band(0.95, bias=True)))
    return vtu_bytes(level.mesh, {**fields, **more}, {"error_indicator": level.indicator})
