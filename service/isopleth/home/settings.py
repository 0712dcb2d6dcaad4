"""The settings in ``isopleth.toml``. Each field's description becomes its comment in that file."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from isopleth.elements import ELEMENTS, PRODUCTS, RAINFALL, TEMPERATURE
from isopleth.errors import InputError, quoted, suggestion
from isopleth.home.import_choices import Remembered, known_zone
from isopleth.home.seasons import named_seasons, scheduled_seasons
from isopleth.language.languages import BUILT_IN, standard_code
from isopleth.periods import Period, parse_period
from isopleth.quantities import Element
from isopleth.seasons import SEASON_NAME, Season, SeasonNames
from isopleth.vocabulary import DEFAULT_METHOD, METHODS

FILE_NAME = "isopleth.toml"
_OWN_LAPSE_RATES = {
    name: float(element.lapse_rate_per_km)
    for name, element in ELEMENTS.items()
    if element.lapse_rate_per_km is not None and element is not TEMPERATURE
}


def _one_of(choices: Any) -> AfterValidator:
    def check(word: str) -> str:
        if word not in choices:
            raise ValueError(f"choose from {', '.join(choices)}.{suggestion(word, choices)}")
        return word

    return AfterValidator(check)


def _normal_period(text: str) -> str:
    if text != "auto":
        period = parse_period(text)
        if period.kind != "mean" or len(period.months) < 36:
            raise ValueError('give three years or more, such as 1991-2020, or "auto".')
    return text


def _month(text: str) -> str:
    period = parse_period(text)
    if period.kind != "month":
        raise ValueError("give a month, such as 2016-01.")
    return str(period)


def _scale(value: object) -> object:
    if value != "auto" and not (isinstance(value, int | float) and 0.001 <= value <= 1000):
        raise ValueError('give a number from 0.001 to 1000, or "auto".')
    return value


def _time_of_day(text: str) -> str:
    if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", text):
        raise ValueError('give hours and minutes, such as "09:00".')
    return text.zfill(5)


def _web_address(text: str) -> str:
    if text and not re.fullmatch(r"https?://[!-~]+", text):
        raise ValueError("give an address that starts with http:// or https://.")
    return text


def _seasons(letters_by_name: dict[str, str]) -> dict[str, str]:
    named_seasons(letters_by_name)
    return letters_by_name


def _rising(breaks: list[float]) -> list[float]:
    if not 2 <= len(breaks) <= 24 or breaks != sorted(set(breaks)):
        raise ValueError("give from 2 to 24 numbers, each above the last.")
    return breaks


def _distinct(names: list[str]) -> list[str]:
    return list(dict.fromkeys(names))


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Analysis(_Section):
    """How reports are turned into grids."""

    method: Annotated[str, _one_of(METHODS)] = Field(DEFAULT_METHOD, description=f"One of: {', '.join(METHODS)}.")
    normal_period: Annotated[str, AfterValidator(_normal_period)] = Field(
        "auto",
        description='Years such as "1991-2020". "auto" takes, for each element, the latest standard period that the '
        "data cover, or else their whole span.",
    )
    homogenised: bool = Field(
        False, description="Adjust the series for their breaks before normals, the model, anomalies and ranks are made."
    )
    lapse_rate: float = Field(
        TEMPERATURE.lapse_rate_per_km or 0,
        ge=0,
        le=20,
        description="°C per km, for reducing mean temperature to sea level.",
    )
    lapse_rates: dict[Annotated[str, _one_of(_OWN_LAPSE_RATES)], Annotated[float, Field(ge=0, le=20)]] = Field(
        _OWN_LAPSE_RATES, description="The same for each of the other temperatures."
    )
    dry_below_mm: float = Field(
        RAINFALL.least_normal,
        ge=1,
        le=1000,
        description="Where the monthly normal is under this, a place is normally dry, and gets no percent of normal.",
    )
    reach_km: dict[Annotated[str, _one_of(ELEMENTS)], Annotated[float, Field(ge=1, le=20_000)]] = Field(
        {name: float(element.reach_km) for name, element in ELEMENTS.items()},
        description="Land is beyond the network unless three reports lie within this, or one within a third of it.",
    )
    cell_values: Literal["point", "box"] = Field(
        "point", description='Whether a cell holds the value at its centre ("point") or the mean over it ("box").'
    )
    mish_weights: Literal["free", "non-negative"] = Field(
        "free", description='For rainfall and sunshine. "non-negative" follows the published formula, but is slower.'
    )
    first_guess: Literal["normals", "last-month"] = Field(
        "normals", description='For the synoptic methods. "last-month" is the stored grid of the period before.'
    )
    mclain_scale: Annotated[float | Literal["auto"], BeforeValidator(_scale)] = Field(
        "auto", description='Multiplies the lengths of McLain\'s presets. "auto" follows the spacing of the stations.'
    )

    def least_normal(self, element: Element) -> float:
        """Give the monthly normal under which an element has no percent of normal here."""
        return self.dry_below_mm if element is RAINFALL else element.least_normal

    def reach(self, element: Element) -> float:
        """Give the distance, in km, over which an element's reports speak for the land around them."""
        return self.reach_km.get(element.name, element.reach_km)

    def lapse_rate_per_km(self, element: Element) -> float:
        """Give the rate at which an element falls with height here. It is 0 for one that is not reduced for height."""
        if element is TEMPERATURE:
            return self.lapse_rate
        return self.lapse_rates.get(element.name, element.lapse_rate_per_km or 0.0)


