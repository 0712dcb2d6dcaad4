"""From the surroundings of places to the sites that a covariance takes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isopleth.arrays import Floats
from isopleth.methods.kriging.covariance import Sites

Predictors = Mapping[str, Floats]

# One month's weather shows less of the terrain than thirty years' mean does, and fewer predictors cost less.
_FOR_WEATHER = (
    "height", "terrain 3", "terrain 16", "exposure 3", "exposure 12", "east slope 4", "north slope 4",
    "east slope 12", "north slope 12", "sea 6", "sea 25", "inland", "above valley 8", "east", "north",
)  # fmt: skip
# A handful of stations would fit fine detail by chance.
_FEWEST_FOR_DETAIL = 25
_BROAD = ("height", "terrain 16", "inland", "east", "north")
# In standard deviations.
_BOUND = 3.0
_HEIGHT_BOUND = 12.0


@dataclass(frozen=True, eq=False)
class Scaling:
    """Brings predictors to unit variance, and bounds them: unbounded, one odd summit would get a wild climate."""

    names: NDArray[np.str_]
    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, stations: Predictors, land: Predictors) -> "Scaling":
        """Choose the predictors that vary, and take their centres and spreads from the stations.

        Stations that are all alike say little about land that is not, so the land's spread counts too.
        """
        spreads = {name: max(stations[name].std(), 0.7 * land[name].std()) for name in stations}
        is_small = len(stations["east"]) < _FEWEST_FOR_DETAIL
        names = [name for name, spread in spreads.items() if spread > 1e-4 and (name in _BROAD or not is_small)]
        centres = [np.median(stations[name]) for name in names]
        return cls(np.array(names, str), np.array(centres), np.array([spreads[name] for name in names]))

    def sites(self, plane: Floats, predictors: Predictors) -> Sites:
        """Join positions in km, a constant 1 and the scaled predictors into the sites that a covariance takes."""
        columns = []
        for name, centre, spread in zip(self.names.tolist(), self.centre, self.spread, strict=True):
            bound = _HEIGHT_BOUND if name == "height" else _BOUND
            columns.append(bounded((predictors[name] - centre) / spread, bound))
        return np.column_stack([plane, np.ones(len(plane)), *columns])

    def for_weather(self, sites: Sites) -> Sites:
        """Keep only those of the sites' predictors that a single period's weather follows."""
        position_and_constant = np.ones(3, bool)
        return sites[:, np.concatenate([position_and_constant, np.isin(self.names, _FOR_WEATHER)])]


def bounded(standardised: Floats, bound: float = _BOUND) -> Floats:
    """Squeeze values smoothly to within ``bound`` of zero, leaving small ones nearly as they are."""
    return bound * np.tanh(standardised / bound)
