"""The test of a whole month's reports against the climate.

A delivery in the wrong unit, or for the wrong month, agrees with itself, so no check against neighbours can see it.
This one asks how far the month's median station lies from what is usual, in terms of how far the same stations' median
has strayed in other years. It needs no model. Totals are compared as cube roots, on which rainfall is close to normal
in wet and dry climates alike. docs/held-months.md gives the rules, and says what they cannot see.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isopleth.arrays import Bools, Floats
from isopleth.climate.faults import WrongUnit, has_gained_a_digit, has_lost_a_digit, wrong_units
from isopleth.climate.network import History
from isopleth.notes import Note, note
from isopleth.periods import Period
from isopleth.quantities import Element

# Raise this with any change to the suspicions, and that of the normals too.
VERSION = 1

_FEWEST_STATIONS = 3
_FEWEST_YEARS = 8
_MAD_TO_DEVIATION = 1.4826
# A repeat has this share of its values in common with another month, and so many different ones among them.
_SHARE_REPEATED = 0.8
_FEWEST_REPEATED = 4
_FEWEST_FOR_A_HABIT = 6
_SHARE_FOR_A_HABIT = 0.25
# Limits on a month's score, which is its departure in standard deviations. They are our own round figures.
_ORDINARY = 2.0
_CREDIBLE = 3.0
_EXTREME = 4.0
_UNHEARD_OF = 6.0
_IMPOSSIBLE = 8.0
# The least standard deviation of a total's cube root. Without it, any shower in the dry season would be unheard of.
_LEAST_SPREAD_OF_TOTALS = 0.4
_SHARE_BEYOND_RECORDS = 0.75
# A true drought is patchy. A month is even if its quartiles of percent of normal are within this factor.
_EVEN = 2.0
_FEWEST_FOR_EVENNESS = 10


def suspicion_of(
    element: Element, month: int, reports: Floats, history: History, normals: Floats | None = None
) -> Note | None:
    """Say what is suspected of one month's reports as a whole. None means that nothing is, or that nothing is known.

    Parameters
    ----------
    month : int
        The month's number.
    reports : (stations,) array
        Its values, NaN where missing.
    history : History
        The same stations' months, earlier and later, without rejected values. Its values for ``month`` are ignored.
    normals : (stations, 12) array, optional
        Imported normals, which stand in where a station has under eight other years.
    """
    rows = np.flatnonzero(np.isfinite(reports))
    if len(rows) < _FEWEST_STATIONS:
        return None
    imported = np.full((len(rows), 12), np.nan) if normals is None else normals[rows]
    delivery = _Delivery(element, month, reports[rows], rows, history, imported)
    return _repeat(delivery) or _out_of_climate(delivery)


def suspicions(element: Element, history: History, normals: Floats | None = None) -> dict[int, Note]:
    """Test every month of a history against the others, and give what is suspected, by month number.

    Where repeats are a habit, as in a history that was filled with normals, they are no sign of a faulty delivery.
    """
    found = {}
    for month, reports in zip(history.times.tolist(), history.values.T, strict=True):
        if suspicion := suspicion_of(element, month, reports, history, normals):
            found[month] = suspicion
    repeats = {month for month, suspicion in found.items() if suspicion.code == "doubt-repeated"}
    reported = np.isfinite(history.values).any(axis=0).sum()
    is_habit = len(repeats) >= max(_FEWEST_FOR_A_HABIT, _SHARE_FOR_A_HABIT * reported)
    return {month: suspicion for month, suspicion in found.items() if not (is_habit and month in repeats)}


@dataclass(frozen=True, eq=False)
class _Delivery:
    """One month's reports, at the ``rows`` of the history that have one."""

    element: Element
    month: int
    reports: Floats
    rows: np.ndarray
    history: History
    normals: Floats

    def at(self, months: np.ndarray) -> Floats:
        """Read the same stations' values in those of these months that the history reaches."""
        columns = np.flatnonzero(np.isin(self.history.times, months, kind="table"))
        return self.history.values[np.ix_(self.rows, columns)]

    def other_years(self, shift: int) -> Floats:
        """Read the other years' values for the calendar month that lies ``shift`` months after this one."""
        times = self.history.times
        month = self.month + shift
        return self.at(times[((times - month) % 12 == 0) & (times != month)])

    def scaled(self, values: Floats) -> Floats:
        return np.cbrt(values) if self.element.is_total else values

    @cached_property
    def year_before(self) -> Floats:
        return self.at(np.arange(self.month - 12, self.month))

    def note(self, code: str, **evidence: object) -> Note:
        return note(code, element=self.element.name, period=_named(self.month), **evidence)