class Publishing(_Section):
    """What is published, from which month, and under whose name."""

    products: list[Annotated[str, _one_of(PRODUCTS)]] = Field(
        list(PRODUCTS), min_length=1, description="What a run makes, as far as the data allow."
    )
    credits: list[Annotated[str, Field(max_length=600)]] = Field(
        [], max_length=12, description="Printed on every map and bulletin: what the owners of your data ask for."
    )
    publisher: str = Field("", max_length=120, description="Your service's name, for maps and bulletins.")
    languages: Annotated[list[Annotated[str, AfterValidator(standard_code)]], AfterValidator(_distinct)] = Field(
        ["en"],
        min_length=1,
        max_length=8,
        description=f"The bulletin's languages, its main one first. Built in: {', '.join(BUILT_IN)}.",
    )
    approval: bool = Field(False, description="Have the worker make drafts, which a person must approve.")
    area_sets: Annotated[list[str], AfterValidator(_distinct)] = Field(
        [], max_length=8, description='Imported sets of areas that get a table in the bulletin, such as ["catchments"].'
    )
    logo: str = Field("", description="A PNG, JPEG or SVG file in the home, for the head of the bulletin.")
    first_month: Annotated[str, AfterValidator(_month)] = Field(
        default_factory=lambda: f"{datetime.now(UTC):%Y-%m}",
        description="The first month that this home is due to publish. Earlier ones can still be run.",
    )


class Position(_Section):
    """Where a place is, in degrees north and east."""

    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)


class Maps(_Section):
    """How the maps look."""

    style: Literal["colour", "black-and-white"] = Field("colour", description='Or "black-and-white", for print.')
    station_values: bool = Field(False, description="Write the stations' values on the map, estimates in brackets.")
    relief: bool = Field(False, description="Shade the hills lightly.")
    hatching: bool = Field(False, description="Hatch where the expected error is large.")
    full_drought_maps: bool = Field(False, description="Draw the indices of drought at full size, as SVG and PDF too.")
    classes: dict[Annotated[str, _one_of(PRODUCTS)], Annotated[list[float], AfterValidator(_rising)]] = Field(
        {}, description="Where a product's monthly classes divide, such as { rainfall = [25, 50, 100, 200] }."
    )
    places: dict[Annotated[str, Field(min_length=1, max_length=60)], Position] = Field(
        {},
        max_length=60,
        description="Places to name instead of counties, such as { Suva = { latitude = -18.14, longitude = 178.44 } }.",
    )


class Schedule(_Section):
    """When a month is due, how many of its reports must be in by then, and which seasons are due with it."""

    provisional_day: int = Field(3, ge=1, le=28, description="The day on which the month before is first published.")
    final_day: int = Field(20, ge=1, le=28, description="The day on which it is published again, if it has changed.")
    time: Annotated[str, AfterValidator(_time_of_day)] = Field("09:00", description="The time on those days.")
    time_zone: Annotated[str, AfterValidator(known_zone)] = Field("UTC", description='Such as "Europe/Dublin".')
    coverage: float = Field(
        0.7, ge=0, le=1, description="The share of the usual reports that must be in before a month is published."
    )
    seasons: list[str] = Field(
        [], description='Seasons to publish with their last month, by letters or name, such as ["JJAS", "year"].'
    )

    @model_validator(mode="after")
    def _in_order(self) -> "Schedule":
        if self.final_day < self.provisional_day:
            raise ValueError("final_day comes before provisional_day. Change one of them.")
        return self


