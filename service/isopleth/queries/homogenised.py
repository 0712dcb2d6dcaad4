"""What answers gain when they rest on homogenised series: adjusted values, and the version of the adjustments."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from isopleth.answers import Answer
from isopleth.climate.homogenisation.results import Homogenisation
from isopleth.derived.adjustments import adjustments_of
from isopleth.elements import ELEMENTS
from isopleth.errors import InputError
from isopleth.periods import month_number
from isopleth.quantities import Element
from isopleth.queries.enquiry import Enquiry

VERSION_COLUMN = "adjustments"
_DECIMALS = 2


def with_version(enquiry: Enquiry, answer: Answer, of: Sequence[Element] | None = None) -> Answer:
    """Add a last column with the version of the adjustments, if the answer rests on any.

    It is that of each row's ``element``, unless the elements that every row is ``of`` are given.
    """
    if not enquiry.derived.home.settings.analysis.homogenised:
        return answer
    columns = [*answer.columns, VERSION_COLUMN]
    versions = {
        name: found.version for name, found in _adjustments(enquiry, enquiry.elements if of is None else of).items()
    }
    if of is not None:
        listed = " ".join(map(str, versions.values())) or None
        return Answer(columns, ((*row, listed) for row in answer.rows))
    element = list(answer.columns).index("element")
    return Answer(columns, ((*row, versions[row[element]]) for row in answer.rows))


def adjustments_to_observations(enquiry: Enquiry) -> dict[str, Homogenisation]:
    """Read the adjustments of the selected elements, and refuse a variable that cannot have any."""
    name = enquiry.selection.element
    if name and name not in ELEMENTS:
        raise InputError(f"{name} is not homogenised. Leave out --homogenised, or choose from {', '.join(ELEMENTS)}.")
    return _adjustments(enquiry, enquiry.elements)


def adjusted_observations(enquiry: Enquiry, stored: Answer, adjustments: Mapping[str, Homogenisation]) -> Answer:
    """Adjust a stream of observations, one station at a time. A value that needs no adjusting keeps all its digits."""
    station_rows = {station: row for row, station in enumerate(enquiry.snapshot.station_ids)}
    is_tested = {name: found.is_tested for name, found in adjustments.items()}

    def rows() -> Iterator[Sequence[Any]]:
        for station, group in groupby(stored.records(), lambda record: record["station_id"]):
            row = station_rows[station]
            records = [record | {"reported": record["value"]} for record in group]
            for name, found in adjustments.items():
                _adjust([record for record in records if record["element"] == name], found, row)
            for record in records:
                name = record["element"]
                yield *record.values(), adjustments[name].version, bool(is_tested[name][row])

    return Answer([*stored.columns, "reported", VERSION_COLUMN, "tested"], rows())


def _adjustments(enquiry: Enquiry, elements: Sequence[Element]) -> dict[str, Homogenisation]:
    held = [element for element in elements if enquiry.snapshot.holds(element)]
    return {element.name: enquiry.derived.get(adjustments_of(element)) for element in held}


def _adjust(records: list[dict[str, Any]], found: Homogenisation, row: int) -> None:
    if not records:
        return
    months = [
        month_number(each["date"]) if "date" in each else 12 * each["year"] + each["month"] - 1 for each in records
    ]
    reported = np.array([[each["reported"] for each in records]])
    (adjusted,) = found.of_stations([row]).adjusted(reported, np.array(months)).tolist()
    for record, value in zip(records, adjusted, strict=True):
        if value != record["reported"]:
            record["value"] = round(value, _DECIMALS) + 0.0  # which turns -0.0 into 0.0
