"""The facts about an analysis that are kept beside its grid."""

from collections import Counter
from typing import Any

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.arrays import Bools, Floats
from isopleth.climate.departures import departure
from isopleth.quantities import Product


def station_values(situation: Situation, product: Product) -> Floats:
    """Express the reports in the product's own quantity and unit. Percentiles need the history, and are not here."""
    if product.quantity == "departure":
        return departure(situation.element, situation.reports, situation.normals, situation.least_normal)
    if product.quantity == "difference":
        return situation.reports - situation.normals
    if product.quantity == "sea-level":
        return situation.reports + situation.lapse_rate * np.nan_to_num(situation.stations.places.elevation)
    return situation.reports / (situation.period.days_per_value if product.quantity == "per-day" else 1)


def summarise(situation: Situation, product: Product, values: Floats, is_in_region: Bools) -> dict[str, Any]:
    """Gather the facts about the reports behind a product, under the keys that docs/archive.md lists.

    ``values`` are the stations' figures in the product's terms. The extremes are of the stations in the region,
    as a neighbour's help the analysis but say nothing of the region's own weather.
    """
    stations = situation.stations
    own = np.where(is_in_region, values, np.nan)
    printed = [round(value, product.decimals) for value in own.tolist()]

    def extreme(row: int) -> dict[str, Any]:
        ties = printed.count(printed[row]) - 1
        found = {"station": stations.ids[row], "name": stations.names[row], "value": float(values[row])}
        return found | {"ties": ties, "suspect": bool(situation.is_suspect[row])}

    known = np.isfinite(own)
    estimates = Counter(estimate.kind for estimate in situation.estimates if estimate.used)
    verdicts = Counter(verdict for check in situation.checks for verdict in check.verdict.tolist())
    return {
        "element": situation.element.name,
        "reports": int(stations_behind(situation, product, values).sum()),
        "estimates": {} if product.is_relative else dict(estimates),
        "verdicts": dict(verdicts),
        "rejected": _rejected_reports(situation),
        "normal": situation.normal_label.as_json() if product.is_relative else None,
        "lapse_rate_per_km": round(1000 * situation.lapse_rate, 6) if product.quantity == "sea-level" else None,
        "lowest": extreme(int(np.nanargmin(own))) if known.any() else None,
        "highest": extreme(int(np.nanargmax(own))) if known.any() else None,
    }


def stations_behind(situation: Situation, product: Product, values: Floats) -> Bools:
    """Tell which stations' reports a product rests on.

    A season rests on every station that has any of its months, and a percentage on normally dry ones too.
    """
    if product.quantity == "percentile":
        return np.isfinite(values)
    has_report = np.isfinite(situation.reports)
    for check in situation.checks:
        has_report[check.rows[check.verdict != "rejected"]] = True
    return has_report & np.isfinite(situation.normals) if product.is_relative else has_report


def _rejected_reports(situation: Situation) -> list[dict[str, Any]]:
    stations = situation.stations
    return [
        {"station": stations.ids[row], "name": stations.names[row], "period": str(check.period), "value": value}
        for check in situation.checks
        for row, value, verdict in zip(check.rows.tolist(), check.value.tolist(), check.verdict, strict=True)
        if verdict == "rejected"
    ]
