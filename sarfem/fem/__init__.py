"""Adaptive linear finite elements for linear inverse problems in two variables, with SAR on each mesh.

To be read in this order: `equation`, with `kernels` and `operators`; `reduced`; `norms`; `solution`; `estimator`;
`stage`; `adaptive`. It knows no biosensors. `fem.plot` and `fem.files` draw and write its results.
"""

import importlib

from .adaptive import levels, solve
from .equation import stack
from .kernels import Compression, IntegralEquation
from .level import AdaptiveResult, Level
from .marking import Dorfler, Maximum
from .operators import OperatorEquation
from .options import settings
from .rays import Rays
from .results import KernelResult
from .separable import Separable
from .shortcut import solve_kernel

__all__ = [
    "AdaptiveResult",
    "Compression",
    "Dorfler",
    "IntegralEquation",
    "KernelResult",
    "Level",
    "Maximum",
    "OperatorEquation",
    "Rays",
    "Separable",
    "levels",
    "settings",
    "solve",
    "solve_kernel",
    "stack",
]


def __getattr__(name: str) -> object:
    """`fem.plot` loads matplotlib, and so waits for its first use."""
    if name != "plot":
        raise AttributeError(f"module 'sarfem.fem' has no attribute {name!r}")
    return importlib.import_module(".plot", __name__)
