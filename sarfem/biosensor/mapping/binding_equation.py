"""The paper's operator: sensorgrams as an integral equation over the rate constants."""

from typing import Any

import numpy as np

from sarfem._base.arrays import Array
from sarfem._base.errors import SarfemError
from sarfem._base.mesh.starting import Domain, MeshSource, bounding_box, starting_mesh
from sarfem.fem import Compression, IntegralEquation

from ..data.sensorgrams import Sensorgrams, checked_data, require_association
from ..kinetics.compression import compress
from ..kinetics.protocol import Protocol
from ..kinetics.window import Window

_WIDEST_DOMAIN = 15  # decades either side of 1


class Occupancy:
    """Of a 1:1 site at (log10 kd, log10 ka), at each sample of each curve."""

    def __init__(self, data: Sensorgrams) -> None:
        self._curves = data.curves

    def __call__(self, u: Array, v: Array) -> Array:
        clocks = (Protocol.of([curve.injections]).clock(curve.time[None]) for curve in self._curves)
        return np.vstack([clock.occupancy(np.array([u, v]))[0] for clock in clocks])

    def compressed(self, y: Array, box: Domain) -> Compression:
        protocol, times = Protocol.of([curve.injections for curve in self._curves]), [c.time for c in self._curves]
        responses = np.split(y, np.cumsum([len(time) for time in times])[:-1])
        rows = compress(times, responses, [starts[np.isfinite(starts)] for starts in protocol.starts])
        clock = protocol.clock(rows.time)
        return Compression(
            lambda u, v: (clock.occupancy(np.array([u, v])) * rows.weight[:, :, None]).reshape(rows.data.size, -1),
            rows.data.ravel(),
            rows.at_samples,
        )


def binding_equation(
    data: Sensorgrams, *, domain: Domain | None = None, mesh: MeshSource | None = None
) -> IntegralEquation:
    """Write sensorgrams as the integral equation of Zhang and Chen, for `sarfem.fem`.

    The unknown is binding capacity per square decade of (kd, ka). The kernel is the occupancy of a 1:1 site. No
    instrument effect, transport or second step is allowed for; `sarfem.solve` does that.

    Parameters
    ----------
    data : Sensorgrams
    domain : ((float, float), (float, float)), optional
        The ranges of log10 kd in 1/s and of log10 ka in 1/(M s). By default what the experiment can see.
    mesh : skfem.MeshTri or path, optional
        The first mesh, instead of `domain`.

    Returns
    -------
    fem.IntegralEquation
        Its `y` has the samples as they are, curve after curve.

    Examples
    --------
    >>> equation = sarfem.binding_equation(data, domain=((-4, 0), (3, 7)))
    >>> equation.assemble().matrix.shape == (len(equation.y), 100)
    True
    """
    where = checked_place(data, domain, mesh)
    return IntegralEquation(Occupancy(data), np.concatenate([curve.response for curve in data.curves]), **where)


def checked_place(data: Sensorgrams, domain: Domain | None, mesh: MeshSource | None) -> dict[str, Any]:
    """The domain or the mesh, as a keyword of `IntegralEquation`."""
    require_association(checked_data(data))
    start = starting_mesh(Window.of(data).domain() if domain is None and mesh is None else domain, mesh)
    box = bounding_box(start)
    if np.abs(box).max() > _WIDEST_DOMAIN:
        raise SarfemError(f"The domain {box} is not in log10 units; pass exponents, such as ((-5, 0), (2, 8)).")
    return {"domain": box} if mesh is None else {"mesh": start}
