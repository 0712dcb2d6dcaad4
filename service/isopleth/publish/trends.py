"""The map of a trend, and the chart of a series with its line."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from isopleth.arrays import Floats, Ints
from isopleth.climate.trends.lines import DECADE, Trend
from isopleth.language.grammar import capitalised
from isopleth.language.messages import gettext, own_term
from isopleth.language.numbers import number
from isopleth.publish import wording
from isopleth.publish.basemap import Basemap
from isopleth.publish.cartography.type import MUTED
from isopleth.publish.charts import BLUE, ORANGE, dress
from isopleth.publish.classes import trend_classes
from isopleth.publish.layers import Overlays
from isopleth.publish.maps import Caption, draw_map
from isopleth.quantities import Element
from isopleth.region.region import Region

_CHART_INCHES = (8, 3.9)


class Subject(NamedTuple):
    """What a trend is of. ``each`` is such as ``each March``, and ``state`` is as in the column ``series``."""

    element: Element
    place: str
    each: str
    state: str
    adjustments: int | None


def trend_map(
    subject: Subject, region: Region, years: Ints, per_decade: Floats, margin: Floats, credits: Sequence[str]
) -> Figure:
    """Map each cell's change in a decade, hatched where the ``margin`` takes in zero. A total's is a percentage."""
    element = subject.element
    is_blank = np.isnan(per_decade)
    # Over 1 where the margin exceeds the change, and bounded, so that its outline is smooth.
    doubt = 2 * margin / np.maximum(margin + np.abs(per_decade), 1e-12)
    overlays = Overlays(
        doubt=region.as_raster(np.nan_to_num(doubt)),
        doubt_label=gettext("Not significant at the 5% level"),
        dry=region.as_raster(is_blank.astype(float)) if is_blank.any() else None,
        dry_label=gettext("No figure: too few years, or too dry") if element.is_total else gettext("Too few years"),
    )
    unit = gettext("% of the mean") if element.is_total else wording.unit(element)
    caption = Caption(
        title=gettext("{element}: change per decade", element=wording.heading(element)),
        subtitle=_place_and_years(subject, years),
        unit=unit,
        notes=[
            _basis(subject),
            gettext("The trends are straight lines by least squares. Their test allows for autocorrelation."),
            wording.credit_line(credits),
        ],
    )
    raster = region.as_raster(per_decade)
    return draw_map(Basemap(region), raster, trend_classes(element, per_decade), caption, overlays)


def trend_chart(subject: Subject, trend: Trend, *, is_anomaly: bool) -> Figure:
    """Chart a series with its line, and the fan of lines that the interval allows. An anomaly is from its own mean."""
    element = subject.element
    title = gettext(
        "{element}: {subject}", element=wording.heading(element), subject=_place_and_years(subject, trend.years)
    )
    figure = Figure(figsize=_CHART_INCHES, layout="constrained")
    axes = figure.add_subplot()
    dress(axes, title)
    centre = 0 if is_anomaly else trend.mean
    years = np.arange(trend.years[0], trend.years[-1] + 1)
    values = np.full(len(years), np.nan)
    values[trend.years - years[0]] = trend.values - trend.mean + centre
    axes.plot(years, values, ".-", color=BLUE, linewidth=0.7, markersize=4)

    ends = np.array([years[0], trend.years.mean(), years[-1]])
    decades = (ends - trend.years.mean()) / DECADE
    decimals = _decimals(trend.margin)
    change, low, high = (number(each, decimals, signed=True) for each in (trend.per_decade, trend.low, trend.high))
    line = gettext("{change} {unit} per decade", change=change, unit=wording.unit(element))
    axes.plot(ends, centre + trend.per_decade * decades, color=ORANGE, linewidth=1.8, label=line)
    band = gettext("95% interval: {low} to {high}", low=low, high=high)
    fan = centre + trend.low * decades, centre + trend.high * decades
    axes.fill_between(ends, *fan, color=ORANGE, alpha=0.2, linewidth=0, label=band)

    unit = wording.unit(element)
    axes.set_ylabel(gettext("Difference from the mean ({unit})", unit=unit) if is_anomaly else unit, parse_math=False)
    axes.margins(x=0.01)
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.08), ncols=2, frameon=False, fontsize=9, borderaxespad=0)
    figure.supxlabel(_basis(subject), x=0.01, ha="left", size=8, color=MUTED, parse_math=False)
    return figure


def _place_and_years(subject: Subject, years: Ints) -> str:
    span = gettext("{each}, {first_year}–{last_year}", each=subject.each, first_year=years[0], last_year=years[-1])
    if not subject.place:
        return capitalised(span)
    return gettext("{region}, {period}", region=own_term("name", subject.place), period=span)


def _basis(subject: Subject) -> str:
    """Say whether the series are homogenised."""
    if subject.state == "raw":
        return gettext("From raw series, in which a change of site or instrument can look like a trend.")
    if subject.state == "untested":
        return gettext("From raw series: there are too few neighbours to test them for breaks.")
    if subject.state == "partly tested":
        return gettext(
            "From homogenised series (adjustments version {version}), of which some years could not be tested.",
            version=subject.adjustments,
        )
    return gettext("From homogenised series (adjustments version {version}).", version=subject.adjustments)


def _decimals(margin: float) -> int:
    """Enough to show the margin to one or two figures."""
    return int(np.clip(np.ceil(-np.log10(max(margin, 1e-9) / 3)), 0, 3))
