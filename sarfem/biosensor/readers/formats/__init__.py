"""A module for each format. To add one, add a file with

NAME: str
RANK: int                                   lower ranks are tried first, and win within a folder
IS_PLAIN: bool                              a table of anyone's making, which a log or a sheet may resemble
read(source: Source) -> Recording | None    None if the content is of another format
"""

import importlib
import pkgutil
from functools import cache
from types import ModuleType


@cache
def all_formats() -> list[ModuleType]:
    modules = [importlib.import_module(f"{__name__}.{entry.name}") for entry in pkgutil.iter_modules(__path__)]
    return sorted(modules, key=lambda module: module.RANK)
