"""The command that opens the local page."""

from pathlib import Path
from typing import Annotated

import typer

from quakeworth.cli import _printing as printing
from quakeworth.cli._options import Json


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="On 127.0.0.1. 0 takes a free one.")] = 8765,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where uploads and results are kept. Default: your user data.")
    ] = None,
    json: Json = False,
) -> None:
    """Open a page in your browser, to assess one building or a spreadsheet of many. It stays on this computer."""
    import gc
    import webbrowser

    from quakeworth.core._json import document
    from quakeworth.web._server import LocalServer

    server = LocalServer(port, folder)
    lines = [f"Quakeworth is at {server.url}", f"Your work is kept in {server.folder}", "Press Ctrl+C to stop."]
    printing.show(document("server", {"url": server.url, "folder": str(server.folder)}, ()), json, lines)
    if not no_browser:
        # The port is listening already, so the browser waits for the first answer.
        webbrowser.open(server.url)
    # The other commands collect garbage rarely, which suits only a process that soon ends.
    gc.set_threshold(10_000)
    server.run()
