"""Listening on this computer alone."""

import socket
from contextlib import suppress
from pathlib import Path

import uvicorn
from platformdirs import user_data_path

from quakeworth.core._errors import QuakeworthError
from quakeworth.web._app import make_app
from quakeworth.web._guards import UPLOAD_BYTES
from quakeworth.web._work_folder import WorkFolder

_HOST = "127.0.0.1"


class LocalServer:
    """It listens as soon as it is made, and answers once it runs."""

    def __init__(self, port: int, folder: Path | None = None, upload_bytes: int = UPLOAD_BYTES) -> None:
        work = WorkFolder(folder or user_data_path("quakeworth", appauthor=False) / "page")
        try:
            self._socket = socket.create_server((_HOST, port))
        except OSError:
            raise QuakeworthError(
                f"port {port} is in use, or not allowed. If the page is running already, it is at "
                f"http://{_HOST}:{port}/. Otherwise choose another with --port."
            ) from None
        port = self._socket.getsockname()[1]
        self.url, self.folder = f"http://{_HOST}:{port}/", work.path
        app = make_app(work, port, upload_bytes)
        self._server = uvicorn.Server(
            uvicorn.Config(app, log_level="warning", ws="none", proxy_headers=False, timeout_graceful_shutdown=2)
        )

    def run(self) -> None:
        """Until Ctrl+C, or `stop`."""
        with self._socket, suppress(KeyboardInterrupt):
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True
