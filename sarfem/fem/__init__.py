"""Adaptive linear finite elements for inverse problems on lines, in planes and in volumes, with SAR on each mesh.

To be read in this order: `equation`; `reduced`; `norms`; `solver`, which is one mesh; `adaptive`, which is all of them.
`bounds`, `jumps` and `focus` weigh the norm; `joint`, `robust` and `counts` weigh the data; `nonlinear` moves the
operator. It knows no biosensors. `fem.plot` and `fem.files` draw and write its results.
"""

import importlib

from .adaptive import levels, solve
from .compression import Compression
from .equation import stack
from .kernels import IntegralEquation
from .level import AdaptiveResult, Level
from .marking import Dorfler, Maximum
from .nonlinear import NonlinearEquation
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
    "NonlinearEquation",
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
