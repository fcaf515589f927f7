"""Starting and stopping."""

import asyncio
import errno
import os
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path

import uvicorn

from voi._app.folder import private_folder
from voi._app.guard import Guard
from voi._app.routes import Routes
from voi._app.session import Session
from voi._core.errors import InputError
from voi._core.messages import Arg, advice, say

LOOPBACK = "127.0.0.1"


def _listening(port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(say("{} must be between 0 and 65535, not {}.", Arg("port"), port))
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({os.strerror(error.errno or 0)})"
        remedy = advice(" Give another with {}, or {} for any free one.", Arg("port"), Arg("port", 0))
        raise InputError(say("Port {} {}.{}", port, reason, remedy)) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def _serve(listener: socket.socket, folder: Path, paths: Sequence[str], browser: bool) -> None:
    host, token = f"{LOOPBACK}:{listener.getsockname()[1]}", secrets.token_urlsafe(24)

    def stop(*_: object) -> None:
        server.should_exit = True

    session = Session(folder)
    app = Guard(Routes(session, token, stop).app, host, token)
    server = uvicorn.Server(
        uvicorn.Config(
            app, log_level="error", lifespan="off", ws="none", proxy_headers=False, timeout_graceful_shutdown=3
        )
    )
    # uvicorn raises a signal again once it has stopped, which would skip deleting the uploads.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), stop)
    try:
        for path in paths:
            await session.open_path(Path(path).expanduser())
        session.jobs.start()
        address = f"http://{host}/?token={token}"
        print(address, flush=True)
        print("voi is running at that address, on this machine alone. Press Ctrl-C to stop.", file=sys.stderr)
        if browser:  # a browser that was not running may not return until it is closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        await server.serve([listener])
    finally:
        session.jobs.stop()


def serve(paths: Sequence[str], port: int, browser: bool) -> None:
    with _listening(port) as listener, private_folder() as folder:
        asyncio.run(_serve(listener, folder, paths, browser))
