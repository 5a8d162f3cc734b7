"""Serve the page on a thread of its own."""

import asyncio
import errno
import secrets
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

import uvicorn

from headwise._errors import InputError
from headwise.web.app import app_for
from headwise.web.guard import MAX_BYTES, Guard
from headwise.web.session import Session

_USUAL_PORT = 8742
_STOP_S = 1


class _Server(uvicorn.Server):
    """Sleeps until it is stopped. Uvicorn's own loop would wake ten times a second to ask."""

    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self._stopped: Future[None] = Future()

    async def main_loop(self) -> None:
        await asyncio.wrap_future(self._stopped)

    def stop(self) -> None:
        """May be called from any thread."""
        self._stopped.set_result(None)


@contextmanager
def serving(session: Session, host: str = "127.0.0.1", port: int | None = None) -> Iterator[str]:
    """Gives the URL, with its secret. With no port named, any will do if the usual one is taken."""
    with _listening(host, port) as listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(18)
        config = uvicorn.Config(
            Guard(app_for(session), token, host, port),
            lifespan="off",
            log_config=None,
            log_level="critical",
            proxy_headers=False,
            ws="websockets-sansio",  # the default of older releases is deprecated
            ws_max_size=MAX_BYTES,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=_STOP_S,
        )
        server = _Server(config)
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            yield f"http://{f'[{shown}]' if ':' in shown else shown}:{port}/{token}/"
        finally:
            server.stop()
            thread.join(2 * _STOP_S)


def _listening(host: str, port: int | None) -> socket.socket:
    if not host.strip():  # it would mean every interface
        raise InputError("The host is empty. Leave out --host to serve this computer alone.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, _USUAL_PORT if port is None else port), family=family)
    except (OSError, TypeError, OverflowError) as error:
        taken = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        if taken and port is None:
            return _listening(host, 0)
        cause = "another program has that port" if taken else "check --host and --port"
        raise InputError(f"Cannot serve on {host}:{port or _USUAL_PORT}: {cause}.") from None
