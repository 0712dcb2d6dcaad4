"""The files that are sent as they are. The front sends them itself, so that they never wait for a responder."""

from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, RedirectResponse, Response

from isopleth.language.messages import translatable
from isopleth.web.service import TheService

router = APIRouter(include_in_schema=False)
PUBLISHED = "/published/"
MAP_SCRIPT = "/map.js"


@router.get(PUBLISHED + "{name:path}")
def published(service: TheService, name: str) -> Response:
    """Send a file of the static site. Hidden files, and links that lead out of it, are not public."""
    root = service.home.published.resolve()
    try:
        path = (root / name).resolve()
        is_public = path.is_relative_to(root) and not any(part.startswith(".") for part in path.relative_to(root).parts)
        if is_public and path.is_file():
            return FileResponse(path)
        if is_public and (path / "index.html").is_file():
            return RedirectResponse(PUBLISHED + (path / "index.html").relative_to(root).as_posix())
    except (OSError, ValueError, RuntimeError):
        pass
    raise HTTPException(404, translatable("Nothing is published under that name."))


@router.get(MAP_SCRIPT)
def map_script() -> Response:
    """Send the script that turns a click on a map into a place."""
    return FileResponse(Path(__file__).with_name("templates") / "map.js")
