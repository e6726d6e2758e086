"""Receiving a file. It is the whole body of a request, and its name is in the address."""

import shutil
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from quakeworth.web._guards import body_within
from quakeworth.web._work_folder import Project

# No database, GIS layer or exposure model, as each of those can lead to other files.
LIST_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv", ".txt", ".parquet", ".geojson", ".json")
SHAKEMAP_SUFFIXES = (".xml", ".zip")


async def receive_upload(request: Request, project: Project, suffixes: Sequence[str], most: int) -> Path:
    """Nothing is left of one that is refused or broken off."""
    # A Windows path takes either slash for a separator.
    name = PureWindowsPath(request.query_params.get("name", ""))
    if name.suffix.casefold() not in suffixes:
        raise HTTPException(415, f"This kind of file is not read here. Choose one of: {', '.join(suffixes)}.")
    file = project.new_upload(name.stem, name.suffix.casefold())
    try:
        with file.open("wb") as stream:
            async for part in body_within(request, most):
                stream.write(part)
    except BaseException as error:
        shutil.rmtree(file.parent, ignore_errors=True)
        if isinstance(error, ClientDisconnect | OSError):
            raise HTTPException(400, "The file could not be kept. Is the disk full?") from None
        raise
    return file
