"""The page's requests."""

import json
import math
import secrets
from collections.abc import Callable
from dataclasses import replace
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
from . import documents
from .uploads import Uploads
from .wording import in_page_words
from .workspace import Series, Workspace

_LONGEST_REQUEST = 1_000_000  # bytes, other than files
_HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "same-origin", "X-Content-Type-Options": "nosniff"}
_POLICY = (
    "default-src 'none'; script-src 'nonce-{}'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; "
    "frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)


class Actions:
    """Each public method answers POST /api/NAME, with the request's JSON as its keywords."""

    def __init__(self, workspace: Workspace, uploads: Uploads) -> None:
        self._workspace, self._uploads = workspace, uploads

    def overview(self) -> dict[str, Any]:
        return documents.overview(self._workspace)

    def plate(self) -> str:
        return documents.plate(self._workspace)

    def begin(self) -> int:
        return self._uploads.begin()

    def open(self, drop: int) -> None:
        self._workspace.open(self._uploads.folder(int(drop)))
        self._uploads.keep_only(int(drop))

    def demo(self) -> None:
        folder = self._uploads.folder(drop := self._uploads.begin())
        write_file(folder / "simulated-demo.csv", demo_csv(), lambda _: False)
        self._workspace.open(folder, is_demo=True)
        self._uploads.keep_only(drop)

    def curves(self, series: int) -> dict[str, Any]:
        return documents.curves(self._series(series))

    def change(self, series: int, fields: dict[str, str], uses: dict[str, str]) -> int:
        """Returns the dataset, which is a new one if the series were regrouped."""
        self._workspace.change(self._series(series), fields, uses)
        return self._workspace.dataset

    def share(self, series: int) -> None:
        """Give every series this one's fields."""
        source = self._series(series).choices
        for other in self._workspace.series:
            if source and other.choices:
                other.choices = replace(other.choices, fields=source.fields)

    def solve(self, series: int | None = None) -> None:
        self._workspace.solve(self._workspace.series if series is None else [self._series(series)])

    def cancel(self) -> None:
        self._workspace.cancel()

    def answer(self, series: int) -> dict[str, Any]:
        return documents.answer(self._workspace, self._series(series))

    def map(self, series: int, level: int, field: str) -> dict[str, Any]:
        result = documents.solved(self._series(series))
        if field not in FIELDS or level not in range(len(result.levels)):
            raise SarfemError("There is no such map; reload the page.")
        return map_panel(result, field, level if field in ("mean", "std") else -1)

    def region(self, series: int, kd: list[float | None], ka: list[float | None]) -> str:
        """None is an open end."""
        chosen = self._series(series)
        across, up = ((low or 0.0, math.inf if high is None else high) for low, high in (kd, ka))
        chosen.regions.append(documents.solved(chosen).region(kd=across, ka=up))
        return documents.regions(chosen)

    def _series(self, index: int) -> Series:
        if index not in range(len(self._workspace.series)):
            raise SarfemError("There is no such series; reload the page.")
        return self._workspace.series[index]


def application(workspace: Workspace, uploads: Uploads) -> Starlette:
    actions = Actions(workspace, uploads)

    def check_tab(request: Request) -> None:
        if request.query_params.get("dataset", str(workspace.dataset)) != str(workspace.dataset):
            raise SarfemError(
                "Another tab has opened other files, so nothing was changed. Reload this one to see them."
            )

    async def act(request: Request) -> Response:
        name, body = request.path_params["name"], b""
        action: Callable[..., object] | None = None if name.startswith("_") else getattr(actions, name, None)
        async for chunk in request.stream():
            if len(body := body + chunk) > _LONGEST_REQUEST:
                raise SarfemError("The request is too long; shorten what you entered.")
        if action is None:
            raise SarfemError(f"There is no action {name!r}; reload the page.")
        check_tab(request)
        return _json(await run_in_threadpool(action, **json.loads(body or "{}")))

    async def upload(request: Request) -> Response:
        size, name = int(request.headers.get("content-length", 0)), request.query_params.get("name", "")
        await uploads.store(request.path_params["drop"], name, size, request.stream())
        return _json(None)

    def download(request: Request) -> Response:
        check_tab(request)
        return Response(documents.outputs_zip(workspace), media_type="application/zip", headers=_HEADERS)

    async def refuse(_: Request, error: Exception) -> Response:
        if not isinstance(error, SarfemError):
            return _json({"error": f"Unexpected {type(error).__name__}: {error}. Reload the page."}, 500)
        return _json({"error": in_page_words(uploads.anonymous(str(error)))}, 400)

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
        + "".join(static(f"{name}.js") for name in ("common", "curves", "answer", "main"))
    )
    html = static("index.html").replace("<!--style-->", f"<style>{asset('report.css')}{static('page.css')}</style>")
    html = html.replace("<!--script-->", f'<script nonce="{nonce}">{script}</script>')
    return HTMLResponse(html, headers={**_HEADERS, "Content-Security-Policy": _POLICY.format(nonce)})


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False), status, _HEADERS, "application/json")
