"""Puts the application together, and serves it on the loopback interface."""

import gc
import os
import secrets
import signal
import socket
import subprocess
import sys
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import Response

from hhc_gpu.board.logs import silence_notices
from hhc_gpu.board.session import Session
from hhc_gpu.board.state.board import ConflictError
from hhc_gpu.board.web import api, page
from hhc_gpu.board.web.guards import LOOPBACK, Guards, refusal
from hhc_gpu.board.wording import sentence
from hhc_gpu.errors import InputError, Problem
from hhc_gpu.settings import Settings

MOST_PROBLEMS = 20
# A verdict makes many objects and few cycles, so frequent collections only slow it down.
ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


class Server:
    """It listens as soon as it is made, so its `address` works as soon as it is known."""

    def __init__(
        self, workbook: Path | None, plan: Path | None, port: int, settings: Settings
    ) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            cause = f"port {port} cannot be used: {os.strerror(error.errno or 0)}"
            raise InputError(Problem(cause, "--port")) from None
        silence_notices()
        gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
        self._session = Session(settings)
        if workbook is not None:
            self._session.open(workbook, plan)
        port, token = self._socket.getsockname()[1], secrets.token_urlsafe(32)
        self.address = f"http://{LOOPBACK}:{port}/?token={token}"
        self._app = Guards(application(self._session), port, token)

    def run(self, open_browser: bool) -> None:
        """Until Ctrl-C or SIGTERM."""
        config = uvicorn.Config(
            self._app,
            log_config=None,
            log_level="critical",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        for kind in (signal.SIGINT, signal.SIGTERM):  # uvicorn passes them on once it has stopped.
            signal.signal(kind, server.handle_exit)
        if open_browser:
            # In a process of its own, a browser neither blocks the board nor writes to its output.
            command = [sys.executable, "-I", "-m", "webbrowser", "-t", self.address]
            quiet = subprocess.DEVNULL
            subprocess.Popen(
                command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
            )
        try:
            server.run([self._socket])
        finally:
            self._session.close()


def application(session: Session) -> FastAPI:
    app = FastAPI(
        title="hhc-gpu planning board",
        version=str(api.VERSION),
        description=api.DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # Whatever the environment says, nothing about a request is exported.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.session = session
    app.include_router(api.router)
    app.include_router(page.router, include_in_schema=False)
    for kind in (InputError, ConflictError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _refuse)
    return app


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, InputError):
        return refusal(422, *(sentence(str(p)) + "." for p in error.problems[:MOST_PROBLEMS]))
    if isinstance(error, RequestValidationError):
        found = error.errors()[:MOST_PROBLEMS]
        return refusal(422, *(f"{'.'.join(map(str, e['loc']))[:200]}: {e['msg']}" for e in found))
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail)
    return refusal(409, str(error))
