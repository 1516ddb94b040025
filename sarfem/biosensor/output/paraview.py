"""The map for ParaView: the engine's files, with the signal and what the experiment resolves."""

import numpy as np

from sarfem._base.arrays import Array
from sarfem.fem import Level, files

from ..kinetics.window import Window
from ..record import Record

_TITLES = "log10 kd (1/s)", "log10 ka (1/(M s))", "per square decade"


def view_files(result: Record) -> dict[str, bytes]:
    resolved = Window.of(result.data).resolves(result.mesh.p).astype(np.uint8)

    def more(level: Level) -> dict[str, Array]:
        nodes = len(level.mean)  # refinement keeps the numbers of old nodes
        return {"signal": level.mean * result.sensitivity[:nodes], "resolved": resolved[:nodes]}

    return files.paraview_files(result, _TITLES, more)
