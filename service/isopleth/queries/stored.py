"""The questions whose answers lie in the archive's tables as they are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from isopleth.answers import Answer
from isopleth.archive import queries
from isopleth.archive.imports import Import, load_imports
from isopleth.archive.joins import load_joins
from isopleth.elements import ELEMENTS, VARIABLES
from isopleth.notes import Note, listed_reasons
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.homogenised import adjusted_observations, adjustments_to_observations

_MONTHLY_MEANS_OF_EXTREMES = [name for element in ELEMENTS.values() for name in element.midpoint_of]
_STATISTICS = [*_MONTHLY_MEANS_OF_EXTREMES, *(name for name, variable in VARIABLES.items() if variable.statistic)]


def observations(enquiry: Enquiry) -> Answer:
    """List the latest revision of each value. It is adjusted only if the question asks, whatever the settings say."""
    if not enquiry.selection.homogenised:
        return queries.observations(enquiry.connection, enquiry.selection)
    adjustments = adjustments_to_observations(enquiry)
    as_adjusted = replace(enquiry.selection, as_of=enquiry.snapshot.as_of)  # lest a newer station come in meanwhile
    return adjusted_observations(enquiry, queries.observations(enquiry.connection, as_adjusted), adjustments)


def history(enquiry: Enquiry) -> Answer:
    """List the revisions of values."""
    return queries.revisions(enquiry.connection, enquiry.selection)


def site_history(enquiry: Enquiry) -> Answer:
    """List the revisions of stations."""
    return queries.site_revisions(enquiry.connection, enquiry.selection)


def imports(enquiry: Enquiry) -> Answer:
    """List the files that were imported, and say which have been withdrawn."""
    return Answer(Import._fields, load_imports(enquiry.connection, enquiry.selection))


def joins(enquiry: Enquiry) -> Answer:
    """List the ids that were joined to others."""
    selection = enquiry.selection
    rows = [
        (join.old, join.new, join.change, join.recorded_at, join.author, join.reason)
        for join in load_joins(enquiry.connection, selection.as_of)
        if not selection.stations or join.old in selection.earlier_ids
    ]
    return Answer(["old_id", "new_id", "change", "recorded_at", "author", "reason"], rows)


def estimates(enquiry: Enquiry) -> Answer:
    """List the estimates of each period's latest edition."""
    return queries.estimates(enquiry.connection, enquiry.selection)


def steps(enquiry: Enquiry) -> Answer:
    """List the steps of each run."""
    return queries.steps(enquiry.connection, enquiry.selection)


def jobs(enquiry: Enquiry) -> Answer:
    """List the queue."""
    return queries.jobs(enquiry.connection, enquiry.selection)


def models(enquiry: Enquiry) -> Answer:
    """List each fitted model, with why it was fitted."""
    stored = queries.models(enquiry.connection, enquiry.selection)
    rows = (
        (version, element, fitted_at, listed_reasons([Note.from_json(reason) for reason in reasons]))
        for version, element, fitted_at, reasons in stored.rows
    )
    return Answer(stored.columns, rows)


def statistics(enquiry: Enquiry) -> Answer:
    """Give a row for each station and month, with the statistics of its days side by side."""
    selection = replace(enquiry.selection, element=None, daily=False)
    stored = queries.observations(enquiry.connection, selection, _STATISTICS)

    def rows() -> Iterator[Sequence[Any]]:
        for key, group in groupby(stored.records(), lambda row: (row["station_id"], row["year"], row["month"])):
            values = {row["element"]: row["value"] for row in group if row["ruling"] != "rejected"}
            yield *key, *(values.get(name) for name in _STATISTICS)

    return Answer(["station_id", "year", "month", *(name.replace("-", "_") for name in _STATISTICS)], rows())
