"""Running a method on the archive's data: at given places, or over the whole grid."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from isopleth.analysis.field import Field, Situation, read_means, read_product, read_value
from isopleth.analysis.mclain import McLainField
from isopleth.analysis.mish import MishField
from isopleth.analysis.summary import input_fingerprint, summarise
from isopleth.answers import Answer
from isopleth.arrays import Floats
from isopleth.climate.network import site_histories, site_on
from isopleth.derived.holdings import Holdings
from isopleth.derived.snapshot import Snapshot
from isopleth.editions import AreaMean, ProductGrid
from isopleth.elements import Element, Product
from isopleth.errors import InputError, NoDataError
from isopleth.fingerprints import fingerprint
from isopleth.methods.base import Prediction
from isopleth.periods import Period
from isopleth.production.first_guess import scheme_field, scheme_inputs
from isopleth.production.map_details import map_details
from isopleth.readers.delimited import open_table
from isopleth.readers.stations import read_sites
from isopleth.readers.table import ReadOptions
from isopleth.records import Site
from isopleth.vocabulary import SYNOPTIC_METHODS


@dataclass(frozen=True)
class _Analyser:
    """``inputs`` gives what the field depends on beyond the situation."""

    field: Callable[[Snapshot, Situation, bool], Field]
    inputs: Callable[[Snapshot, Situation], Sequence[object]]
    uses_estimates: bool = False


def _mclain(snapshot: Snapshot, situation: Situation, _values_only: bool) -> Field:
    scale = snapshot.home.settings.analysis.mclain_scale
    return McLainField(situation, None if scale == "auto" else scale)


def _mish(snapshot: Snapshot, situation: Situation, values_only: bool) -> Field:
    element, period = situation.element, situation.period
    non_negative = element.is_total and snapshot.home.settings.analysis.mish_weights == "non-negative"
    return MishField(
        situation,
        snapshot.atlas(element),
        snapshot.background(element, period),
        non_negative=non_negative,
        values_only=values_only,
    )


def _mish_inputs(snapshot: Snapshot, situation: Situation) -> Sequence[object]:
    background, weights = (
        snapshot.background(situation.element, situation.period),
        snapshot.home.settings.analysis.mish_weights,
    )
    return snapshot.atlas(situation.element).version, weights, background.values if background else None


_ANALYSERS = {
    **{name: _Analyser(partial(scheme_field, name), scheme_inputs) for name in SYNOPTIC_METHODS},
    "mish": _Analyser(_mish, _mish_inputs),
    "mclain": _Analyser(_mclain, lambda snapshot, _: [snapshot.home.settings.analysis.mclain_scale], True),
}


def with_estimates(snapshot: Snapshot, checked: Situation, method: str) -> Situation:
    """Estimates are made and stored whatever the method, but only McLain's needs them."""
    situation = snapshot.with_estimates(checked)
    if _ANALYSERS[method].uses_estimates:
        return situation
    return replace(situation, estimates=[replace(estimate, used=False) for estimate in situation.estimates])


def analyse(snapshot: Snapshot, situation: Situation, method: str, *, values_only: bool = False) -> Field:
    return _ANALYSERS[method].field(snapshot, situation, values_only)


def analysis_fingerprint(snapshot: Snapshot, situation: Situation, method: str) -> str:
    cell_values, inputs = snapshot.home.settings.analysis.cell_values, _ANALYSERS[method].inputs(snapshot, situation)
    return fingerprint(method, cell_values, *inputs, input_fingerprint(situation))


def analyse_grids(
    snapshot: Snapshot, situation: Situation, method: str, products: Sequence[Product]
) -> tuple[list[ProductGrid], dict[str, str]]:
    """One element's products, and the reason for each that cannot be made."""
    home, region, field = snapshot.home, snapshot.home.region, analyse(snapshot, situation, method)
    grids, absent = [], {}
    for product in products:
        try:
            if home.settings.analysis.cell_values == "box":
                found = read_means(field, situation, product, home.cell_boxes)
            else:
                found = read_product(field, situation, product, region.cells)
        except NoDataError as reason:
            absent[product.name] = str(reason)
            continue
        details = summarise(situation, product) | field.describe(product) | map_details(snapshot, situation, product)
        details["model"] = snapshot.atlas(situation.element).version
        means = Prediction(home.areas.means(found.value), read_means(field, situation, product, home.areas).rmse)
        rmse = None if found.rmse is None else region.as_raster(_rounded(found.rmse, product))
        areas = [AreaMean(*pair) for pair in _pairs(means)]
        grids.append(ProductGrid(product, region.as_raster(_rounded(found.value, product)), rmse, details, areas))
    return grids, absent


def estimate_at(
    snapshot: Snapshot,
    periods: Sequence[Period],
    element: Element,
    method: str,
    sites: list[Site],
    box_km: float | None = None,
    *,
    values_only: bool = False,
) -> Answer:
    """The element at the sites, or its mean over a square around each. A period without reports only warns."""
    histories, home = list(site_histories(sites).values()), snapshot.home
    product = Product(element.name, element, "value", "", element.unit, 1, "")
    rows: list[Sequence[Any]] = []
    gaps = []
    for period in home.progress.track(periods, f"Estimating {element.name}"):
        try:
            situation = snapshot.situation(element, period)
        except NoDataError:
            gaps.append(period)
            continue
        field, places = (
            analyse(snapshot, situation, method, values_only=values_only),
            snapshot.locate([site_on(h, period.middle) for h in histories]),
        )
        try:
            if box_km:
                found = read_means(field, situation, product, home.boxes(places, np.full(2, box_km)))
            else:
                found = read_value(field, situation, places, [history[0].station for history in histories])
        except NoDataError as reason:
            advice = "Leave out --box." if box_km else "Give every place its elevation_m."
            raise NoDataError(f"{str(reason).capitalize()}. {advice}") from None
        rows += [(h[0].station, *_when(period), *pair) for h, pair in zip(histories, _pairs(found), strict=True)]
    warn_of_gaps(snapshot, element, gaps, periods)
    return Answer(["station_id", *(["date"] if periods[0].kind == "day" else ["year", "month"]), "value", "rmse"], rows)


def warn_of_gaps(holdings: Holdings, element: Element, gaps: Sequence[Period], periods: Sequence[Period]) -> None:
    """Refuses if every period is a gap."""
    if gaps:
        message = f"No station reported {element.name} for {gaps[0]}{f' and {len(gaps) - 1} more' if gaps[1:] else ''}."
        if len(gaps) == len(periods):
            raise NoDataError(f"{message} Import the observations, or choose another period.")
        holdings.home.progress.warn(message)


def read_places(holdings: Holdings, path: Path, options: ReadOptions) -> list[Site]:
    with open_table(path, options) as table:
        sites = read_sites(table, holdings.home.region)
        table.problems.refuse_if_any("Mend the file, and try again.")
    if not sites:
        raise InputError(f"{path} has a header but no places. Add a row for each.")
    return sites


def _rounded(values: Floats, product: Product) -> Floats:
    """To a power of two, a hundred times finer than is printed. The bits dropped would take half of the storage."""
    step = 2.0 ** np.floor(np.log2(10.0 ** -(product.decimals + 2)))
    return np.round(values / step) * step


def _pairs(found: Prediction) -> Iterator[tuple[float, float | None]]:
    return zip(
        found.value.tolist(), [None] * len(found.value) if found.rmse is None else found.rmse.tolist(), strict=True
    )


def _when(period: Period) -> Sequence[object]:
    return (period.first,) if period.kind == "day" else period.year_and_month
