"""What every request must pass before the application sees it, and what every answer carries."""

import asyncio
import json
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hhc_gpu.board.logs import log_failure

LOOPBACK = "127.0.0.1"
MOST_BYTES = 64 * 1024
MOST_ADDRESS_BYTES = 2048
SECONDS_FOR_A_BODY = 5
HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "cache-control": "no-store",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


def refusal(status: int, *problems: str) -> Response:
    headers = {"www-authenticate": "Bearer"} if status == 401 else None
    return Response(json.dumps({"problems": problems}), status, headers, "application/json")


class Guards:
    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self.token = app, token
        suffixes = (f":{port}", "") if port == 80 else (f":{port}",)
        self.hosts = {name + suffix for name in (LOOPBACK, "localhost") for suffix in suffixes}
        self.cookie = f"hhc-{port}"  # A browser keeps one set of cookies for all ports.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, began = Request(scope, receive), False
        by_address = scope["path"] == "/" and self._is_token(request.query_params.get("token", ""))

        async def send_guarded(message: Message) -> None:
            nonlocal began
            if message["type"] == "http.response.start":
                began, headers = True, MutableHeaders(scope=message)
                headers.update(HEADERS)
                if by_address and message["status"] == 200:
                    cookie = f"{self.cookie}={self.token}; HttpOnly; SameSite=Strict; Path=/"
                    headers["set-cookie"] = cookie
            await send(message)

        try:
            body = self._refused(request, by_address) or await _body(request)
            if isinstance(body, Response):
                await body(scope, receive, send_guarded)
            else:
                await self.app(scope, _replaying(body, receive), send_guarded)
        except Exception as error:
            log_failure(error)
            if not began:
                await refusal(500, "The board met a fault.")(scope, receive, send_guarded)

    def _is_token(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(errors="replace"), self.token.encode())

    def _refused(self, request: Request, by_address: bool) -> Response | None:
        headers = request.headers
        if (host := headers.get("host", "").lower()) not in self.hosts:
            return refusal(403, "The board answers only under its own address.")
        if any(origin != f"http://{host}" for origin in headers.getlist("origin")):
            return refusal(403, "The board answers only its own page.")
        scheme, _, bearer = headers.get("authorization", "").partition(" ")
        given = bearer if scheme.lower() == "bearer" else request.cookies.get(self.cookie, "")
        if not (by_address or self._is_token(given)):
            return refusal(401, "Open the address that `hhc serve` printed, with its token.")
        if len(request.scope["path"]) + len(request.scope["query_string"]) > MOST_ADDRESS_BYTES:
            return refusal(414, "The address is too long.")
        return None


async def _body(request: Request) -> bytes | Response:
    too_large = refusal(413, f"A request may have at most {MOST_BYTES // 1024} kB.")
    if int(request.headers.get("content-length", 0)) > MOST_BYTES:
        return too_large
    body, more = b"", True
    try:
        async with asyncio.timeout(SECONDS_FOR_A_BODY):
            while more and len(body) <= MOST_BYTES:
                if (message := await request.receive())["type"] != "http.request":
                    return refusal(400, "The request was cut short.")
                body, more = body + message.get("body", b""), message.get("more_body", False)
    except TimeoutError:
        return refusal(408, "The request was not sent in time.")
    if len(body) > MOST_BYTES:
        return too_large
    try:
        # Half of a surrogate pair is JSON, but no text that could be stored.
        json.dumps(json.loads(body or "0"), ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError):
        return refusal(400, "The request is not valid JSON.")
    return body


def _replaying(body: bytes, receive: Receive) -> Receive:
    waiting: list[Message] = [{"type": "http.request", "body": body, "more_body": False}]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay
