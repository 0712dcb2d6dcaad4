"""The facts about an analysis that are kept beside its grid."""

from collections import Counter
from typing import Any

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.arrays import Floats
from isopleth.climate.departures import departure
from isopleth.quantities import Product


def station_values(situation: Situation, product: Product) -> Floats:
    """Express the reports in the product's own quantity and unit."""
    if product.quantity == "departure":
        return departure(situation.element, situation.reports, situation.normals)
    if product.quantity == "sea-level":
        return situation.reports + situation.lapse_rate * np.nan_to_num(situation.stations.places.elevation)
    return situation.reports / (situation.period.days_per_value if product.quantity == "per-day" else 1)


def summarise(situation: Situation, product: Product) -> dict[str, Any]:
    """Gather the facts about the reports behind a product, under the keys that docs/archive.md lists."""
    values = station_values(situation, product)
    stations = situation.stations
    is_departure = product.quantity == "departure"

    def extreme(row: int) -> dict[str, Any]:
        return {"station": stations.ids[row], "name": stations.names[row], "value": float(values[row])}

    known = np.isfinite(values)
    estimates = Counter(estimate.kind for estimate in situation.estimates if estimate.used)
    verdicts = Counter(verdict for check in situation.checks for verdict in check.verdict.tolist())
    return {
        "element": situation.element.name,
        "reports": int(known.sum()),
        "estimates": {} if is_departure else dict(estimates),
        "verdicts": dict(verdicts),
        "rejected": _rejected_reports(situation),
        "normal": situation.normal_label.as_json() if is_departure else None,
        "lapse_rate_per_km": round(1000 * situation.lapse_rate, 6) if product.quantity == "sea-level" else None,
        "lowest": extreme(int(np.nanargmin(values))) if known.any() else None,
        "highest": extreme(int(np.nanargmax(values))) if known.any() else None,
    }


def _rejected_reports(situation: Situation) -> list[dict[str, Any]]:
    stations = situation.stations
    return [
        {"station": stations.ids[row], "name": stations.names[row], "period": str(check.period), "value": value}
        for check in situation.checks
        for row, value, verdict in zip(check.rows.tolist(), check.value.tolist(), check.verdict, strict=True)
        if verdict == "rejected"
    ]
