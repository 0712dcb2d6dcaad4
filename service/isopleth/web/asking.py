"""The questions that the pages and the API both ask. None of them builds anything."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import Annotated, Any

from fastapi import Query
from pydantic import BaseModel, Field

from isopleth.answers import Answer
from isopleth.derived.adjustments import ADJUSTMENTS
from isopleth.derived.store import Derived, NotBuiltError
from isopleth.editions import Difference
from isopleth.elements import ELEMENTS, PRODUCTS, VARIABLES
from isopleth.errors import InputError, NoDataError, one_of
from isopleth.ingest.places import sites_at
from isopleth.periods import Period, parse_periods, require_few_enough
from isopleth.production.comparison import difference, find_edition
from isopleth.production.points import estimate_at
from isopleth.publish.cells import plain
from isopleth.queries.asking import ask_without_building, checked_selection
from isopleth.queries.registry import QUESTIONS
from isopleth.queries.stations import selected_stations
from isopleth.readers.options import ReadOptions
from isopleth.seasons import SeasonNames
from isopleth.selection import Selection
from isopleth.web.service import WebService

MAX_PAGE_SIZE = 1000
_MOST_PERIODS = 120
_MOST_ROWS_READ = 100_000
_NEAR_AND_AS_OF = "Write as_of like 2016-01-03T09:00Z, and near like 53.35,-6.26."

Row = dict[str, Any]


class Question(BaseModel):
    """The options of ``isopleth query``."""

    station: list[str] = Field([], max_length=100)
    county: str = ""
    set: str = ""
    area: str = Field("", description="An area of the set.")
    element: str = ""
    product: str = ""
    period: str = Field("", max_length=200)
    as_of: str = ""
    daily: bool = False
    verdict: list[str] = []
    name: str = ""
    near: str = Field("", description="LAT,LON")
    within: float | None = Field(None, gt=0)
    of: str = ""
    lowest: bool = False
    top: int | None = Field(None, ge=1, le=100_000)
    homogenised: bool = Field(False, description="Use the series as adjusted for their breaks.")
    page: int = Field(1, ge=1, le=100_000)
    page_size: int = Field(100, ge=1, le=MAX_PAGE_SIZE)

    def selection(self, names: SeasonNames) -> Selection:
        """Read the options, and refuse any that is mistyped. ``names`` are the home's for its seasons."""
        return Selection(
            stations=self.station,
            county=self.area or self.county or None,
            area_set=self.set or None,
            element=one_of(self.element, VARIABLES, "element") if self.element else None,
            periods=parse_periods(self.period, names) if self.period else [],
            product=one_of(self.product, PRODUCTS, "product") if self.product else None,
            daily=self.daily,
            verdicts=self.verdict,
            name=self.name or None,
            near=_position(self.near) if self.near else None,
            within_km=self.within,
            of=self.of or None,
            lowest=self.lowest,
            top=self.top,
            instant=_instant(self.as_of) if self.as_of else None,
            homogenised=self.homogenised,
        )


Asked = Annotated[Question, Query()]
EditionNumber = Annotated[int | None, Query(ge=1, le=10**6)]


@dataclass(frozen=True)
class Page:
    """Some rows of an answer. ``stale`` says what they rest on that is out of date, if anything is."""

    columns: list[str]
    rows: list[Row]
    page: int
    has_more: bool
    stale: list[str] = field(default_factory=list)


@contextmanager
def reading(service: WebService, *, homogenised: bool) -> Iterator[Derived]:
    """Read derived data for a block. If something homogenised is lacking that no worker will build, say what to do."""
    derived = service.derived(homogenised=homogenised)
    try:
        yield derived
    except NotBuiltError as lack:
        item = lack.items[0]
        if not homogenised or service.home.settings.analysis.homogenised:
            raise
        if item.variable not in {each.variable for each in ADJUSTMENTS.kept_ready(service.derived().snapshot)}:
            raise NoDataError(
                f"The {item.variable} series have not been homogenised. "
                f"An operator can do so with `isopleth homogenise --element {item.variable}`."
            ) from None
        if not item.derivation.keeps_versions:
            raise NoDataError(
                f"The homogenised {item.variable} {item.derivation.name} is kept only under the setting homogenised. "
                "On the command line, --homogenised works it out."
            ) from None
        raise


@contextmanager
def answer_to(service: WebService, what: str, question: Question) -> Iterator[Answer]:
    """Ask a question, unless it is plainly too much work to do for a reader without a token."""
    selection = question.selection(service.home.settings.season_names)
    most = QUESTIONS[one_of(what, QUESTIONS, "question")].most_stations
    if most and service.read_only:
        count = len(selected_stations(service.derived().snapshot, checked_selection(service.home, selection)))
        if count > most:
            raise InputError(f"That is {count:,} stations. Ask for up to {most} at a time, or sign in.")
    with (
        reading(service, homogenised=selection.homogenised) as derived,
        ask_without_building(derived, what, selection) as answer,
    ):
        yield answer


def page_of(service: WebService, what: str, question: Question) -> Page:
    """Give the wanted page of a question's answer."""
    start = (question.page - 1) * question.page_size
    with answer_to(service, what, question) as answer:
        rows = list(islice(answer.rows, start, start + question.page_size + 1))
    shown = records(answer.columns, rows[: question.page_size])
    return Page(list(answer.columns), shown, question.page, len(rows) > question.page_size, service.out_of_date())


def everything(service: WebService, what: str, **options: Any) -> list[Row]:
    """Give a question's whole answer, for a page that shows it all."""
    question = Question(**options).model_copy(update={"page_size": _MOST_ROWS_READ})
    return page_of(service, what, question).rows


def records(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[Row]:
    """Name each row's values by their columns."""
    return [dict(zip(columns, map(plain, row), strict=True)) for row in rows]


def estimate(
    service: WebService, period: str, element: str, latitude: float, longitude: float, *, homogenised: bool = False
) -> Answer:
    """Give an element's value and error at a place, for each period of a range."""
    periods = service.home.periods(period)
    require_few_enough(periods, _MOST_PERIODS)
    chosen = ELEMENTS[one_of(element, ELEMENTS, "element")]
    places = sites_at(service.home, {"place": (latitude, longitude)}, ReadOptions())
    with reading(service, homogenised=homogenised) as derived:
        return estimate_at(derived, periods, chosen, service.home.settings.analysis.method, places, builds=False)


def compare(service: WebService, period: Period, old: int | None, new: int | None) -> Difference:
    """Find what changed between two editions: by default, the latest and the one before."""
    if old and new and old >= new:
        raise InputError("The first edition must be the earlier one.")
    found = difference(service.home, find_edition(service.home, period, new), old)
    if found is None:
        raise NoDataError(f"There is no edition before the first of {period}.")
    return found


def _position(text: str) -> tuple[float, float]:
    try:
        latitude, longitude = map(float, text.split(","))
    except ValueError:
        raise InputError(_NEAR_AND_AS_OF) from None
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError(_NEAR_AND_AS_OF)
    return latitude, longitude


def _instant(text: str) -> datetime:
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(_NEAR_AND_AS_OF) from None
    if not 1600 <= instant.year <= 2200:
        raise InputError(_NEAR_AND_AS_OF)
    return instant
