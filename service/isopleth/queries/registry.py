"""One way in to every question, for the command line, Python and the web."""

from collections.abc import Iterator
from contextlib import contextmanager

from isopleth.answers import Answer
from isopleth.archive import queries
from isopleth.archive.queries import Selection
from isopleth.errors import one_of
from isopleth.home.home import Home
from isopleth.queries import questions
from isopleth.vocabulary import QUESTIONS

_IN_SQL = {
    "observations": queries.observations,
    "flags": queries.flags,
    "estimates": queries.estimates,
    "history": queries.revisions,
    "site-history": queries.site_revisions,
    "runs": queries.runs,
    "steps": queries.steps,
    "jobs": queries.jobs,
    "models": queries.models,
}
_OF_REGISTERS = {
    "stations": questions.stations,
    "sites": questions.sites,
    "normals": questions.normals,
    "indices": questions.indices,
}


@contextmanager
def ask(home: Home, what: str, selection: Selection, *, checks_first: bool = True) -> Iterator[Answer]:
    """The rows may be a stream, which lasts as long as the block."""
    one_of(what, QUESTIONS, "question")
    selection = questions.checked_selection(home, selection)
    if what == "flags" and checks_first and selection.periods and not selection.instant:
        questions.check_reports(home, selection)
    if what in _IN_SQL:
        with home.engine.connect() as connection:
            yield _IN_SQL[what](connection, selection)
    elif what in _OF_REGISTERS:
        yield _OF_REGISTERS[what](home, selection)
    else:
        from isopleth.queries import station_history  # loads SciPy, which the others can do without

        yield getattr(station_history, what)(home, selection)
