"""Rate-constant maps from biosensor data.

    data = sarfem.read("export.txt")
    result = sarfem.solve(data)
    print(result)

The public interface is `__all__`, with the modules `sarfem.sar` and `sarfem.plot`.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from . import sar
from .batch.solve_many import solve_many
from .errors import SarfemError
from .fem.solve_kernel import solve_kernel
from .findings.comparison import compare
from .findings.replicates import combine
from .kinetics.simulation import simulate
from .output.archive import load
from .readers.read import read, read_all
from .result import Result
from .sar.solve_linear import solve_linear
from .sensorgrams import Curve, Injection, Sensorgrams
from .solve import solve
from .version import VERSION

__version__ = VERSION
__all__ = [
    "Curve",
    "Injection",
    "Result",
    "SarfemError",
    "Sensorgrams",
    "combine",
    "compare",
    "load",
    "read",
    "read_all",
    "sar",
    "simulate",
    "solve",
    "solve_kernel",
    "solve_linear",
    "solve_many",
]

if TYPE_CHECKING:
    from . import plot as plot
else:

    def __getattr__(name: str) -> ModuleType:
        """`sarfem.plot` loads matplotlib, so it is imported on first use."""
        if name == "plot":
            return importlib.import_module(".plot", __name__)
        raise AttributeError(f"module 'sarfem' has no attribute {name!r}")
