"""The live review's web server. It answers only its own page, in a browser on the same machine."""

import os
import re
import secrets
import socket
from collections.abc import Awaitable, Callable

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from geoshare.errors import GeoshareError, InputError
from geoshare.live.actions import ACTION
from geoshare.live.page import comparison, page_html, plan_data
from geoshare.live.review import LiveReview

LOOPBACK = "127.0.0.1"
MAX_REQUEST_BYTES = 1_000_000  # a colleague's review of several thousand rows
# On any port, since a tunnel may have another at its far end.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "strict-origin",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "frame-ancestors 'none'; connect-src 'self'; base-uri 'none'",
}


class Server:
    """Listens on loopback from the moment it is made, so that `address` can be opened before `run`.

    Parameters
    ----------
    port
        0 takes any that is free.
    """

    def __init__(self, review: LiveReview, *, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise InputError(f"--port {port}: {cause}. Give another, or leave it out.") from None
        self._review = review
        self._token = secrets.token_urlsafe(32)
        host, port = self._socket.getsockname()
        self.address = f"http://{host}:{port}/?token={self._token}"
        routes = [
            Route("/", lambda _request: HTMLResponse(page_html(review))),
            Route("/state", lambda _request: JSONResponse(review.state())),
            Route("/plan", lambda _request: JSONResponse(plan_data(review))),
            Route("/compare/{before:int}/{after:int}", self._compare),
            Route("/act", self._act, methods=["POST"]),
            Route("/cancel", self._cancel, methods=["POST"]),
        ]
        app = Starlette(
            routes=routes,
            middleware=[Middleware(BaseHTTPMiddleware, dispatch=self._guard)],
            exception_handlers={GeoshareError: lambda _request, error: PlainTextResponse(str(error), 409)},
        )
        config = uvicorn.Config(
            app,
            log_config=None,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        self._uvicorn = uvicorn.Server(config)

    def run(self) -> None:
        """Serve until Ctrl-C, or until another thread calls `stop`."""
        with self._socket:
            self._uvicorn.run([self._socket])

    def stop(self) -> None:
        """Make `run` return."""
        self._uvicorn.should_exit = True

    async def _guard(self, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        """A foreign Host is another site's name pointed at this machine; a foreign Origin is its page."""
        host = request.headers.get("host", "")
        token = request.query_params.get("token", "")
        response: Response
        if not _OWN_HOST.fullmatch(host):
            response = PlainTextResponse("Open this review as localhost, by ssh -L if it is remote.", 403)
        elif request.headers.get("origin", f"http://{host}") != f"http://{host}":
            response = PlainTextResponse("This review answers only its own page.", 403)
        elif not secrets.compare_digest(token.encode(errors="replace"), self._token.encode()):
            response = PlainTextResponse("Open the whole address that `geoshare review` printed.", 403)
        else:
            response = await answer(request)
        response.headers.update(_HEADERS)
        return response

    def _compare(self, request: Request) -> Response:
        return JSONResponse(comparison(self._review, **request.path_params))

    async def _act(self, request: Request) -> Response:
        body = b""
        async for chunk in request.stream():  # a declared length may be missing, or untrue
            body += chunk
            if len(body) > MAX_REQUEST_BYTES:
                raise HTTPException(413, f"A request may be {MAX_REQUEST_BYTES:,} bytes at most.")
        try:
            action = ACTION.validate_json(body)
        except ValidationError as error:
            fault = error.errors()[0]
            field = f"{fault['loc'][-1]}: " if len(fault["loc"]) > 1 else ""
            cause = fault["msg"].removeprefix("Value error, ")
            raise HTTPException(400, f"Not done: {field}{cause}.") from None
        await run_in_threadpool(self._review.ask, action)
        return JSONResponse(await run_in_threadpool(self._review.state))

    def _cancel(self, _request: Request) -> Response:
        self._review.cancel()
        return JSONResponse(self._review.state())
