"""The search for steps in stations' series."""

from collections.abc import Iterator
from typing import NamedTuple

from isopleth.answers import Answer
from isopleth.climate.breaks import LEVEL, Homogeneity, homogeneity
from isopleth.climate.screening import screened
from isopleth.periods import FIRST_YEAR, LAST_YEAR
from isopleth.quantities import Element
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.stations import selected_stations


class TestedRecord(NamedTuple):
    """What the test found in one station's record of one element."""

    station: str
    element: Element
    found: Homogeneity

    @property
    def unit(self) -> str:
        """The unit of its steps."""
        return "%" if self.element.is_total else self.element.unit


def breaks(enquiry: Enquiry) -> Answer:
    """List each record's significant steps, or else its likeliest."""
    rows = []
    for record in tested_records(enquiry):
        for step in record.found.steps:
            test = step.statistic, step.chance, step.chance <= LEVEL, len(record.found.neighbours)
            rows.append((record.station, record.element.name, step.year, step.size, record.unit, *test))
    return Answer(
        ["station_id", "element", "year", "step", "unit", "statistic", "p_value", "significant", "neighbours"], rows
    )


def tested_records(enquiry: Enquiry) -> Iterator[TestedRecord]:
    """Test each selected record that has neighbours enough."""
    snapshot, selection = enquiry.snapshot, enquiry.selection
    ids = [row.station_id for row in selected_stations(snapshot, selection)]
    stations = snapshot.stations()
    years = max(selection.first.year, FIRST_YEAR), min(selection.last.year, LAST_YEAR)
    for element in enquiry.elements:
        sound = screened(element, snapshot.series(element, *years), stations.places.plane)
        for station in snapshot.home.progress.track(ids, f"Testing {element.name}"):
            if found := homogeneity(element, sound, stations.places.plane, stations.index[station]):
                yield TestedRecord(station, element, found)
