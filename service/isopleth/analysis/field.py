"""What an analysis is given, what it gives back, and how each product is read from that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from isopleth.analysis.averages import Support
from isopleth.arrays import Bools, Floats
from isopleth.climate.daylight import daylight_hours
from isopleth.climate.estimates import Estimate
from isopleth.climate.network import Stations
from isopleth.climate.quality import Check
from isopleth.methods.base import Prediction
from isopleth.notes import Note, UnavailableError, note
from isopleth.periods import Period
from isopleth.places import Places
from isopleth.quantities import Element, Product


@dataclass(frozen=True, eq=False)
class Situation:
    """What an analysis is given: all that is known of one element in one period.

    ``reports`` and ``normals`` have an entry for every station, NaN for none. Rejected values are not among the
    reports; ``checks`` has them. ``accepted`` marks those an operator vouched for.
    """

    element: Element
    period: Period
    stations: Stations
    reports: Floats
    normals: Floats
    normal_label: Note
    estimates: Sequence[Estimate]
    checks: Sequence[Check]
    accepted: Bools
    lapse_rate: float
    """How much the element falls with height, per metre. Zero if it is not reduced for height."""


@dataclass(frozen=True)
class Description:
    """How a method made a product: its parameters, and notes for the reader."""

    parameters: dict[str, Any]
    notes: Sequence[Note]


class Field(Protocol):
    """An analysed element, which can be read anywhere. Every method gives one."""

    def value(self, places: Places) -> Prediction:
        """Estimate the element at the places' own heights."""

    def at_points(self, places: Places, ids: Sequence[str]) -> Prediction:
        """Estimate the element at named places, which may be stations."""

    def sea_level(self, places: Places) -> Prediction:
        """Estimate the element reduced to sea level."""

    def departure(self, places: Places) -> Prediction:
        """Estimate the percent of normal, or difference from it. Raises UnavailableError with no normals."""

    def error_share(self, product: Product, support: Support) -> Floats | None:
        """Give the error of each mean over the support, as a share of its points' mean error, if known."""

    def describe(self, product: Product) -> Description:
        """Say how the product was made, once it has been read."""


def read_value(field: Field, situation: Situation, places: Places, ids: Sequence[str] | None = None) -> Prediction:
    """Read the element at the places, within what is physically possible."""
    element = situation.element
    if situation.lapse_rate and np.isnan(places.elevation).any():
        raise UnavailableError(note("no-terrain", element=element.name))
    found = field.value(places) if ids is None else field.at_points(places, ids)
    if not element.is_total:
        return found
    most = daylight_hours(places.latitude, situation.period) if element.is_limited_by_daylight else None
    return Prediction(np.clip(found.value, 0, most), found.rmse)


def read_product(field: Field, situation: Situation, product: Product, places: Places) -> Prediction:
    """Read a product at the places, in its own quantity and unit."""
    if product.quantity == "departure":
        found = field.departure(places)
        return Prediction(np.maximum(found.value, 0), found.rmse) if product.element.is_total else found
    if product.quantity == "sea-level":
        return field.sea_level(places)
    days = situation.period.days_per_value if product.quantity == "per-day" else 1
    return read_value(field, situation, places).rescaled(factor=1 / days)


def read_means(field: Field, situation: Situation, product: Product, support: Support) -> Prediction:
    """Average a product over boxes or areas, with the errors of those means if the method can give them."""
    found = read_product(field, situation, product, support.points)
    means = support.means(found.value)
    if found.rmse is None:
        return Prediction(means)
    share = field.error_share(product, support)
    if share is None:
        return Prediction(means)
    return Prediction(means, share * support.means(found.rmse))