class _Climate:
    """What is usual at a delivery's stations in its calendar month, or in one that is ``shift`` months later."""

    def __init__(self, delivery: _Delivery, shift: int = 0) -> None:
        self._delivery = delivery
        self._years = delivery.other_years(shift)
        self._has_years = np.isfinite(self._years).sum(axis=1) >= _FEWEST_YEARS
        imported = delivery.normals[:, (delivery.month + shift) % 12]
        self.usual = np.where(self._has_years, _medians(self._years), imported)
        self.is_known: Bools = np.isfinite(self.usual)

    @property
    def is_enough(self) -> bool:
        return int(self.is_known.sum()) >= _FEWEST_STATIONS

    def departures(self, values: Floats) -> Floats:
        """Give the departure of each station whose climate is known."""
        scaled = self._delivery.scaled
        return (scaled(values) - scaled(self.usual))[self.is_known]

    def misfit(self, values: Floats) -> float:
        """Measure how far the median station is from its climate, to either side."""
        return float(np.median(np.abs(self.departures(values))))

    @cached_property
    def levels(self) -> Floats:
        """The median station's departure in each of the other years in which enough of them reported."""
        scaled = self._delivery.scaled
        departures = (scaled(self._years) - scaled(self.usual)[:, None])[self._has_years].T
        return _medians(departures[np.isfinite(departures).sum(axis=1) >= _FEWEST_STATIONS])


class _Yardstick:
    """How far a delivery's stations stray together at this time of year: in its month, and in the two beside it."""

    def __init__(self, delivery: _Delivery, own: _Climate) -> None:
        self._delivery = delivery
        self.own = own
        self.earlier = _Climate(delivery, -1)
        self.later = _Climate(delivery, 1)
        self.has_history = len(own.levels) >= _FEWEST_YEARS
        self._spread = self._spread_of_levels()

    def score(self, values: Floats, climate: _Climate | None = None) -> float:
        """Give the median station's departure in standard deviations."""
        return float(np.median((climate or self.own).departures(values))) / self._spread

    def is_beyond_records(self) -> bool:
        """Whether most stations are above all but one of their values at this time of year, or below all but one."""
        delivery = self._delivery
        season = np.hstack([delivery.other_years(shift) for shift in (-1, 0, 1)])
        is_long = np.isfinite(season).sum(axis=1) >= 2 * _FEWEST_YEARS
        if is_long.sum() < _FEWEST_STATIONS:
            return not self.has_history  # the wide spread that goes with bare normals is the only guard
        side = np.sign(self.score(delivery.reports))
        matched = (side * season >= side * delivery.reports[:, None]).sum(axis=1)
        return bool(np.mean(matched[is_long] <= 1) >= _SHARE_BEYOND_RECORDS)

    def _spread_of_levels(self) -> float:
        element = self._delivery.element
        least = _least_spread(element)
        if not self.has_history:
            return 2.5 * least if element.is_total else 6 * least
        pooled = np.concatenate([climate.levels for climate in (self.earlier, self.own, self.later)])
        spreads = [_MAD_TO_DEVIATION * float(np.median(np.abs(levels))) for levels in (pooled, self.own.levels)]
        allowance_for_few_years = 1 + 2 / len(self.own.levels)
        return max(least, allowance_for_few_years * max(spreads))


def _repeat(delivery: _Delivery) -> Note | None:
    """Find one of the twelve months before that has the same values. Zeros that agree are no evidence."""
    reports = delivery.reports[:, None]
    earlier = delivery.year_before
    is_telling = np.isfinite(earlier) & ((earlier != 0) | (reports != 0))
    is_same = is_telling & (earlier == reports)
    same = is_same.sum(axis=0)
    compared = is_telling.sum(axis=0)
    is_most = (same >= _SHARE_REPEATED * compared) & (2 * same >= np.count_nonzero(reports))
    times = delivery.history.times
    months = times[(times >= delivery.month - 12) & (times < delivery.month)]
    for column in np.flatnonzero(is_most)[::-1]:
        if len(np.unique(delivery.reports[is_same[:, column]])) >= _FEWEST_REPEATED:
            other = _named(int(months[column]))
            return delivery.note("doubt-repeated", other=other, same=int(same[column]), stations=int(compared[column]))
    return None


def _out_of_climate(delivery: _Delivery) -> Note | None:
    own = _Climate(delivery)
    if not own.is_enough:
        return None
    element = delivery.element
    least_departure = _ORDINARY * _least_spread(element) if element.is_total else 2 * element.least_gross_error
    if abs(np.median(own.departures(delivery.reports))) < least_departure:  # as most months are, which saves much work
        return None
    yardstick = _Yardstick(delivery, own)
    code = _fault_of_total(delivery, yardstick) if element.is_total else _fault_of_mean(delivery, yardstick)
    if code is None:
        return None
    return delivery.note(
        code,
        stations=int(own.is_known.sum()),
        reported=round(float(np.median(delivery.reports[own.is_known])), 1),
        usual=round(float(np.median(own.usual[own.is_known])), 1),
        unit=element.unit,
        score=round(yardstick.score(delivery.reports), 1),
    )


def _fault_of_mean(delivery: _Delivery, yardstick: _Yardstick) -> str | None:
    reports = delivery.reports
    size = abs(yardstick.score(reports))
    if size < _EXTREME:
        return None
    if size >= _UNHEARD_OF and (unit := _best_unit(delivery, yardstick)):
        is_far_better = yardstick.own.misfit(unit.undone(reports)) < yardstick.own.misfit(reports) / 2
        if is_far_better and yardstick.is_beyond_records():
            return unit.code
    for code, climate in (("doubt-month-before", yardstick.earlier), ("doubt-month-after", yardstick.later)):
        if yardstick.has_history and climate.is_enough and abs(yardstick.score(reports, climate)) <= _ORDINARY:
            return code
    return "doubt-beyond" if size >= _IMPOSSIBLE and yardstick.is_beyond_records() else None


def _fault_of_total(delivery: _Delivery, yardstick: _Yardstick) -> str | None:
    """Size alone seldom settles it, as floods and droughts reach as far. So a second witness is always needed."""
    reports = delivery.reports
    score = yardstick.score(reports)
    if score >= _ORDINARY:
        has_odd_digits = has_lost_a_digit(reports, delivery.year_before)
        is_unlike_weather = score >= _EXTREME and yardstick.is_beyond_records()
    elif score <= -_ORDINARY:
        has_odd_digits = has_gained_a_digit(reports, delivery.year_before)
        is_unlike_weather = score <= -_CREDIBLE and _is_unlike_a_drought(delivery, yardstick)
    else:
        return None
    if not (has_odd_digits or is_unlike_weather):
        return None
    unit = _best_unit(delivery, yardstick)
    if unit and abs(yardstick.score(unit.undone(reports))) < abs(score):
        return unit.code
    return "doubt-beyond" if is_unlike_weather and abs(score) >= _UNHEARD_OF else None


def _is_unlike_a_drought(delivery: _Delivery, yardstick: _Yardstick) -> bool:
    """Whether a month is too low everywhere alike, or lower than the weather can make it."""
    if not yardstick.is_beyond_records():
        return False
    if yardstick.score(delivery.reports) <= -_UNHEARD_OF:
        return True
    is_wet = yardstick.own.usual >= delivery.element.least_normal
    if is_wet.sum() < _FEWEST_FOR_EVENNESS:
        return False
    lower, upper = np.quantile(delivery.reports[is_wet] / yardstick.own.usual[is_wet], [0.25, 0.75])
    return bool(upper < _EVEN * lower and upper < 1 / 8)


def _best_unit(delivery: _Delivery, yardstick: _Yardstick) -> WrongUnit | None:
    """Choose the unit in which the reports fit the climate best, among those in which they are credible."""
    reports = delivery.reports
    units = [unit for unit in wrong_units(delivery.element) if abs(yardstick.score(unit.undone(reports))) <= _CREDIBLE]
    return min(units, key=lambda unit: yardstick.own.misfit(unit.undone(reports)), default=None)


def _least_spread(element: Element) -> float:
    return _LEAST_SPREAD_OF_TOTALS if element.is_total else element.least_gross_error / 3


def _medians(rows: Floats) -> Floats:
    """Each row's median, or NaN if it has no number. This is many times quicker than ``nanmedian``."""
    if not rows.size:
        return np.full(len(rows), np.nan)
    ordered = np.sort(rows, axis=1)  # NaN sorts last
    count = np.isfinite(rows).sum(axis=1)
    each = np.arange(len(rows))
    return (ordered[each, (count - 1) // 2] + ordered[each, count // 2]) / 2


def _named(month: int) -> str:
    return str(Period.numbered("month", month))
