"""Remarks that are kept as a code and its values, and put into words only when they are shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from isopleth.errors import NoDataError
from isopleth.language.dates import period_title
from isopleth.language.languages import ENGLISH, writing_in
from isopleth.language.messages import Term, gettext, ngettext, term
from isopleth.language.numbers import percentage, short_number, whole_number
from isopleth.periods import parse_period

# Codes are stored in users' archives, so one may be reworded but never removed.
WORDS = {
    "text": "{text}",
    # What a departure is measured against.
    "normal": "{first_year}–{last_year} normal",
    "average": "{first_year}–{last_year} average",
    "imported-normal": "imported normal",
    # Why a product could not be made.
    "no-reports": "no station reported {element} for {period}",
    "no-normals": "no station that reported {element} has a normal to compare with",
    "no-terrain": "{element} at the ground needs heights, and the home has no terrain",
    "nothing-to-model": "there are no {element} observations or normals to model",
    "few-years": "too few stations that reported {element} have {years} of the normal years to compare with",
    # Why there is no index of drought, at a station or on a whole map.
    "index-of-months": "an index of drought is made of whole months, and not for a day or a long-term mean",
    "index-no-history": "an index of drought needs {years} years of rainfall in the normal period",
    "index-no-temperature": "SPEI needs {years} years of rainfall and temperature at one station",
    "index-short": "fewer than {years} of the calibration years have a record of these months",
    "index-rainless": "these months are normally rainless",
    "index-unvarying": "the calibration years are all alike",
    "index-gap": "the {element} for {period} is missing",
    "index-rejected": "the {element} for {period} was rejected",
    "index-in-doubt": "the {element} for {period} is in doubt",
    "index-crossed": "a minimum temperature in these months is above its maximum",
    "index-incomplete": "no station with a long enough record has all of these months",
    "index-out-of-reach": "the stations that have an index are too far from the land",
    "index-at-limit": "the value lies beyond the fitted distribution, so the index is set to its limit",
    # What a map of such an index rests on.
    "index-calibration": ("The calibration years are {first_year}–{last_year}, and a station needs {years} of them."),
    "index-brief-calibration": "They are fewer than the 30 that are advised, so the outer classes are less sure.",
    "index-hargreaves": "Evapotranspiration is by Hargreaves's method.",
    "index-thornthwaite": "Evapotranspiration is by Thornthwaite's method.",
    "index-both-methods": (
        "Evapotranspiration is by Hargreaves's method at stations with maxima and minima, "
        "and by Thornthwaite's at the others."
    ),
    "index-land-rainless": "There is no index for {share} of the land, where these months are normally rainless.",
    "index-land-unreached": (
        "There is no index for {share} of the land, which is far from any station with a long enough record "
        "and all of these months."
    ),
    # How an analysis went.
    "percentiles-kriged": "Each station's percentile is among its own normal years, and is interpolated by kriging.",
    "few-stations": "With so few stations, the map shows little more than the usual pattern, raised or lowered.",
    "background-used": "A background field takes away {share} of the error variance.",
    "background-unused": "The background field agrees too little with the stations to be used.",
    "simpler-fit": "Over {share} of the area the stations cannot support a quadratic, and a simpler fit stands in.",
    "no-triangles": "The stations form no usable triangle, so optimum interpolation stands in.",
    "held-above": "At {cells} of the cells it was raised, so as not to lie below {element}.",
    "held-below": "At {cells} of the cells it was lowered, so as not to lie above {element}.",
    # What is suspected of a whole month's reports.
    "doubt-tenths": "The {element} for {period} seems ten times too large, as if it were in tenths: {evidence}.",
    "doubt-tens": "The {element} for {period} seems ten times too small: {evidence}.",
    "doubt-centimetres": (
        "The {element} for {period} seems far too small, as if it were in centimetres, or perhaps inches: {evidence}."
    ),
    "doubt-inches": (
        "The {element} for {period} seems far too small, as if it were in inches, or perhaps centimetres: {evidence}."
    ),
    "doubt-fahrenheit": "The {element} for {period} seems to be in °F: {evidence}.",
    "doubt-kelvin": "The {element} for {period} seems to be in kelvin: {evidence}.",
    "doubt-minutes": "The {element} for {period} seems to be in minutes: {evidence}.",
    "doubt-per-day": "The {element} for {period} seems to be in hours a day, not hours in the month: {evidence}.",
    "doubt-month-before": "The {element} for {period} seems to belong to the month before: {evidence}.",
    "doubt-month-after": "The {element} for {period} seems to belong to the month after: {evidence}.",
    "doubt-run-before": (
        "The {element} for {period} seems to belong to the month before: the reports of {run} fit the climate "
        "far better if they are dated a month earlier."
    ),
    "doubt-run-after": (
        "The {element} for {period} seems to belong to the month after: the reports of {run} fit the climate "
        "far better if they are dated a month later."
    ),
    "doubt-beyond": "The {element} for {period} seems far beyond the climate: {evidence}.",
    "doubt-repeated": "The {element} for {period} seems to repeat that of {other}: {repeats}.",
    # Why something is out of date, or was built.
    "never-built": "not built yet",
    "on-request": "on request",
    "earlier-release": "it was made by an earlier release",
    "changed-version": "this release computes {name} differently",
    "changed-setting": "it was made with {name} = {before}, and the setting is {after}",
    "changed-reports": "the {element} reports for {period} changed",
    "changed-cleared": "the {element} reports for {period} were let through",
    "changed-comment": "the comment on {period} changed",
    "changed-runs": "a change to earlier {element} reports made or broke a run of one value up to {period}",
    "changed-source": "the {name} values of {element} changed",
    "changed-history": "the {element} history, on which normals and the model rest, changed",
    "changed-network": "a station behind the {element} normals was added or changed",
    "changed-moves": "a change of site was added to the {element} history, or taken from it",
    "changed-rulings": "there is a new ruling on a break in {element}",
    "changed-imported": "imported normals or indices of {element} changed",
    "changed-positions": "the positions of the {element} stations for {period} changed",
    "changed-stations": "the names, counties or dates of the {element} stations for {period} changed",
    "changed-background": "the {element} background for {period} changed",
    "changed-guess": "the {element} grid for {period}, which is the first guess, changed",
    "changed-pinned": "another version of the {element} model is wanted",
    "changed-areas": "the set of areas {name} was revised or withdrawn",
    "changed-editions": "{period} has another edition of {element}",
    "changed-product": "it lacks {name}",
    # Why a draft can no longer be approved, beside those.
    "changed-wanted": "the products that can be made changed",
    "changed-look": "a template, a catalogue, the logo or the release of Isopleth changed",
    "changed-files": "its files were edited or removed",
    "changed-figures": "the data changed a rank, a record or another figure in its text",
}


@dataclass(frozen=True)
class Note:
    """A remark for readers. Its values must suit JSON, with ``period`` and ``other`` as users write periods."""

    code: str
    values: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Note":
        """Read a note as the archive keeps it."""
        return cls(stored["code"], stored["values"])

    def as_json(self) -> dict[str, Any]:
        """Give the note as the archive keeps it."""
        return {"code": self.code, "values": dict(self.values)}

    def in_words(self) -> Term:
        """Put it into the words of the current language. ``str`` always gives English, for programs and operators."""
        values = {name: _written(name, value) for name, value in self.values.items()}
        words = WORDS[self.code]
        if "{evidence}" in words:
            values["evidence"] = _evidence(self.values["stations"], values)
        if "{repeats}" in words:
            values["repeats"] = ngettext(
                "{count} of {stations} stations has the same value",
                "{count} of {stations} stations have the same value",
                self.values["same"],
                stations=values["stations"],
            )
        return term("note", words, **values)

    def __str__(self) -> str:
        with writing_in(ENGLISH):
            return f"{self.in_words()}"


def _written(name: str, value: Any) -> object:
    """Write one of a note's values for a reader. Its name says what kind of value it is."""
    match name:
        case "period" | "other" if value:
            return period_title(parse_period(value))
        case "element" | "unit":
            return term(name, value)
        case "stations" | "cells":
            return whole_number(value)
        case "reported" | "usual":
            return short_number(value)
        case "share":
            return percentage(value)
        case _:
            return value


