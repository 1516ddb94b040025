"""The fits that a user specifies."""

from collections.abc import Iterable, Mapping

from numpy.typing import ArrayLike

from sarfem._base.threads import single_blas_thread
from sarfem._base.version import VERSION

from .data.sensorgrams import Sensorgrams, checked_data, side_by_side
from .fits import SpecifiedFit, SteadyStateFit
from .fitting.observations import Observations
from .specified.estimates import estimated
from .specified.specification import Specification
from .specified.steady import steady_fields


def fit(
    data: Sensorgrams,
    sites: int = 1,
    mechanism: str = "independent",
    transport: bool = False,
    local: Iterable[str] = (),
    terms: Iterable[str] = (),
    fixed: Mapping[str, float] | None = None,
    phase: str = "both",
) -> SpecifiedFit:
    """Fit the model that you name by unweighted least squares, and nothing else.

    Parameters
    ----------
    data : Sensorgrams
    sites : int
        The number of independent sites.
    mechanism : {"independent", "two-state", "bivalent"}
    transport : bool
        Whether to fit mass transport, with the coefficient "kt" in response/(M s).
    local : list of str
        The parameters that each curve has for itself, from "ka", "kd", "rmax", "ka2", "kd2" and "kt". The rest are
        shared. "kd" means that of every site, and "kd[2]" that of the second.
    terms : list of str
        Corrections to fit, such as "offset", "bulk", "drift", "step" and "delay".
    fixed : dict, optional
        Values of parameters, such as ``{"kd": 1e-3}``.
    phase : {"both", "association", "dissociation"}
        The samples to fit. A dissociation of independent sites has a free height, and gives kd alone.

    Returns
    -------
    fit
        Print it to read the answer. It has `ka`, `kd`, `KD`, `rmax` and their 95% intervals, or several `sites` with
        them; `curves`, `model` and `relative_residual`; and `plot`, `save` and `export`.

    Examples
    --------
    >>> found = sarfem.fit(data, sites=2, terms=["offset"])
    >>> [round(site.kd, 3) for site in found.sites]
    [0.001, 0.02]
    """
    specification = Specification.checked(sites, mechanism, transport, local, terms, fixed, phase)
    with single_blas_thread():
        return SpecifiedFit(**estimated(checked_data(data), specification), version=VERSION)


def standard_fit(runs: Mapping[str, Observations]) -> SpecifiedFit:
    """One site and no terms, with an Rmax for each curve where each has its own sensor, or there are several runs."""
    first, *others = runs.values()
    data = side_by_side({name: each.data for name, each in runs.items()}) if others else first.data
    local = ["rmax"] if others or data.on_one_sensor is False else []
    specification = Specification.checked(1, "independent", False, local, (), None, "both")
    return SpecifiedFit(**estimated(data, specification, None if others else first), version=VERSION)


def fit_steady_state(data: Sensorgrams, window: ArrayLike | None = None, offset: bool = False) -> SteadyStateFit:
    """Fit the isotherm R = Rmax·C/(C + KD) to the measured responses, by unweighted least squares.

    Parameters
    ----------
    data : Sensorgrams
    window : (float, float), optional
        The times in seconds over which the response is averaged, within an injection of the first curve. All other
        injections have it at the same time before their stop. By default it lies just before each stop.
    offset : bool
        Whether to add a constant to the isotherm.

    Returns
    -------
    fit
        With `KD`, `rmax`, their 95% intervals, `concentrations` and `responses`; and `plot`, `save` and `export`. Its
        `warnings` say if the curves have not levelled off, or KD lies beyond the concentrations.

    Examples
    --------
    >>> doses = [[sarfem.Injection(0, 200, value)] for value in (1e-7, 3e-7, 1e-6, 3e-6)]
    >>> run = sarfem.simulate(np.arange(400), doses, ka=1e5, kd=0.05, rmax=80, noise=0.2)
    >>> f"{sarfem.fit_steady_state(run, window=(180, 195)).KD:.1e}"
    '5.0e-07'
    """
    return SteadyStateFit(**steady_fields(checked_data(data), window, offset), version=VERSION)
