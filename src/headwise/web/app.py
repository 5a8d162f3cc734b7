"""The page's routes. Each is behind the guard, and relative to its token."""

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response, WebSocket, WebSocketDisconnect
from fastapi.responses import JSONResponse

from headwise._errors import HeadwiseError, InputError
from headwise.sinks.video.overlay import Overlay
from headwise.web import pictures
from headwise.web.head_mesh import mesh_of
from headwise.web.session import Session
from headwise.web.subscribers import Subscriber

# Not from `mimetypes`: Windows' registry may hold wrong types, and browsers then refuse scripts.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_FILES = {path.name: path for path in Path(__file__).with_name("static").iterdir()}


def app_for(session: Session) -> FastAPI:
    app = FastAPI(openapi_url=None)

    async def run(action: Callable[[], None]) -> dict[str, Any]:
        await asyncio.wrap_future(session.submit(action))
        return session.state()

    @app.exception_handler(HeadwiseError)
    def refuse(_: Request, error: HeadwiseError) -> Response:
        return Response(json.dumps({"error": str(error)}), 400, media_type="application/json")

    @app.get("/state")
    async def state() -> Response:
        return Response(json.dumps(session.state()), media_type="application/json")

    @app.get("/head")
    def head() -> Response:
        texture = session.publisher.texture if session.preferences.textured else None
        return JSONResponse(mesh_of(session.publisher.head, texture))

    @app.get("/texture")
    def texture() -> Response:
        return Response(pictures.jpeg_of(session.publisher.bake_texture()), media_type="image/jpeg")

    @app.post("/{command}")
    async def command(command: str, request: Request) -> Response:
        body = await _body(request)
        actions: dict[str, Callable[[], None]] = {
            "settings": partial(session.change, body),
            "source": partial(session.choose, body.get("key")),
            "rescan": session.rescan,
            "recentre": session.recentre,
            "rest": session.rest,
            "record": partial(session.record, body.get("on") is True),
            "choose": partial(session.choose_person, body.get("point")),
            "start": partial(session.start, body.get("box"), body.get("points")),
        }
        if command not in actions:
            return Response(status_code=404)
        return Response(json.dumps(await run(actions[command])), media_type="application/json")

    @app.websocket("/stream")
    async def stream(socket: WebSocket) -> None:
        await socket.accept()
        await _stream(session, socket)

    @app.get("/")
    @app.get("/{name}")
    def file(name: str = "index.html") -> Response:
        if name not in _FILES:
            return Response(status_code=404)
        return Response(_FILES[name].read_bytes(), media_type=_TYPES[_FILES[name].suffix])

    return app


async def _body(request: Request) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(body := json.loads(await request.body() or "{}"), dict):
            return body
    raise InputError("The request's body must be a JSON object.")


async def _stream(session: Session, socket: WebSocket) -> None:
    """Every pose, the latest face, the state when it changes, and a picture on request."""
    loop, updated = asyncio.get_running_loop(), asyncio.Event()

    def wake() -> None:
        with suppress(RuntimeError):  # the server has stopped
            loop.call_soon_threadsafe(updated.set)

    async def send_updates() -> None:
        overlay, last_state = Overlay(), None
        while True:
            updated.clear()
            state, rows = (
                session.state(),
                [subscriber.rows.popleft() for _ in range(len(subscriber.rows))],
            )
            changed = state if state != last_state else None
            news = {"rows": rows, "face": publisher.weights, "state": changed}
            await socket.send_text(json.dumps(news, separators=(",", ":")))
            last_state, report, subscriber.picture = state, subscriber.picture, None
            if report:
                await socket.send_bytes(await asyncio.to_thread(pictures.preview, overlay, report))
            await updated.wait()

    subscriber, publisher = Subscriber(wake), session.publisher
    publisher.subscribers += (subscriber,)
    sender = asyncio.create_task(send_updates())
    try:
        while (await socket.receive())["type"] == "websocket.receive":
            subscriber.wants_picture = True
    finally:
        publisher.subscribers = tuple(
            each for each in publisher.subscribers if each is not subscriber
        )
        sender.cancel()
        with suppress(asyncio.CancelledError, WebSocketDisconnect, RuntimeError):
            await sender
