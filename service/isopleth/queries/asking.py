"""Asking a question of the registry."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from isopleth.answers import Answer
from isopleth.archive import changes
from isopleth.archive.handles import Connection
from isopleth.archive.joins import station_aliases
from isopleth.archive.registers import county_numbers, require_stations
from isopleth.derived.building import building_as_needed
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived, NotBuiltError
from isopleth.errors import InputError, NoDataError, one_of, quoted, suggestion
from isopleth.home.area_sets import area_set, spelling_among
from isopleth.home.home import Home
from isopleth.home.settings import current_time
from isopleth.publish.files import replacing
from isopleth.queries.enquiry import Enquiry
from isopleth.queries.registry import QUESTIONS, Question
from isopleth.selection import Selection

T = TypeVar("T")


@contextmanager
def ask(home: Home, what: str, selection: Selection) -> Iterator[Answer]:
    """Answer a question, after building whatever it needs that is stale. The home's progress is told what and why.

    The rows may be a stream, which lasts as long as the block.
    """
    answer = _question(what, selection).answer()
    with ExitStack() as stack:
        yield _built_first(home, selection, stack, answer)


@contextmanager
def ask_without_building(derived: Derived, what: str, selection: Selection) -> Iterator[Answer]:
    """Answer a question from what has been built. Raises ``NotBuiltError`` if that does not do.

    ``derived`` shows the archive as it stands, homogenised if the selection asks for that. For a question about the
    past, nothing stale stands in.
    """
    answer = _question(what, selection).answer()
    selection = checked_selection(derived.home, selection)
    is_past = selection.as_of not in (None, derived.snapshot.as_of)
    if is_past:
        derived = Derived(Snapshot(derived.home, selection.as_of))
    with ExitStack() as stack:
        try:
            found = answer(Enquiry(derived, selection, stack))
        except NotBuiltError as lack:
            if not is_past:
                raise
            options = "--homogenised --as-of" if selection.homogenised else "--as-of"
            raise NoDataError(
                f"The {lack.items[0]} as of that time is not stored. `isopleth query {what} {options}` works it out."
            ) from None
        yield found


def plot_answer(home: Home, what: str, selection: Selection, path: Path) -> None:
    """Draw the answer to a question as a picture."""
    from isopleth.publish.figures import save_figure  # Matplotlib is slow to load

    plot = _question(what, selection).plot
    if plot is None:
        with_pictures = [name for name, question in QUESTIONS.items() if question.plot]
        raise InputError(f"`query {what}` has no picture. These have: {', '.join(with_pictures)}.")
    with ExitStack() as stack, replacing(path) as draft:
        save_figure(_built_first(home, selection, stack, plot()), [draft])


def checked_selection(home: Home, selection: Selection) -> Selection:
    """Settle a selection's time, stations and areas. A misspelt name is refused, lest it pass for an empty answer."""
    if not (selection.stations or selection.county or selection.instant or selection.area_set):
        return selection
    with home.engine.connect() as connection:
        if instant := selection.instant:
            # Times are printed to the second, and one that was printed should include its own change.
            instant = current_time(home.settings, instant.replace(microsecond=instant.microsecond or 999_999))
            selection = replace(selection, instant=instant, as_of=changes.change_at(connection, instant))
        if selection.stations:
            selection = _with_kept_ids(connection, selection)
        if selection.area_set:
            selection = _within_set(home, selection)
        if selection.county and not selection.area_set:
            selection = replace(selection, county=_county_named(selection.county, list(county_numbers(connection))))
    return selection


def _question(what: str, selection: Selection) -> Question:
    """Find a question, and refuse an option that it would pass over."""
    question = QUESTIONS[one_of(what, QUESTIONS, "question")]
    if selection.area_set and not question.takes_set:
        with_sets = [name for name, each in QUESTIONS.items() if each.takes_set]
        raise InputError(f"`query {what}` takes no --set. These do: {', '.join(with_sets)}.")
    if selection.homogenised and not question.takes_homogenised:
        taking = [name for name, each in QUESTIONS.items() if each.takes_homogenised]
        raise InputError(f"`query {what}` takes no --homogenised. These do: {', '.join(taking)}.")
    if selection.area_set and selection.stations:
        raise InputError("Give either --station or --set, not both.")
    return question


def _within_set(home: Home, selection: Selection) -> Selection:
    """Spell a set and its area as the archive does."""
    chosen = area_set(home, selection.area_set, changes.LATEST if selection.as_of is None else selection.as_of)
    area = chosen.area_named(selection.county).name if selection.county else None
    return replace(selection, area_set=chosen.name, county=area)


def _with_kept_ids(connection: Connection, selection: Selection) -> Selection:
    """Name each station by the id under which its record was kept at the time that is asked about."""
    stations = list(dict.fromkeys(require_stations(connection, selection.stations, selection.as_of)))
    aliases = station_aliases(connection, selection.as_of)
    earlier_ids = [other for other, kept in aliases.items() if kept in stations]
    return replace(selection, stations=stations, earlier_ids=earlier_ids)


def _county_named(wanted: str, counties: list[str]) -> str:
    if name := spelling_among(wanted, counties):
        return name
    raise InputError(
        f"There is no county {quoted(wanted)}.{suggestion(wanted, counties)} See `query outlines`. "
        "For an area of another set, add --set NAME."
    )


def _built_first(home: Home, selection: Selection, stack: ExitStack, work: Callable[[Enquiry], T]) -> T:
    selection = checked_selection(home, selection)
    if selection.homogenised:
        home = home.homogenised()
    enquiry = Enquiry(Derived(Snapshot(home, selection.as_of)), selection, stack)
    return building_as_needed(enquiry.derived, lambda: work(enquiry))
