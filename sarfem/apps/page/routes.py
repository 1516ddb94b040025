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
from . import answers, curves, documents, models, opening, sheets, studies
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
        self._read: dict[int, opening.Opened] = {}

    def overview(self) -> dict[str, Any]:
        return documents.overview(self._workspace)

    def plate(self) -> str:
        return documents.plate(self._workspace)

    def begin(self) -> int:
        return self._uploads.begin()

    def read(self, drop: int, is_demo: bool = False) -> int:
        """How many series the files hold; none for a sample sheet. What is open stays as it is until it is told."""
        try:
            self._read[int(drop)] = found = opening.opened(self._uploads.folder(int(drop)), is_demo)
        except SarfemError:
            self._uploads.discard(int(drop))
            raise
        return len(found.series)

    def demo(self, drop: int) -> int:
        write_file(self._uploads.folder(int(drop)) / "simulated-demo.csv", demo_csv(), lambda _: False)
        return self.read(drop, is_demo=True)

    def open(self, drop: int, join: bool = False) -> int:
        """Returns the place of the first new series."""
        found, workspace = self._taken(drop), self._workspace
        workspace.open(found.series, bool(join))
        workspace.compared = workspace.compared if join else found.compared
        return len(workspace.series) - len(found.series)

    def sheet(self, drop: int, series: int) -> None:
        """Gives the sample sheet of this drop to the files of a series."""
        sheet, everything = self._taken(drop).sheet, self._workspace.series
        if not (sheet and everything and (chosen := self._series(series)).choices):
            raise SarfemError("That is a sample sheet. Open the curves that it is for, and then drop it again.")
        kin = [each for each in everything if each.paths == chosen.paths and each.choices]
        self._workspace.renew(kin, sheets.with_sheet(kin, sheet))

    def remove(self, series: int) -> None:
        self._workspace.remove(self._series(series))

    def group(self, series: int, name: str) -> None:
        self._workspace.set_group(self._series(series), str(name))

    def curves(self, series: int) -> dict[str, Any]:
        return curves.shown(self._workspace, self._series(series))

    def set(self, series: int, fields: dict[str, str], shared: bool = False) -> None:
        self._workspace.set_fields(self._series(series), fields, bool(shared))

    def use(self, series: int, curve: int, use: str) -> None:
        if (chosen := self._series(series)).choices:
            self._workspace.choose(chosen, chosen.choices.with_use(curve, use, chosen.dropped))

    def dose(self, series: int, curve: int, text: str) -> None:
        if (own := self._series(series)).choices:
            self._workspace.choose(own, own.choices.with_typed(curve, text, own.is_single_cycle, own.dropped))

    def preview(self, series: int, curve: int, text: str) -> list[list[str]]:
        return curves.placing(self._series(series), curve, text)

    def parameters(self, model: dict[str, str]) -> list[str]:
        return models.parameters_of(model)

    def fit(self, series: int, model: dict[str, str]) -> None:
        self._workspace.fit(self._series(series), {name: str(text).strip() for name, text in model.items()})

    def fitted(self, series: int) -> dict[str, Any]:
        return answers.fitted(self._series(series))

    def undo(self) -> None:
        self._workspace.undo()

    def study(self) -> dict[str, Any]:
        return documents.study(self._workspace)

    def together(self, series: list[int], join: bool = False) -> int:
        """Returns the place of the joint fit."""
        joint = self._workspace.join(list(map(self._series, series)), bool(join))
        self._workspace.solve([joint])
        return self._workspace.series.index(joint)

    def compare(self, first: str, second: str) -> None:
        studies.comparison(studies.entries(self._workspace.series), (first, second))
        self._workspace.compared = first, second

    def solve(self, series: int | None = None) -> None:
        self._workspace.solve(self._workspace.series if series is None else [self._series(series)])

    def cancel(self) -> None:
        self._workspace.cancel()

    def answer(self, series: int) -> dict[str, Any]:
        return answers.answer(self._series(series))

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
        return answers.regions(chosen)

    def forget(self, series: int, region: int) -> str:
        del (chosen := self._series(series)).regions[region : region + 1]
        return answers.regions(chosen)

    def _taken(self, drop: int) -> opening.Opened:
        if drop not in self._read:
            raise SarfemError("These files have been opened already; drop them again.")
        return self._read.pop(drop)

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
        return Response(
            outputs_zip(workspace.series, workspace.compared), media_type="application/zip", headers=_HEADERS
        )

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
        + "".join(static(f"{name}.js") for name in ("common", "curves", "table", "answer", "fit", "studies", "main"))
    )
    html = static("index.html").replace("<!--style-->", f"<style>{asset('report.css')}{static('page.css')}</style>")
    html = html.replace("<!--script-->", f'<script nonce="{nonce}">{script}</script>')
    return HTMLResponse(html, headers={**_HEADERS, "Content-Security-Policy": _POLICY.format(nonce)})


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False), status, _HEADERS, "application/json")
