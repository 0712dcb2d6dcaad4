"""The facts about an analysis that are kept beside its grid."""

from collections import Counter
from typing import Any

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.arrays import Floats
from isopleth.climate.departures import departure
from isopleth.quantities import Product


def station_values(situation: Situation, product: Product) -> Floats:
    """The reports in the product's own terms."""
    if product.quantity == "departure":
        return departure(situation.element, situation.reports, situation.normals)
    if product.quantity == "sea-level":
        return situation.reports + situation.lapse_rate * np.nan_to_num(situation.stations.places.elevation)
    return situation.reports / (situation.period.days_per_value if product.quantity == "per-day" else 1)


def summarise(situation: Situation, product: Product) -> dict[str, Any]:
    values, stations = station_values(situation, product), situation.stations
    is_departure = product.quantity == "departure"

    def extreme(row: int) -> dict[str, Any]:
        return {"station": stations.ids[row], "name": stations.names[row], "value": float(values[row])}

    known = np.isfinite(values)
    return {
        "element": situation.element.name,
        "reports": int(known.sum()),
        "estimates": {} if is_departure else dict(Counter(e.kind for e in situation.estimates if e.used)),
        "verdicts": dict(Counter(verdict for check in situation.checks for verdict in check.verdict.tolist())),
        "rejected": [
            {"station": stations.ids[row], "name": stations.names[row], "period": str(check.period), "value": value}
            for check in situation.checks
            for row, value, verdict in zip(check.rows.tolist(), check.value.tolist(), check.verdict, strict=True)
            if verdict == "rejected"
        ],
        "normal": situation.normal_label.as_json() if is_departure else None,
        "lapse_rate_per_km": round(1000 * situation.lapse_rate, 6) if product.quantity == "sea-level" else None,
        "lowest": extreme(int(np.nanargmin(values))) if known.any() else None,
        "highest": extreme(int(np.nanargmax(values))) if known.any() else None,
    }
