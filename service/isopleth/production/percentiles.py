"""The stations' percentiles for a period, from the years that the normals describe."""

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.analysis.percentiles import station_percentiles
from isopleth.arrays import Floats
from isopleth.climate.departures import combine_months
from isopleth.derived.normals import normals_of
from isopleth.derived.store import Derived
from isopleth.notes import UnavailableError, note

_FEWEST_YEARS = 10


def percentiles_at_stations(derived: Derived, situation: Situation) -> Floats:
    """Place each report among the same period of the normal years. A station needs half of those, and at least ten."""
    element, period = situation.element, situation.period
    baseline = derived.get(normals_of(element)).baseline
    fewest = max(_FEWEST_YEARS, baseline.length // 2 if baseline else 0)
    if baseline and period.kind not in ("day", "mean"):
        # Nothing later than the normals' own history is read, so a new report changes no earlier percentile.
        last_year = min(baseline.last_year, derived.snapshot.last_years(element).normals)
        months = range(12 * baseline.first_year - 12, 12 * last_year + 12)
        history = derived.snapshot.history(element, "month", months).unrejected
        years = np.array([year for year in range(baseline.first_year, last_year + 1) if year != period.last.year], int)
        columns = np.array(period.months) + 12 * (years[:, None] - period.last.year) - months.start
        found = station_percentiles(
            situation.reports, combine_months(element, history[:, columns]), element.decimals, fewest
        )
        if np.isfinite(found).any():
            return found
    raise UnavailableError(note("few-years", element=element.name, years=fewest))
