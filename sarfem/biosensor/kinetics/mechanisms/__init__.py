"""Each other module here defines one mechanism, as its MECHANISM. Independent sites are the default to beat."""

import importlib
import pkgutil

from .independent import MECHANISM as INDEPENDENT
from .mechanism import Mechanism

_MODULES = [module.name for module in pkgutil.iter_modules(__path__) if module.name != "mechanism"]
_FOUND: list[Mechanism] = [importlib.import_module(f".{name}", __name__).MECHANISM for name in _MODULES]

MECHANISMS = {mechanism.name: mechanism for mechanism in sorted(_FOUND, key=lambda mechanism: mechanism.rank)}

__all__ = ["INDEPENDENT", "MECHANISMS", "Mechanism"]
