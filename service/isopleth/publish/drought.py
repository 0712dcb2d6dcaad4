"""The bulletin's section on drought: what it says, and which maps, chart and table go with that."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from isopleth.analysis.averages import Areas
from isopleth.editions import Edition, ProductGrid, leading_indices
from isopleth.language.dates import period_title
from isopleth.language.messages import gettext, own_term
from isopleth.language.numbers import short_number
from isopleth.periods import Period
from isopleth.publish import wording
from isopleth.publish.drought_chart import drought_chart
from isopleth.publish.drought_findings import DroughtFindings
from isopleth.publish.drought_summary import NOTES_ON_LAND, brief_paragraph, drought_paragraph, headline
from isopleth.publish.drought_table import drought_table
from isopleth.publish.figures import save_figure
from isopleth.publish.maps import Caption
from isopleth.region.region import Region

_NOTES_ON_PET = ("index-hargreaves", "index-thornthwaite", "index-both-methods")
_CHART_FILE = "drought-years.png"


def drought_section(
    region: Region, edition: Edition, figures: Sequence[dict[str, Any]], pictures: Path
) -> dict[str, Any] | None:
    """Write the section's values for the templates, and draw its chart into ``pictures``. None if it has no index.

    ``figures`` describe the indices' maps. Only those that the text tells of are shown, and the others are linked.
    """
    if not edition.drought_grids:
        return None
    areas = Areas(region.cells, region.cell_weights, region.area_cells)
    names = {area: wording.area_name(region, area) for area in region.area_names}
    leading = [DroughtFindings.of(grid, region, areas, names) for grid in leading_indices(edition.grids)]
    shown = [each.grid.product.name for each in leading]
    paragraphs = [drought_paragraph(each, region, edition.period) for each in leading]
    for grid in edition.drought_grids:
        if grid.product.quantity == "spei" and grid.product.name not in shown:
            paragraphs.append(brief_paragraph(DroughtFindings.of(grid, region, areas, names), edition.period))
    save_figure(partial(drought_chart, leading, edition.period.months[-1]), [pictures / _CHART_FILE], dpi=150)
    return {
        "headline": headline(leading, edition.period),
        "paragraphs": paragraphs,
        "maps": [figure for name in shown for figure in figures if figure["name"] == name],
        "other_maps": [figure for figure in figures if figure["name"] not in shown],
        "chart": {"file": _CHART_FILE, "alt": gettext("Chart: the share of the land in drought, month by month.")},
        "table": drought_table(leading),
        "note": _about(edition),
    }


def drought_caption(caption: Caption, grid: ProductGrid, region: Region, edition: Edition) -> Caption:
    """Fit a map's caption to an index, which ends with its edition's last month and may rest on a formula for PET."""
    month = period_title(Period.numbered("month", edition.period.months[-1]))
    subtitle = gettext("Up to the end of {month}", month=month)
    if region.name:
        subtitle = gettext("{region}, up to the end of {month}", region=own_term("name", region.name), month=month)
    on_pet = [note.in_words() for note in grid.notes if note.code in _NOTES_ON_PET]
    return replace(caption, subtitle=subtitle, notes=[*on_pet, *caption.notes])


def _about(edition: Edition) -> str:
    """Say what the indices are, and what they were calibrated on."""
    said = [
        gettext(
            "The Standardised Precipitation Index (SPI) says how unusual the rainfall of the last months has been for "
            "the place and the time of year."
        )
    ]
    grids = edition.drought_grids
    if any(grid.product.quantity == "spei" for grid in grids):
        said.append(gettext("SPEI does the same for rainfall less potential evapotranspiration."))
    said.append(
        gettext(
            "Drought is moderate from −1, severe from {severe} and extreme from −2. "
            "Any place is in drought for about one month in six. "
            "A drought is dated from the month in which the index fell below zero.",
            severe=short_number(-1.5),
        )
    )
    # What is said of each map's land without an index stands in its own paragraph.
    said += [note.in_words() for grid in grids for note in grid.notes if note.code not in NOTES_ON_LAND]
    return " ".join(dict.fromkeys(said))