class Worker(_Section):
    """How a worker waits and retries, and whom it tells of publications and failures."""

    poll_seconds: float = Field(10, ge=0.1, le=3600, description="How often the inbox and the queue are looked at.")
    settle_seconds: float = Field(
        5, ge=0, le=3600, description="How long a file in the inbox must lie unchanged before it is imported."
    )
    attempts: int = Field(6, ge=1, le=20, description="How many times a month is tried if faults seem to be passing.")
    retry_seconds: float = Field(
        10, ge=0, le=3600, description="The first wait between tries. Each next is 3 times it."
    )
    webhook: Annotated[str, AfterValidator(_web_address)] = Field(
        "", description="An address that is sent JSON for each publication and failure."
    )
    command: list[str] = Field([], description="A program and its arguments, which gets the same JSON as its input.")


class Archive(_Section):
    """Which archive the home belongs to."""

    id: str = Field("", description="Ties this home to its archive, so that a wrong database URL is noticed.")


class Settings(_Section):
    """All of a home's settings, with a field for each section of its file."""

    analysis: Analysis = Field(default_factory=lambda: Analysis.model_validate({}))
    publishing: Publishing = Field(default_factory=lambda: Publishing.model_validate({}))
    maps: Maps = Field(default_factory=lambda: Maps.model_validate({}))
    seasons: Annotated[dict[str, str], AfterValidator(_seasons)] = {}
    schedule: Schedule = Field(default_factory=lambda: Schedule.model_validate({}))
    worker: Worker = Field(default_factory=lambda: Worker.model_validate({}))
    imports: dict[str, Remembered] = {}
    archive: Archive = Field(default_factory=lambda: Archive.model_validate({}))

    @field_validator("schedule")
    @classmethod
    def _has_known_seasons(cls, schedule: Schedule, info: ValidationInfo) -> Schedule:
        scheduled_seasons(schedule.seasons, named_seasons(info.data.get("seasons", {})))
        return schedule

    @property
    def season_names(self) -> SeasonNames:
        """The home's own names for its seasons."""
        return named_seasons(self.seasons)

    @property
    def seasons_due(self) -> list[Season]:
        """The seasons that the schedule publishes. The calendar year may be among them."""
        return scheduled_seasons(self.schedule.seasons, self.season_names)

    @property
    def look(self) -> dict[str, Any]:
        """The settings that change an edition's files but not its numbers."""
        published = self.publishing.model_dump(include={"credits", "publisher", "logo", "languages", "area_sets"})
        return published | self.maps.model_dump()

    def look_of(self, period: Period) -> dict[str, Any]:
        """Give the look of one period's edition. A season's has its own name, even if empty, and no other season's."""
        if period.season:
            return self.look | {SEASON_NAME: self.season_names.name_of(period.season)}
        return self.look

    def recorded(self, period: Period) -> dict[str, Any]:
        """Give the settings that a period's edition records. Its method is recorded beside them."""
        return self.analysis.model_dump(exclude={"method"}) | self.look_of(period)


def checked_settings(values: dict[str, Any], where: str) -> Settings:
    """Make settings from plain values, or refuse the first that is wrong. ``where`` names their source."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{where}: {_explained(error.errors()[0])}") from None


def _explained(fault: Mapping[str, Any]) -> str:
    """Put one of Pydantic's faults into words for the user."""
    depth = 3 if fault["loc"][0] == "imports" else 2
    name = ".".join(map(str, fault["loc"][:depth]))  # the section and the setting
    if fault["type"] == "extra_forbidden":
        known = [f"{section}.{key}" for section, keys in Settings().model_dump().items() for key in keys]
        return f"there is no setting {name}.{suggestion(name, known)} Correct or remove it."
    advice = fault["msg"].removeprefix("Value error, ")
    if name == "worker.webhook" or isinstance(fault["input"], dict):  # an address may hold a secret
        return f"{name} is wrong: {advice}"
    return f"{name} cannot be {quoted(str(fault['input']))}: {advice}"


def with_overrides(settings: Settings, overrides: Mapping[str, Any], where: str) -> Settings:
    """Replace some of the settings that an edition records. A setting may be named with or without its section."""
    values = settings.model_dump()
    for name, value in overrides.items():
        _, _, key = name.rpartition(".")
        section = next((each for each in ("publishing", "maps") if key in values[each]), "analysis")
        values[section][key] = value
    return checked_settings(values, where)


def current_time(settings: Settings, pretended: datetime | None) -> datetime:
    """Give the time to act at, in UTC: now, or one that the user gave. One without an offset is in the home's zone."""
    if pretended is None:
        return datetime.now(UTC)
    return pretended.replace(tzinfo=pretended.tzinfo or ZoneInfo(settings.schedule.time_zone)).astimezone(UTC)
