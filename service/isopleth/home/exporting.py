"""Writing a stored grid to a file."""

from pathlib import Path

from isopleth.archive.runs import load_edition
from isopleth.editions import Edition
from isopleth.errors import NoDataError
from isopleth.home.home import Home
from isopleth.periods import Period
from isopleth.publish.files import check_output
from isopleth.publish.netcdf import write_netcdf

_WRITERS = {".nc": write_netcdf}


def export_grid(home: Home, period: Period, product: str, path: Path, number: int | None = None) -> int:
    """Write the product from the numbered edition, or the latest that has it. Returns the edition's number."""
    check_output(path, _WRITERS)
    with home.engine.connect() as connection:
        edition = load_edition(connection, period, number=number, product=product)
        if edition is None:
            raise NoDataError(_why_not(load_edition(connection, period), period, product, number))
    _WRITERS[path.suffix.lower()](path, home.region, edition, edition.grids[0])
    return edition.number


def _why_not(latest: Edition | None, period: Period, product: str, number: int | None) -> str:
    if latest is None:
        return f"{period} has not been analysed. Run `isopleth run {period}` first."
    if number is not None:
        return f"{period} has no edition {number} with {product}. Its latest edition is {latest.number}."
    if product in latest.absent:
        return f"{period} has no {product} grid: {latest.absent[product]}."
    return f"{period} has no {product} grid. Run `isopleth run {period} --product {product}` first."
