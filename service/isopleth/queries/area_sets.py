"""Questions about the sets of areas themselves."""

from isopleth.answers import Answer
from isopleth.home.area_sets import counties, imported_sets
from isopleth.queries.enquiry import Enquiry
from isopleth.readers.spellings import folded


def sets(enquiry: Enquiry) -> Answer:
    """List the counties and each imported set, with how many of its areas fit the region and its grid poorly."""
    home = enquiry.derived.home
    every = [counties(home), *imported_sets(home, enquiry.snapshot.as_of)]
    published = {folded(name) for name in home.settings.publishing.area_sets}
    rows = []
    for each in [enquiry.area_set] if enquiry.selection.area_set else every:
        extents = each.extents.values()
        outside = sum(extent.is_outside for extent in extents)
        partly_outside = sum(extent.is_partly_outside for extent in extents)
        small = sum(extent.is_under_one_cell for extent in extents)
        is_published = each.is_counties or folded(each.name) in published
        rows.append((each.name, len(extents), outside, partly_outside, small, is_published, each.change or None))
    return Answer(["set", "areas", "outside", "partly_outside", "under_one_cell", "in_bulletin", "change"], rows)


def outlines(enquiry: Enquiry) -> Answer:
    """List the areas of one set, with their size and how much of each lies in the region."""
    area_set = enquiry.area_set
    rows = [
        (area_set.name, area.name, area.id, round(each.km2, 2), each.share_inside, each.cells, each.is_under_one_cell)
        for area, each in area_set.extents.items()
        if enquiry.selection.county in (None, area.name)
    ]
    return Answer(["set", "area", "area_id", "km2", "share_inside", "cells", "under_one_cell"], rows)
