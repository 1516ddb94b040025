"""Rate-constant maps from biosensor data.

    data = sarfem.read("export.txt")
    result = sarfem.solve(data)
    print(result)

The public interface is `__all__`, with the module `sarfem.plot`.
"""

import importlib
from typing import TYPE_CHECKING

from ._base.errors import SarfemError
from ._base.version import VERSION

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
    "fit",
    "fit_steady_state",
    "load",
    "read",
    "read_all",
    "sar",
    "simulate",
    "solve",
    "solve_kernel",
    "solve_linear",
    "solve_many",
    "solve_together",
]

if TYPE_CHECKING:
    from . import fem, sar
    from . import plot as plot
    from ._loading import load
    from .apps.batch.solve_many import solve_many
    from .biosensor.comparing import compare
    from .biosensor.data.sensorgrams import Curve, Injection, Sensorgrams
    from .biosensor.kinetics.simulation import simulate
    from .biosensor.mapping.binding_equation import binding_equation
    from .biosensor.reading import read, read_all
    from .biosensor.result import Result
    from .biosensor.solving import solve, solve_together
    from .biosensor.specifying import fit, fit_steady_state
    from .biosensor.studies.replicates import combine
    from .fem import solve_kernel
    from .sar import solve_linear
else:
    _HOMES = {
        "Curve": "biosensor.data.sensorgrams",
        "Injection": "biosensor.data.sensorgrams",
        "Result": "biosensor.result",
        "Sensorgrams": "biosensor.data.sensorgrams",
        "binding_equation": "biosensor.mapping.binding_equation",
        "combine": "biosensor.studies.replicates",
        "compare": "biosensor.comparing",
        "fit": "biosensor.specifying",
        "fit_steady_state": "biosensor.specifying",
        "load": "_loading",
        "read": "biosensor.reading",
        "read_all": "biosensor.reading",
        "simulate": "biosensor.kinetics.simulation",
        "solve": "biosensor.solving",
        "solve_kernel": "fem",
        "solve_linear": "sar",
        "solve_together": "biosensor.solving",
        "solve_many": "apps.batch.solve_many",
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
