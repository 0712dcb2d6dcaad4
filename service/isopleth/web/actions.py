"""What the pages and the API both do."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from fastapi import UploadFile
from pydantic import BaseModel, Field

from isopleth.answers import Answer
from isopleth.archive.queue import enqueue
from isopleth.editions import Difference
from isopleth.elements import ELEMENTS, PRODUCTS, VARIABLES
from isopleth.errors import InputError, NoDataError, one_of
from isopleth.ingest.corrections import correct_observation
from isopleth.ingest.files import import_files, subject_of
from isopleth.ingest.places import sites_at
from isopleth.ingest.sources import ImportOptions
from isopleth.periods import Period, parse_period, parse_periods
from isopleth.production.comparison import difference, find_edition, find_latest
from isopleth.production.points import estimate_at
from isopleth.publish.cells import plain
from isopleth.queries.asking import ask_without_building
from isopleth.readers.table import ReadOptions
from isopleth.selection import Selection
from isopleth.vocabulary import METHODS
from isopleth.web.service import WebService

MAX_PAGE_SIZE, _MOST_PERIODS = 1000, 120


class Question(BaseModel):
    """The options of ``isopleth query``."""

    station: list[str] = Field([], max_length=100)
    county: str = ""
    element: str = ""
    product: str = ""
    period: str = Field("", max_length=30)
    as_of: str = ""
    daily: bool = False
    verdict: list[str] = []
    name: str = ""
    near: str = Field("", description="LAT,LON")
    within: float | None = Field(None, gt=0)
    of: str = ""
    lowest: bool = False
    top: int | None = Field(None, ge=1, le=100_000)
    page: int = Field(1, ge=1, le=100_000)
    page_size: int = Field(100, ge=1, le=MAX_PAGE_SIZE)

    def selection(self) -> Selection:
        try:
            instant = datetime.fromisoformat(self.as_of) if self.as_of else None
            latitude, longitude = map(float, self.near.split(",")) if self.near else (0, 0)
            if not (abs(latitude) <= 90 and abs(longitude) <= 180) or (instant and not 1600 <= instant.year <= 2200):
                raise ValueError
        except ValueError:
            raise InputError("Write as_of like 2016-01-03T09:00Z, and near like 53.35,-6.26.") from None
        return Selection(
            self.station,
            self.county or None,
            one_of(self.element, VARIABLES, "element") if self.element else None,
            parse_periods(self.period) if self.period else [],
            one_of(self.product, PRODUCTS, "product") if self.product else None,
            self.daily,
            self.verdict,
            self.name or None,
            (latitude, longitude) if self.near else None,
            self.within,
            self.of or None,
            self.lowest,
            self.top,
            instant,
        )


class Correction(BaseModel):
    station: str = Field(pattern=r"^[^\x00]+$")
    period: str
    element: str
    reason: str = Field(max_length=500)
    action: str = Field("value", description="value, accept or reject")
    value: float | None = None


class Rerun(BaseModel):
    period: str
    reason: str = Field(max_length=500)
    method: str = ""


@dataclass(frozen=True)
class Page:
    columns: list[str]
    rows: list[dict[str, Any]]
    page: int
    has_more: bool


def page_of(service: WebService, what: str, question: Question) -> Page:
    """Reading never checks reports afresh, which would let anyone keep the service busy."""
    start = (question.page - 1) * question.page_size
    with service.heavy, ask_without_building(service.derived(), what, question.selection()) as answer:
        rows = list(islice(answer.rows, start, start + question.page_size + 1))
    shown = records(answer.columns, rows[: question.page_size])
    return Page(list(answer.columns), shown, question.page, len(rows) > question.page_size)


def records(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, map(plain, row), strict=True)) for row in rows]


def everything(service: WebService, what: str, **options: Any) -> list[dict[str, Any]]:
    return page_of(service, what, Question(**options).model_copy(update={"page_size": 100_000})).rows


def estimate(service: WebService, period: str, element: str, latitude: float, longitude: float) -> Answer:
    if len(periods := parse_periods(period)) > _MOST_PERIODS:
        raise InputError(f"That is {len(periods):,} periods. Ask for up to {_MOST_PERIODS} at a time.")
    with service.heavy:
        home, chosen = service.home, ELEMENTS[one_of(element, ELEMENTS, "element")]
        places = sites_at(home, {"place": (latitude, longitude)}, ReadOptions())
        answer = estimate_at(service.derived(), periods, chosen, home.settings.analysis.method, places, builds=False)
        return Answer(answer.columns, list(answer.rows))


def compare(service: WebService, period: Period, old: int | None, new: int | None) -> Difference:
    if old and new and old >= new:
        raise InputError("The first edition must be the earlier one.")
    with service.heavy:
        found = difference(service.home, find_edition(service.home, period, new), old)
    if found is None:
        raise NoDataError(f"There is no edition before the first of {period}.")
    return found


def correct(service: WebService, operator: str, change: Correction) -> str:
    period, rulings = parse_period(change.period), {"value": "", "accept": "accepted", "reject": "rejected"}
    ruling = rulings[one_of(change.action, rulings, "action")]
    if period.kind not in ("day", "month") or (not ruling and change.value is None):
        raise InputError("A correction is of one month or one day, and needs the right value.")
    element, value = ELEMENTS[one_of(change.element, ELEMENTS, "element")], None if ruling else change.value
    with service.heavy:
        return correct_observation(
            service.home, change.station, period, element, value, ruling, _reason(change.reason), operator
        )


def ask_for_rerun(service: WebService, operator: str, request: Rerun) -> int | None:
    period, method = parse_period(request.period), request.method and one_of(request.method, METHODS, "method")
    find_latest(service.home, period)
    with service.home.engine.begin() as connection:
        return enqueue(connection, period, method=method or None, reason=_reason(request.reason), author=operator)


def take_upload(service: WebService, operator: str, upload: UploadFile, reason: str) -> list[str]:
    """Returns the import's report. With a reason, the file may change stored values."""
    name = re.sub(r"[^\w.() -]", "_", Path(upload.filename or "").name).lstrip(".")[-60:] or "upload"
    remarks: list[str] = []
    with tempfile.TemporaryDirectory() as folder, service.heavy:
        with (path := Path(folder, name)).open("wb") as file:
            shutil.copyfileobj(upload.file, file)
        options = ImportOptions(
            ReadOptions(warn=remarks.append),
            revision_reason=_reason(reason) if reason.strip() else None,
            author=operator,
        )
        try:
            (tally,) = import_files(service.home, subject := subject_of(path, ReadOptions()), [path], options)
        except InputError as error:
            raise InputError(
                str(error).replace(f"{folder}/", "").replace("add --revise --reason TEXT", "give a reason")
            ) from None
    return [
        f"{name}: {subject}, {tally}.",
        f"Read as: {'; '.join(tally.notes)}.",
        *(r.replace(f"{folder}/", "") for r in remarks),
    ]


def _reason(text: str) -> str:
    if not (reason := " ".join(text.split())) or not reason.isprintable():
        raise InputError("Every change needs a reason, in plain text. Say why.")
    return reason
