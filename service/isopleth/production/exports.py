"""Writing stored grids to a file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from isopleth.archive.runs import load_edition
from isopleth.editions import Edition
from isopleth.errors import InputError, NoDataError
from isopleth.home.home import Home
from isopleth.periods import Period
from isopleth.production.afresh import Afresh
from isopleth.publish.exports import write_cells, write_contours, write_geotiff
from isopleth.publish.files import check_output
from isopleth.publish.netcdf import write_netcdf
from isopleth.region.region import Region

WRITERS: dict[str, Callable[[Path, Region, Iterable[Edition]], None]] = {
    ".nc": write_netcdf,
    ".tif": write_geotiff,
    ".tiff": write_geotiff,
    ".csv": write_cells,
    ".geojson": write_contours,
}
_FOR_SERIES = (".nc", ".csv")


def export_grids(
    home: Home,
    periods: Sequence[Period],
    product: str,
    path: Path,
    number: int | None = None,
    *,
    reach_band: bool = False,
    homogenised: Afresh | None = None,
) -> list[int]:
    """Write the product from each period's numbered edition, or the latest that has it. Returns their numbers.

    A GeoTIFF marks the land beyond the network's reach only with ``reach_band``, as scripts may count its bands.
    With ``homogenised``, an edition that is not homogenised is analysed afresh, and its number is given as 0.
    """
    check_output(path, WRITERS)
    if periods[1:] and path.suffix.lower() not in _FOR_SERIES:
        raise InputError(
            f"A {path.suffix} file holds one period. For a range, end the name in {' or '.join(_FOR_SERIES)}."
        )
    write = WRITERS[path.suffix.lower()]
    is_geotiff = write is write_geotiff
    if reach_band and not is_geotiff:
        raise InputError("Only a GeoTIFF has bands. NetCDF and CSV files always mark the land that is beyond reach.")
    numbers = []
    is_homogenised: set[bool] = set()

    def editions() -> Iterator[Edition]:
        for period in home.progress.track(periods, "Exporting"):
            edition = edition_with(home, period, product, number, homogenised)
            is_homogenised.add(edition.is_homogenised)
            numbers.append(edition.number)
            if is_geotiff and not reach_band and edition.grids[0].beyond_reach is not None:
                home.progress.warn("Some of the land is far from any report. Add --reach-band to mark it in the file.")
            yield edition

    if reach_band:
        write_geotiff(path, home.region, editions(), reach_band=True)
    else:
        write(path, home.region, editions())
    if len(is_homogenised) > 1:
        home.progress.warn("Only some of these editions are homogenised. Add --homogenised to have all of them so.")
    return numbers


def edition_with(
    home: Home, period: Period, product: str, number: int | None = None, homogenised: Afresh | None = None
) -> Edition:
    """Read the numbered edition, or the latest that has the product, with that product's grid alone.

    With ``homogenised``, a latest edition that is not homogenised is analysed afresh, and a numbered one is refused.
    """
    with home.engine.connect() as connection:
        edition = load_edition(connection, period, number=number, product=product)
        if edition is None:
            raise NoDataError(_why_not(load_edition(connection, period), period, product, number))
    if homogenised is None or edition.is_homogenised:
        return edition
    if number is not None:
        raise InputError(
            f"Edition {number} of {period} is not homogenised. Name no edition, to have the period analysed afresh."
        )
    return homogenised.like(edition)


def _why_not(latest: Edition | None, period: Period, product: str, number: int | None) -> str:
    if latest is None:
        return f"{period} has not been analysed. Run `isopleth run {period}` first."
    if number is not None:
        return f"{period} has no edition {number} with {product}. Its latest edition is {latest.number}."
    if product in latest.absent:
        return f"{period} has no {product} grid: {latest.absent[product]}."
    return f"{period} has no {product} grid. Run `isopleth run {period} --product {product}` first."
