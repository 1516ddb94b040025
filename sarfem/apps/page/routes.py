"""The page's requests."""

import asyncio
import json
import math
import secrets
from collections.abc import Callable
from importlib.resources import files
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from sarfem._base.errors import SarfemError
from sarfem._base.files import write_file
from sarfem.biosensor.output.figures import FIELDS, map_panel
from sarfem.biosensor.output.markup import asset

from ..demo import demo_csv
from . import documents, opening, studies
from .download import outputs_zip
from .series import Series
from .uploads import Uploads
from .wording import in_page_words
from .workspace import Workspace

_LONGEST_REQUEST = 1_000_000  # bytes, other than files
_FOR_ANY_TAB = "overview", "begin", "read", "demo", "open", "cancel"
_HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "same-origin", "X-Content-Type-Options": "nosniff"}
_POLICY = (
    "default-src 'none'; script-src 'nonce-{}'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; "
    "frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)


class _Stale(SarfemError):
    """The tab that asks shows an earlier state."""


class Actions:
    """Each public method answers POST /api/NAME, with the request's JSON as its keywords."""

    def __init__(self, workspace: Workspace, uploads: Uploads) -> None:
        self._workspace, self._uploads = workspace, uploads
        self._read: list[Series] = []

    def overview(self) -> dict[str, Any]:
        return documents.overview(self._workspace)

    def plate(self) -> str:
        return documents.plate(self._workspace)

    def begin(self) -> int:
        return self._uploads.begin()

    def read(self, drop: int, is_demo: bool = False) -> int:
        """How many series the files hold. What is open stays as it is until `open`."""
        try:
            self._read = opening.series_of(self._uploads.folder(int(drop)), is_demo)
        except SarfemError:
            self._uploads.discard(int(drop))
            raise
        return len(self._read)

    def demo(self) -> int:
        folder = self._uploads.folder(drop := self._uploads.begin())
        write_file(folder / "simulated-demo.csv", demo_csv(), lambda _: False)
        return self.read(drop, is_demo=True)

    def open(self, join: bool = False) -> int:
        """Returns the place of the first new series."""
        if not (series := self._read):
            raise SarfemError("Another tab has opened these files already.")
        self._read = []
        self._workspace.open(series, bool(join))
        return len(self._workspace.series) - len(series)

    def curves(self, series: int) -> dict[str, Any]:
        return documents.curves(self._workspace, self._series(series))

    def set(self, series: int, fields: dict[str, str], shared: bool = False) -> None:
        self._workspace.set_fields(self._series(series), fields, bool(shared))

    def use(self, series: int, curve: int, use: str) -> None:
        if (chosen := self._series(series)).choices:
            self._workspace.choose(chosen, chosen.choices.with_use(curve, use, chosen.dropped))

    def dose(self, series: int, curve: int, text: str) -> None:
        if (chosen := self._series(series)).choices:
            is_single_cycle = any(len(trace.contacts) > 1 for trace in chosen.traces)
            self._workspace.choose(chosen, chosen.choices.with_typed(curve, text, is_single_cycle))

    def undo(self) -> None:
        self._workspace.undo()

    def study(self) -> dict[str, Any]:
        return documents.study(self._workspace)

    def together(self, series: list[int]) -> int:
        """Returns the place of the joint fit."""
        joint = self._workspace.join(list(map(self._series, series)))
        self._workspace.solve([joint])
        return self._workspace.series.index(joint)

    def compare(self, first: str, second: str) -> str:
        return studies.comparison(self._workspace.series, first, second)

    def solve(self, series: int | None = None) -> None:
        self._workspace.solve(self._workspace.series if series is None else [self._series(series)])

    def cancel(self) -> None:
        self._workspace.cancel()

    def answer(self, series: int) -> dict[str, Any]:
        return documents.answer(self._series(series))

    def map(self, series: int, level: int, field: str) -> dict[str, Any]:
        result = self._series(series).solved
        if field not in FIELDS or level not in range(len(result.levels)):
            raise SarfemError("There is no such map; reload the page.")
        return map_panel(result, field, level if field in ("mean", "std") else -1)

    def region(self, series: int, kd: list[float | None], ka: list[float | None]) -> str:
        """None is an open end."""
        chosen = self._series(series)
        across, up = ((low or 0.0, math.inf if high is None else high) for low, high in (kd, ka))
        chosen.regions.append(chosen.solved.region(kd=across, ka=up))
        return documents.regions(chosen)

    def forget(self, series: int, region: int) -> str:
        del (chosen := self._series(series)).regions[region : region + 1]
        return documents.regions(chosen)

    def _series(self, index: int) -> Series:
        if index not in range(len(self._workspace.series)):
            raise SarfemError("There is no such series; reload the page.")
        return self._workspace.series[index]


def application(workspace: Workspace, uploads: Uploads) -> Starlette:
    actions, one_at_a_time = Actions(workspace, uploads), asyncio.Lock()

    def check_tab(request: Request) -> None:
        if request.query_params.get("version", str(workspace.version)) != str(workspace.version):
            raise _Stale("Another tab has changed the work, so nothing was done. This one now shows it as it is.")

    async def act(request: Request) -> Response:
        name, body = request.path_params["name"], b""
        action: Callable[..., object] | None = None if name.startswith("_") else getattr(actions, name, None)
        async for chunk in request.stream():
            if len(body := body + chunk) > _LONGEST_REQUEST:
                raise SarfemError("The request is too long; shorten what you entered.")
        if action is None:
            raise SarfemError(f"There is no action {name!r}; reload the page.")
        async with one_at_a_time:
            if name not in _FOR_ANY_TAB:
                check_tab(request)
            return _json(await run_in_threadpool(action, **json.loads(body or "{}")))

    async def upload(request: Request) -> Response:
        size, name = int(request.headers.get("content-length", 0)), request.query_params.get("name", "")
        await uploads.store(request.path_params["drop"], name, size, request.stream())
        return _json(None)

    def download(request: Request) -> Response:
        check_tab(request)
        return Response(outputs_zip(workspace.series), media_type="application/zip", headers=_HEADERS)

    async def refuse(_: Request, error: Exception) -> Response:
        if not isinstance(error, SarfemError):
            return _json({"error": f"Unexpected {type(error).__name__}: {error}. Reload the page."}, 500)
        return _json({"error": in_page_words(uploads.anonymous(str(error)))}, 409 if isinstance(error, _Stale) else 400)

    routes = [
        Route("/", _index),
        Route("/api/{name}", act, methods=["POST"]),
        Route("/uploads/{drop:int}", upload, methods=["PUT"]),
        Route("/outputs.zip", download),
    ]
    return Starlette(routes=routes, exception_handlers={SarfemError: refuse, Exception: refuse})


def _index(_: Request) -> Response:
    def static(name: str) -> str:
        return files(__package__).joinpath("static").joinpath(name).read_text(encoding="utf-8")

    nonce = secrets.token_urlsafe(16)
    script = (
        asset("figures.js")
        + asset("sorting.js")
        + "".join(static(f"{name}.js") for name in ("common", "curves", "answer", "studies", "main"))
    )
    html = static("index.html").replace("<!--style-->", f"<style>{asset('report.css')}{static('page.css')}</style>")
    html = html.replace("<!--script-->", f'<script nonce="{nonce}">{script}</script>')
    return HTMLResponse(html, headers={**_HEADERS, "Content-Security-Policy": _POLICY.format(nonce)})


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False), status, _HEADERS, "application/json")
