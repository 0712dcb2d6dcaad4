"""Which land the reports of a period reach."""

import numpy as np

from isopleth.analysis.field import Field, Situation
from isopleth.analysis.seasons import SeasonField
from isopleth.arrays import Bools
from isopleth.climate.reach import is_within_reach
from isopleth.home.home import Home
from isopleth.places import Places


def within_reach(home: Home, situation: Situation, field: Field, places: Places) -> Bools:
    """Tell which places are near enough to real reports, whatever the method, shaped (months, places).

    A day, a month and a long-term mean have one row. Estimates do not count, as they are made from the same reports.
    """
    parts = [month.situation for month in field.months] if isinstance(field, SeasonField) else [situation]
    reach_km = home.settings.analysis.reach(situation.element)
    positions = [part.stations.places.plane[np.isfinite(part.reports)] for part in parts]
    return np.array([is_within_reach(reports, places.plane, reach_km) for reports in positions])