def _evidence(stations: int, values: Mapping[str, object]) -> str:
    figures = {name: values[name] for name in ("reported", "usual", "unit")}
    if stations == 1:
        return gettext("it is {reported} {unit}, where this station usually has about {usual} {unit}", **figures)
    return ngettext(
        "the median of {count} station is {reported} {unit}, where {usual} {unit} is usual",
        "the median of {count} stations is {reported} {unit}, where {usual} {unit} is usual",
        stations,
        **figures,
    )


def note(code: str, **values: Any) -> Note:
    """Make a note, as in ``note("no-normals", element="rainfall")``."""
    if code not in WORDS:
        raise KeyError(f"No note has the code {code!r}.")
    return Note(code, values)


def listed_reasons(reasons: Sequence[Note], most: int = 3) -> str:
    """Put the first few reasons into the words of the current language."""
    words: list[str] = [reason.in_words() for reason in reasons[:most]]
    if len(reasons) > most:
        words.append(ngettext("and {count} more", "and {count} more", len(reasons) - most))
    return gettext("; ").join(words)


class UnavailableError(NoDataError):
    """The data do not allow a grid or a model. ``reason`` is kept with the edition that lacks it."""

    def __init__(self, reason: Note) -> None:
        super().__init__(reason)
        self.reason = reason
