"""Which periods a question sets against one another, by its ``--of`` or its ``--period``."""

from isopleth.climate.ranks import Comparable
from isopleth.errors import InputError, quoted
from isopleth.home.home import Home
from isopleth.queries.enquiry import Enquiry
from isopleth.seasons import TEMPERATE_NAMES, temperate_seasons


def comparable_named(home: Home, word: str) -> Comparable:
    """Find the periods that a word means in a home.

    ``winter`` and the like follow the region's hemisphere, unless the settings give those names to other months.
    """
    names = home.settings.season_names
    singular = word.strip().lower().removesuffix("s")
    if singular not in TEMPERATE_NAMES or names.find(word) or names.find(singular):
        return Comparable.named(word, names)
    usual = temperate_seasons(home.region.mean_latitude)
    if not usual:
        raise InputError(
            f"The region lies in the tropics, where {quoted(word)} has no agreed months. Give their initials, such as "
            f'DJF or JJAS, or say which they are under [seasons] in the settings, as in {singular} = "DJF".'
        )
    return Comparable.of_season(usual[singular])


def comparable_in(enquiry: Enquiry) -> Comparable:
    """Say which periods a question compares. Without ``--of``, they are those of its period's or range's sort."""
    selection = enquiry.selection
    if selection.of or selection.kind in (None, "day", "mean"):
        return comparable_named(enquiry.derived.home, selection.of or "month")
    times_of_year = {Comparable.like(period) for period in selection.periods}
    if len(times_of_year) > 1:
        return Comparable.named(str(selection.kind))
    return times_of_year.pop()
