"""Starting and stopping."""

import secrets
import signal
import socket
import sys
import threading
import webbrowser
from contextlib import suppress

import uvicorn

from sarfem._base.errors import SarfemError

from .guards import guarded
from .routes import application
from .uploads import Uploads
from .workspace import Workspace

_LOOPBACK = "127.0.0.1"


def serve(port: int, open_browser: bool) -> None:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise SarfemError(f"Cannot listen on port {port} ({error}); leave --port out, to take a free one.") from None
    # These must leave by way of the with block, which removes the uploads.
    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), lambda *_: sys.exit())
    with listener, Uploads() as uploads, suppress(KeyboardInterrupt):
        host, token = f"{_LOOPBACK}:{listener.getsockname()[1]}", secrets.token_urlsafe(24)
        address = f"http://{host}/?token={token}"
        app = guarded(application(Workspace(), uploads), host, token)
        print(f"The page is at {address}\nPress Ctrl+C to stop it and remove the uploaded files.", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        settings = uvicorn.Config(app, log_level="error", lifespan="off", ws="none", timeout_graceful_shutdown=2)
        uvicorn.Server(settings).run([listener])
