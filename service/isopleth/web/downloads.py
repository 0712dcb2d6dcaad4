"""Tables and grids as files. Each is written first and sent after, so that a slow reader holds up nothing."""

from pathlib import Path

from fastapi import APIRouter, Request
from fastapi.responses import FileResponse, Response

from isopleth.answers import Answer
from isopleth.elements import PRODUCTS
from isopleth.errors import one_of
from isopleth.production.afresh import Afresh
from isopleth.production.comparison import as_table
from isopleth.production.exports import WRITERS, export_grids
from isopleth.publish.cells import write_csv
from isopleth.web import asking
from isopleth.web.asking import Asked, EditionNumber
from isopleth.web.service import TheService

router = APIRouter(default_response_class=FileResponse)


@router.get("/download/estimate.csv")
def download_estimate(
    request: Request,
    service: TheService,
    period: str,
    element: str,
    latitude: float,
    longitude: float,
    homogenised: bool = False,
) -> Response:
    """Give the value and its error at a place, for up to 120 periods."""
    answer = asking.estimate(service, period, element, latitude, longitude, homogenised=homogenised)
    return _table(request, "estimate", answer)


@router.get("/download/changes.csv")
def download_changes(
    request: Request, service: TheService, period: str, old: EditionNumber = None, new: EditionNumber = None
) -> Response:
    """List what changed between two editions, as `isopleth compare` does."""
    difference = asking.compare(service, service.home.period(period), old, new)
    return _table(request, "changes", as_table(service.home, difference))


@router.get("/download/{what}.csv")
def download_table(request: Request, service: TheService, what: str, question: Asked) -> Response:
    """Give the whole answer to a question."""
    with asking.answer_to(service, what, question) as answer:
        return _table(request, what, answer)


@router.get("/grids/{period}/{product}.{suffix}")
def download_grid(
    request: Request,
    service: TheService,
    period: str,
    product: str,
    suffix: str,
    edition: EditionNumber = None,
    reach_band: bool = False,
    homogenised: bool = False,
) -> Response:
    """Give a stored grid, as nc, tif, csv or geojson. `reach_band` adds a band to a tif that marks the distant land.

    With `homogenised`, a grid that is not homogenised is analysed afresh.
    """
    when = service.home.period(period)
    name = one_of(product, PRODUCTS, "product")
    ending = one_of(f".{suffix}", WRITERS, "format")
    path = _place_for(request, f"{name}-{when}{ending}")
    with asking.reading(service, homogenised=homogenised) as derived:
        afresh = Afresh(derived, builds=False) if homogenised else None
        export_grids(service.home, [when], name, path, edition, reach_band=reach_band, homogenised=afresh)
    return _file(request, path)


def _table(request: Request, name: str, answer: Answer) -> Response:
    path = _place_for(request, f"{name}.csv")
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        write_csv(file, answer.columns, answer.rows)
    return _file(request, path)


def _file(request: Request, path: Path) -> Response:
    """A file has no room for a notice, so its name says if it rests on something stale."""
    is_stale = request.state.service.out_of_date()
    return FileResponse(path, filename=f"{path.stem}-out-of-date{path.suffix}" if is_stale else path.name)


def _place_for(request: Request, name: str) -> Path:
    request.state.downloads.mkdir(mode=0o700)
    return request.state.downloads / name
