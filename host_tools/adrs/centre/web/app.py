"""The routes and pages as one application, and the server for it."""

import socket
import ssl
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import ClientDisconnect
from xstatic.pkg import leaflet

from adrs.centre.errors import Refusal
from adrs.centre.service import Centre
from adrs.centre.web import cases, drivers, incidents, reports, signing_in, situation, volunteers
from adrs.centre.web.guards import Envelope
from adrs.errors import AdrsError
from adrs.validation import in_words
from adrs_board import VERSION

_PAGES = Path(__file__).parents[1] / "pages"
_NAMED_PAGES = {
    "/": "dashboard",
    "/volunteer": "volunteer",
    "/report": "witness",
    "/drive": "drive",
}


def _fault_in_request(fault: Mapping[str, Any]) -> str:
    field = next((part for part in fault["loc"][1:2] if isinstance(part, str)), None)
    if field:
        return f"{ascii(field[:40])[1:-1]}: {in_words(fault)}"
    # Checks that span several fields name them themselves.
    return ("" if fault["type"] == "value_error" else "the request's body: ") + in_words(fault)


def _refusal(_: Request, error: Exception) -> JSONResponse:
    status, reason = 400, str(error)
    match error:
        case Refusal():
            status = error.status
        case HTTPException():
            status, reason = error.status_code, error.detail
        case SQLAlchemyError():
            status, reason = 503, "the database is not answering; try again"
        case RequestValidationError():
            reason = _fault_in_request(error.errors()[0])
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"error": reason}, status, headers)


def _page(name: str) -> Callable[[], FileResponse]:
    return lambda: FileResponse(_PAGES / f"{name}.html")


def build_app(centre: Centre) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="ADRS command centre", version=VERSION, docs_url=None, redoc_url=None)
    app.state.centre = centre
    for routes in (signing_in, situation, reports, cases, incidents, volunteers, drivers):
        app.include_router(routes.router)
    for path, name in _NAMED_PAGES.items():
        app.get(path, include_in_schema=False)(_page(name))
    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR))
    app.mount("/pages", StaticFiles(directory=_PAGES))
    for kind in (
        AdrsError,
        HTTPException,
        SQLAlchemyError,
        RequestValidationError,
        ClientDisconnect,
    ):
        app.add_exception_handler(kind, _refusal)
    app.add_middleware(GZipMiddleware, minimum_size=4096, compresslevel=1)
    app.add_middleware(Envelope, tiles=centre.settings.file.map.tiles)
    return app


def listen(address: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        listener = socket.create_server((address, port), family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "it is not an address"
        raise AdrsError(
            f"cannot listen on {address}, port {port}: {cause.partition(' (')[0]}"
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def make_server(
    centre: Centre, certificate: Path | None = None, key: Path | None = None
) -> uvicorn.Server:
    if key and not certificate:
        raise AdrsError("--key needs --certificate, the PEM file of the key's certificate")
    config = uvicorn.Config(
        build_app(centre),
        log_level="error",
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=2,
        ssl_certfile=certificate,
        ssl_keyfile=key,
    )
    try:
        config.load()
    except (ssl.SSLError, OSError) as error:
        raise AdrsError(
            "--certificate and --key have to be PEM files of a certificate and its key"
        ) from error
    return uvicorn.Server(config)


@contextmanager
def serving(centre: Centre) -> Iterator[str]:
    """On a free loopback port, beside the caller's own work. Gives its address."""
    listener, server = listen("127.0.0.1", 0), make_server(centre)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    thread.start()
    try:
        yield url
    finally:
        server.should_exit = True
        thread.join()
