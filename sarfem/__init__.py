"""Rate-constant maps from biosensor data.

    data = sarfem.read("export.txt")
    result = sarfem.solve(data)
    print(result)

The public interface is `__all__`, with the module `sarfem.plot`.
"""

import importlib
from typing import TYPE_CHECKING

from .errors import SarfemError
from .version import VERSION

__version__ = VERSION
__all__ = [
    "Curve",
    "Injection",
    "Result",
    "SarfemError",
    "Sensorgrams",
    "binding_equation",
    "combine",
    "compare",
    "fem",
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
    from . import fem, sar
    from . import plot as plot
    from .batch.solve_many import solve_many
    from .fem.solve_kernel import solve_kernel
    from .kinetics.simulation import simulate
    from .mapping.binding_equation import binding_equation
    from .output.archive import load
    from .reading import read, read_all
    from .result import Result
    from .sar.solve_linear import solve_linear
    from .sensorgrams import Curve, Injection, Sensorgrams
    from .solving import solve
    from .studies.comparison import compare
    from .studies.replicates import combine
else:
    _HOMES = {
        "Curve": "sensorgrams",
        "Injection": "sensorgrams",
        "Result": "result",
        "Sensorgrams": "sensorgrams",
        "binding_equation": "mapping.binding_equation",
        "combine": "studies.replicates",
        "compare": "studies.comparison",
        "load": "output.archive",
        "read": "reading",
        "read_all": "reading",
        "simulate": "kinetics.simulation",
        "solve": "solving",
        "solve_kernel": "fem.solve_kernel",
        "solve_linear": "sar.solve_linear",
        "solve_many": "batch.solve_many",
    }

    def __getattr__(name: str) -> object:
        """Each name is imported on first use, so that `sarfem --help` loads no numerics."""
        if name in ("fem", "plot", "sar"):
            return importlib.import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module 'sarfem' has no attribute {name!r}")
        return globals().setdefault(name, getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__, "plot"})
