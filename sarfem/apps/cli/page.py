"""sarfem page."""

from argparse import Namespace
from importlib.util import find_spec

from sarfem._base.errors import SarfemError


def page(arguments: Namespace) -> int:
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise SarfemError("The page needs starlette and uvicorn; install sarfem with its extra: pip install '.[page]'.")
    from ..page.server import serve

    serve(arguments.port, open_browser=not arguments.no_browser)
    return 0
