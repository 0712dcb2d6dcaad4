"""The settings in ``isopleth.toml``. Each field's description becomes its comment in that file."""

import json
import textwrap
import tomllib
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from isopleth.elements import PRODUCTS
from isopleth.errors import InputError, quoted, suggestion
from isopleth.periods import parse_period
from isopleth.readers.text import open_text
from isopleth.vocabulary import DEFAULT_METHOD, METHODS

FILE_NAME = "isopleth.toml"


def _one_of(choices: Any) -> AfterValidator:
    def check(word: str) -> str:
        if word not in choices:
            raise ValueError(f"choose from {', '.join(choices)}.{suggestion(word, choices)}")
        return word

    return AfterValidator(check)


def _normal_period(text: str) -> str:
    if text != "auto" and (parse_period(text).kind != "mean" or len(parse_period(text).months) < 36):
        raise ValueError('give three years or more, such as 1991-2020, or "auto".')
    return text


def _month(text: str) -> str:
    if parse_period(text).kind != "month":
        raise ValueError("give a month, such as 2016-01.")
    return str(parse_period(text))


def _scale(value: object) -> object:
    if value != "auto" and not (isinstance(value, int | float) and 0.001 <= value <= 1000):
        raise ValueError('give a number from 0.001 to 1000, or "auto".')
    return value


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Analysis(_Section):
    method: Annotated[str, _one_of(METHODS)] = Field(DEFAULT_METHOD, description=f"One of: {', '.join(METHODS)}.")
    normal_period: Annotated[str, AfterValidator(_normal_period)] = Field(
        "auto",
        description='Years such as "1991-2020". "auto" takes, for each element, the latest standard period that the '
        "data cover, or else their whole span.",
    )
    lapse_rate: float = Field(6.5, ge=0, le=20, description="°C per km, for reducing temperature to sea level.")
    cell_values: Literal["point", "box"] = Field(
        "point", description='Whether a cell holds the value at its centre ("point") or the mean over it ("box").'
    )
    mish_weights: Literal["free", "non-negative"] = Field(
        "free", description='For rainfall and sunshine. "non-negative" follows the published formula, but is slower.'
    )
    mclain_scale: Annotated[float | Literal["auto"], BeforeValidator(_scale)] = Field(
        "auto", description='Multiplies the lengths of McLain\'s presets. "auto" follows the spacing of the stations.'
    )


class Publishing(_Section):
    products: list[Annotated[str, _one_of(PRODUCTS)]] = Field(
        list(PRODUCTS), min_length=1, description="What a run makes, as far as the data allow."
    )
    credits: list[Annotated[str, Field(max_length=600)]] = Field(
        [], max_length=12, description="Printed on every map and bulletin: what the owners of your data ask for."
    )
    first_month: Annotated[str, AfterValidator(_month)] = Field(
        default_factory=lambda: f"{datetime.now(UTC):%Y-%m}",
        description="The first month that this home is due to publish. Earlier ones can still be run.",
    )


class Archive(_Section):
    id: str = Field("", description="Ties this home to its archive, so that a wrong database URL is noticed.")


class Settings(_Section):
    analysis: Analysis = Field(default_factory=lambda: Analysis.model_validate({}))
    publishing: Publishing = Field(default_factory=lambda: Publishing.model_validate({}))
    archive: Archive = Field(default_factory=lambda: Archive.model_validate({}))


def checked_settings(values: dict[str, Any], where: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        name = ".".join(map(str, fault["loc"][:2]))
        if fault["type"] == "extra_forbidden":
            known = [f"{section}.{key}" for section, keys in Settings().model_dump().items() for key in keys]
            raise InputError(
                f"{where}: there is no setting {name}.{suggestion(name, known)} Correct or remove it."
            ) from None
        advice = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"{where}: {name} cannot be {quoted(str(fault['input']))}: {advice}") from None


def read_settings(path: Path) -> Settings:
    with open_text(path, None, lambda _: None) as file:
        try:
            return checked_settings(tomllib.loads(file.read().replace("\r\n", "\n").replace("\r", "\n")), str(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: {error}. Correct that line; text goes in double quotes.") from None


def settings_text(settings: Settings) -> str:
    return "\n".join(_lines(settings)) + "\n"


def _lines(settings: Settings) -> Iterator[str]:
    yield "# The settings of this Isopleth home. One that is removed takes its default."
    for section_name, section in settings:
        yield f"\n[{section_name}]"
        for name, field in type(section).model_fields.items():
            default = (
                ""
                if field.default_factory or field.default == getattr(section, name)
                else f" Default: {_toml(field.default)}."
            )
            yield ""
            yield from textwrap.wrap(f"{field.description}{default}", 100, initial_indent="# ", subsequent_indent="# ")
            yield f"{name} = {_toml(getattr(section, name))}"


def _toml(value: object) -> str:
    if isinstance(value, list) and value:
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # JSON's scalars are TOML's too
