"""The routes, gathered into the application that each responder runs."""

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from isopleth.version import __version__
from isopleth.web import (
    api,
    approving,
    areas,
    breaks,
    downloads,
    files,
    maps,
    monitoring,
    operating,
    previewing,
    reading,
    reviewing,
    station_map,
    undoing,
)
from isopleth.web.failures import failure

_MODULES = (
    api,
    downloads,
    monitoring,
    files,
    reading,
    breaks,
    areas,
    maps,
    station_map,
    operating,
    reviewing,
    approving,
    previewing,
    undoing,
)
ROUTERS = [module.router for module in _MODULES]


def create_app() -> FastAPI:
    """Make the application. It finds its home, its operator and a folder for downloads in each request's state."""
    # FastAPI's own documentation pages load scripts from elsewhere.
    app = FastAPI(title="Isopleth", version=__version__, docs_url=None, redoc_url=None)
    for router in ROUTERS:
        app.include_router(router)
    for kind in (HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, failure)
    return app
