"""Saved results of any kind."""

import os
from typing import Any

from sarfem.fem import KernelResult, files


def load(path: str | os.PathLike[str]) -> Any:
    """Open a result that this or any earlier version of sarfem saved.

    Parameters
    ----------
    path : path
        What a result's `save` wrote, or result.sarfem of an export.

    Returns
    -------
    Result, KernelResult or fit
        Whichever was saved.

    Examples
    --------
    >>> result.save("kept.sarfem")
    >>> sarfem.load("kept.sarfem").verdict
    'measured'
    """
    with files.opened(path) as saved:
        if saved.document["kind"] == "kernel":
            return KernelResult.from_saved(saved)
        # An equation's result needs none of the application.
        from sarfem.biosensor.fits import SpecifiedFit, SteadyStateFit
        from sarfem.biosensor.output.archive import fields_of, fit_from
        from sarfem.biosensor.result import Result

        if saved.document["kind"] == "binding":
            return Result(**fields_of(saved, SpecifiedFit))
        return fit_from({"fit": SpecifiedFit, "steady state": SteadyStateFit}[saved.document["kind"]], saved)
