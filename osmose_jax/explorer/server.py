"""The web server: on loopback, behind a secret address, and closed to other sites."""

import contextlib
import secrets
import signal
import socket
import threading
from collections.abc import Callable

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from osmose_jax.errors import InputError, Problem

LOOPBACK = "127.0.0.1"
_NAMES = (LOOPBACK, "localhost")
_LONGEST_MESSAGE = 2**24  # bytes; enough to list a million closed cells
_SHINYS_SCRIPT = "sha256-erP5hScmId9gRru9k52QQl/lSJmUl8NfFAiLNMbPtcg="  # sets two flags
_HEADERS = {
    # The browser itself then refuses anything from elsewhere, and any other script in the page.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    f"script-src 'self' '{_SHINYS_SCRIPT}'; "
    "img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_REFUSAL = "Refused. Open the whole address that `osmose-jax explore` printed."


class Guard:
    """Passes on only what a page of this server asks for, under the token, and never an upload."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token
        self._hosts = {f"{name}:{port}" for name in _NAMES} | set(_NAMES if port == 80 else ())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        token, slash, rest = scope["path"].removeprefix("/").partition("/")
        if not (self._is_own(scope) and secrets.compare_digest(ascii(token), ascii(self._token))):
            if scope["type"] == "websocket":
                await send({"type": "websocket.close"})
            else:
                await PlainTextResponse(_REFUSAL, 403)(scope, receive, send_with_headers)
        elif slash or scope["type"] == "websocket":
            await self._app({**scope, "path": f"/{rest}"}, receive, send_with_headers)
        else:
            await RedirectResponse(f"/{token}/")(scope, receive, send_with_headers)

    def _is_own(self, scope: Scope) -> bool:
        """The host tells a site that has pointed its name here. The origin tells its scripts."""
        headers = Headers(scope=scope)
        host, origins = headers.get("host"), headers.getlist("origin")
        if scope["type"] == "http" and scope["method"] not in ("GET", "HEAD"):
            return False
        is_navigation = scope["type"] == "http" and not origins
        return host in self._hosts and (is_navigation or origins == [f"http://{host}"])


def _listening(port: int) -> socket.socket:
    """Return a socket on loopback. Port 0 takes any free one."""
    try:
        return socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or "it is out of range"
        message = f"cannot listen on port {port}: {cause.partition(' (')[0]}"
        raise InputError(
            Problem(message, "Choose another, or leave it out.", key="--port")
        ) from None


def serve_until_interrupted(app: ASGIApp, port: int, ready: Callable[[str], None]) -> None:
    """Serve until Ctrl-C or SIGTERM. `ready` gets the address, once the port is taken."""
    with _listening(port) as listener, contextlib.ExitStack() as stack:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        settings = uvicorn.Config(
            Guard(app, port, token),
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            date_header=False,
            ws_max_size=_LONGEST_MESSAGE,
            ws_ping_interval=None,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=2,
        )
        if threading.current_thread() is threading.main_thread():
            usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, usual or signal.SIG_DFL)
        with contextlib.suppress(KeyboardInterrupt):
            ready(f"http://{LOOPBACK}:{port}/{token}/")
            uvicorn.Server(settings).run([listener])
