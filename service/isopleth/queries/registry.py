"""The one table of questions, for the command line, Python and the web.

It is read for ``--help`` too, so it loads the module behind a question only when that question is asked.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

from isopleth.answers import Answer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from isopleth.queries import (
        adjustments,
        area_sets,
        areas,
        breaks,
        doubts,
        drought,
        flags,
        inventory,
        normals,
        plots,
        series,
        staleness,
        stations,
        stored,
        trend_plots,
        trends,
    )
    from isopleth.queries.enquiry import Enquiry
else:

    class _Unloaded:
        """Stands for a module of this package until something in it is used."""

        def __init__(self, name: str) -> None:
            self._name = name

        def __getattr__(self, attribute: str) -> Any:
            return getattr(import_module(f"isopleth.queries.{self._name}"), attribute)

    adjustments = _Unloaded("adjustments")
    area_sets = _Unloaded("area_sets")
    areas = _Unloaded("areas")
    breaks = _Unloaded("breaks")
    doubts = _Unloaded("doubts")
    drought = _Unloaded("drought")
    flags = _Unloaded("flags")
    inventory = _Unloaded("inventory")
    normals = _Unloaded("normals")
    plots = _Unloaded("plots")
    series = _Unloaded("series")
    staleness = _Unloaded("staleness")
    stations = _Unloaded("stations")
    stored = _Unloaded("stored")
    trend_plots = _Unloaded("trend_plots")
    trends = _Unloaded("trends")


@dataclass(frozen=True)
class Question:
    """One question of ``isopleth query``.

    ``answer`` gives the function that answers it, and ``plot`` the one that draws it, if any does. ``needs`` is the
    option that a page asks for first. If each station takes much work, ``most_stations`` is how many the web server
    takes on for a reader without a token. One that ``takes_set`` answers for any set of areas, and one that
    ``takes_homogenised`` from homogenised series. The setting does that too, unless the question
    ``stays_as_measured``. The page of one that ``takes_of`` offers the times of year.
    """

    name: str
    gist: str
    answer: "Callable[[], Callable[[Enquiry], Answer]]"
    plot: "Callable[[], Callable[[Enquiry], Callable[[], Figure]]] | None" = None
    needs: Literal["station", "element"] | None = None
    when_empty: str | None = None
    most_stations: int | None = None
    takes_set: bool = False
    takes_homogenised: bool = False
    stays_as_measured: bool = False
    takes_of: bool = False


_QUESTIONS = (
    Question(
        "stations", "with --near or --name to find one, and --period for those open then", lambda: stations.stations
    ),
    Question("sites", "each position that a station has had", lambda: stations.sites),
    Question(
        "observations",
        "values as they are stored",
        lambda: stored.observations,
        takes_homogenised=True,
        stays_as_measured=True,
    ),
    Question("statistics", "rain, wet and frost days, and each month's daily extremes", lambda: stored.statistics),
    Question(
        "normals",
        "each station's, by month",
        lambda: normals.normals,
        when_empty="No normals match. They need three years of observations, or `isopleth import normals`.",
        takes_homogenised=True,
    ),
    Question(
        "indices",
        "each county's share of the year's rainfall, by month",
        lambda: normals.indices,
        takes_homogenised=True,
    ),
    Question(
        "series",
        "a station's values, against normal and with their ranks",
        lambda: series.series,
        needs="station",
        takes_of=True,
        plot=lambda: plots.series,
        takes_homogenised=True,
    ),
    Question(
        "records",
        "a station's highest and lowest, by month",
        lambda: series.records,
        needs="station",
        stays_as_measured=True,
        takes_of=True,
        takes_homogenised=True,
    ),
    Question(
        "ranks",
        "the wettest or warmest periods of a station, a county or the region",
        lambda: areas.ranks,
        needs="element",
        takes_of=True,
        takes_set=True,
        plot=lambda: plots.series,
        takes_homogenised=True,
    ),
    Question(
        "trends",
        "the change per decade of the region, each county or a station",
        lambda: trends.trends,
        needs="element",
        takes_of=True,
        takes_set=True,
        takes_homogenised=True,
        plot=lambda: trend_plots.trends,
        when_empty="No station that matches has values for those years.",
    ),
    Question(
        "station-trends",
        "the change per decade at every station",
        lambda: trends.station_trends,
        needs="element",
        takes_of=True,
        takes_homogenised=True,
        when_empty="No station that matches has values for those years.",
    ),
    Question("inventory", "how complete each record is", lambda: inventory.inventory, plot=lambda: plots.inventory),
    Question("gaps", "each run of missing months", lambda: inventory.gaps, plot=lambda: plots.inventory),
    Question(
        "breaks",
        "steps in a station's series against its neighbours",
        lambda: breaks.breaks,
        needs="station",
        plot=lambda: plots.breaks,
        most_stations=100,
        when_empty="No station has five years in common with two neighbours that follow it closely.",
    ),
    Question(
        "adjustments",
        "the breaks that the homogenised series are adjusted for",
        lambda: adjustments.adjustments,
        plot=lambda: plots.adjustments,
        when_empty="No adjustments match. `query homogeneity` lists the stations that have been tested.",
    ),
    Question(
        "homogeneity",
        "which stations were tested for breaks, and why others were not",
        lambda: adjustments.homogeneity,
        when_empty="No homogenised record matches. See `isopleth homogenise`.",
    ),
    Question(
        "break-rulings",
        "operators' rulings on breaks, and whether each is in effect",
        lambda: adjustments.rulings,
        when_empty="No rulings on breaks match. They are made by `isopleth break`.",
    ),
    Question(
        "homogenisations",
        "each version of the adjustments, and what it was made from",
        lambda: adjustments.versions,
        when_empty="No versions match. They are made by `isopleth homogenise`.",
    ),
    Question(
        "history",
        "revisions of values: who, when, why, source, and editions",
        lambda: stored.history,
        when_empty="Nothing has been revised. Add --period to see where values came from.",
    ),
    Question("site-history", "revisions of stations", lambda: stored.site_history),
    Question(
        "imports",
        "the files that came in, and which were withdrawn",
        lambda: stored.imports,
        when_empty="No imports match.",
    ),
    Question(
        "joins",
        "the old ids of stations, and the ids that they were joined to",
        lambda: stored.joins,
        when_empty="No joins match. They are made by `isopleth station join`.",
    ),
    Question(
        "flags",
        "the verdicts of quality control",
        lambda: flags.flags,
        when_empty="No flags match. With --period, reports that have not been checked yet are checked first.",
    ),
    Question(
        "doubts",
        "whole months whose reports are suspected, and those that were let through",
        lambda: doubts.doubts,
        when_empty="No month is in doubt.",
    ),
    Question(
        "estimates",
        "what stood in for stations without a report",
        lambda: stored.estimates,
        when_empty="No estimates match. They are stored by `isopleth run`.",
    ),
    Question(
        "areas",
        "county and regional means of the periods that were run",
        lambda: areas.areas,
        when_empty="No area means match. They are stored by `isopleth run`. For any period, see `query ranks`.",
        takes_set=True,
    ),
    Question("sets", "the sets of areas, such as counties and catchments", lambda: area_sets.sets, takes_set=True),
    Question("outlines", "a set's areas, and their shares in the region", lambda: area_sets.outlines, takes_set=True),
    Question(
        "drought",
        "a station's SPI and SPEI, month by month",
        lambda: drought.at_stations,
        needs="station",
        when_empty="No station has rainfall for those months.",
        takes_homogenised=True,
    ),
    Question(
        "drought-areas",
        "the share of each county in each class of drought",
        lambda: drought.by_area,
        when_empty="No indices of drought match. They are stored by `isopleth run`, if they are among its products.",
        takes_set=True,
    ),
    Question("runs", "each attempt at an edition", lambda: staleness.runs),
    Question("stale", "what is out of date, and why", lambda: staleness.stale, when_empty="Everything is up to date."),
    Question("steps", "the steps of each run", lambda: stored.steps),
    Question("jobs", "the queue", lambda: stored.jobs),
    Question("models", "each fitted model", lambda: stored.models),
)
QUESTIONS = {question.name: question for question in _QUESTIONS}
