"""Who may talk to the server: only the page that was opened at its printed address."""

import secrets

from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send


def guarded(app: ASGIApp, host: str, token: str) -> ASGIApp:
    hosts = host, f"localhost:{host.rpartition(':')[2]}"

    def objection(request: Request) -> str | None:
        asked = request.headers.get("host")
        if asked not in hosts:  # as when a web site points its own name at this machine
            return "This server answers only at the address that it printed."
        if request.headers.get("origin", f"http://{asked}") != f"http://{asked}":
            return "Other web sites may not use this server."
        if not secrets.compare_digest(request.query_params.get("token", "").encode(), token.encode()):
            return "The token is missing or old; open the whole address that `sarfem page` printed."
        return None

    async def checked(scope: Scope, receive: Receive, send: Send) -> None:
        reason = objection(Request(scope))
        await (PlainTextResponse(reason, 403) if reason else app)(scope, receive, send)

    return checked
