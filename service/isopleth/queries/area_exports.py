"""Writing the published figures of a set of areas to a file."""

from collections.abc import Sequence
from pathlib import Path

from isopleth.elements import DROUGHT_INDICES
from isopleth.errors import InputError
from isopleth.home.area_sets import area_set
from isopleth.home.home import Home
from isopleth.periods import Period
from isopleth.production.exports import edition_with
from isopleth.publish.exports import write_area_features, write_table
from isopleth.publish.files import check_output
from isopleth.queries.asking import ask
from isopleth.selection import Selection


def export_areas(
    home: Home, periods: Sequence[Period], product: str, set_name: str, path: Path, *, homogenised: bool = False
) -> None:
    """Write the rows of ``query areas`` as CSV or, for one period, as GeoJSON with each area's outline.

    An index of drought has no means, so it gets the rows of ``query drought-areas``. The figures are always
    published ones, so ``homogenised`` only makes sure that they are.
    """
    check_output(path, (".csv", ".geojson"))
    is_table = path.suffix.lower() == ".csv"
    if periods[1:] and not is_table:
        raise InputError("A .geojson file holds one period. For a range, end the name in .csv.")
    chosen = area_set(home, set_name)
    for period in periods:  # one that has not been run is refused, and not just left out
        edition = edition_with(home, period, product)
        if homogenised and not edition.is_homogenised:
            raise InputError(
                f"--set writes published figures, and those of {period} are not homogenised. "
                "For homogenised means, use `isopleth query ranks --set NAME --homogenised`."
            )
    question = "drought-areas" if product in DROUGHT_INDICES else "areas"
    with ask(home, question, Selection(periods=periods, product=product, area_set=chosen.name)) as answer:
        if is_table:
            write_table(path, answer)
        else:
            write_area_features(path, edition, answer, chosen.outlines())
