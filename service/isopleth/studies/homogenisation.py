"""Homogenising an element, and summing up what that does to the network."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from isopleth.analysis.adjusted_records import Effect, as_shown, effect_on_mean, why_untested
from isopleth.answers import Answer
from isopleth.climate.homogenisation.results import Break, Homogenisation
from isopleth.climate.trends.lines import Trend
from isopleth.derived.adjusted_records import has_record
from isopleth.derived.adjustments import adjustments_of
from isopleth.derived.break_rulings import ruling_states
from isopleth.derived.building import building_as_needed, refresh
from isopleth.derived.store import Derived
from isopleth.errors import NoDataError, quoted
from isopleth.periods import Period
from isopleth.production.trends import regional_trend
from isopleth.publish.files import replacing
from isopleth.quantities import Element

_LARGEST_SHOWN = 5


@dataclass(frozen=True)
class Outcome:
    """An element's adjustments as they now stand. ``is_new`` says whether they have only just been stored."""

    derived: Derived
    element: Element
    found: Homogenisation
    effect: Effect
    is_new: bool

    @property
    def unit(self) -> str:
        """The unit in which steps are shown."""
        return "%" if self.element.is_total else self.element.unit

    def amount(self, figure: float, style: str) -> str:
        """Write a figure in that unit. ``style`` is a format, such as ``.1f``."""
        return f"{figure:{style}}{'' if self.element.is_total else ' '}{self.unit}"


def homogenise(derived: Derived, element: Element) -> Outcome:
    """Bring an element's adjustments up to date."""
    snapshot, item = derived.snapshot, adjustments_of(element)
    if not snapshot.reported_months(element):
        raise NoDataError(
            f"There are no monthly values of {element.name} to homogenise. "
            "`isopleth query inventory` lists what the archive has."
        )
    is_new = item in refresh(derived, [item])
    found = derived.get(item)
    effect = effect_on_mean(found, snapshot.series(element, last_year=found.last_year).without_rejected())
    return Outcome(derived, element, found, effect, is_new)


def summary(outcome: Outcome) -> list[str]:
    """Say what was stored, sum up the network, and name any ruling that could not take effect."""
    found = outcome.found
    version = f"{found.version} of the {outcome.element.name} adjustments, for {found.first_year} to {found.last_year}"
    opening = (
        f"Stored version {version}." if outcome.is_new else f"Version {version}, is up to date. Nothing was stored."
    )
    return [opening, *(f"  {line}" for line in _findings(outcome)), *_idle_rulings(outcome)]


def largest_steps(outcome: Outcome) -> Answer:
    """List the largest steps. A halving of a total is as large as a doubling."""
    snapshot, is_total = outcome.derived.snapshot, outcome.element.is_total
    rows = []
    for step in sorted(outcome.found.breaks, key=lambda step: -_size(step, is_total))[:_LARGEST_SHOWN]:
        station = snapshot.station_ids[step.station]
        sizes = as_shown([step.step, step.low, step.high], is_total=is_total).round(1 if is_total else 2).tolist()
        where = station, snapshot.histories[station][-1].name, step.year, step.month
        rows.append((*where, *sizes, outcome.unit, step.basis))
    return Answer(["station_id", "name", "year", "month", "step", "low", "high", "unit", "basis"], rows)


def write_report(outcome: Outcome, path: Path) -> None:
    """Draw the summary and its charts on one page."""
    from isopleth.publish.break_charts import network_report  # Matplotlib is slow to load
    from isopleth.publish.figures import save_figure

    found = outcome.found
    subject = f"Breaks in {outcome.element.name}", outcome.derived.home.region.name
    title = f"{', '.join(filter(None, subject))}, {found.first_year}–{found.last_year}"
    lines = [f"This is version {found.version} of the adjustments.", *_findings(outcome), *_regional_trends(outcome)]
    with replacing(path) as draft:
        save_figure(lambda: network_report(title, lines, outcome.unit, found, outcome.effect), [draft])


def _findings(outcome: Outcome) -> list[str]:
    """The lines that the command and the report share."""
    if not outcome.found.is_tested.any():
        return [_about_stations(outcome), "No station could be tested, so every series is left as it is."]
    return [_about_stations(outcome), *_about_breaks(outcome), *_about_trend(outcome)]


def _about_stations(outcome: Outcome) -> str:
    found = outcome.found
    rows = np.flatnonzero(has_record(outcome.derived.snapshot, outcome.element, found)).tolist()
    reasons = Counter(why_untested(found, row) for row in rows)
    tested = reasons.pop(None, 0)
    why = "; ".join(f"{reason}: {count:,}" for reason, count in reasons.most_common())
    return f"Stations: {tested:,} tested and {reasons.total():,} untested{f' ({why})' if why else ''}."


def _about_breaks(outcome: Outcome) -> list[str]:
    found = outcome.found
    bases = Counter(step.basis for step in found.steps)
    years = int(np.isfinite(found.differences).sum())
    rulings = f"Rulings: {bases['added']:,} added, {bases['moved']:,} moved and {bases['rejected']:,} rejected."
    if not found.breaks:
        return [f"Breaks: none in {years:,} years of tested record.", rulings]
    stations = len({step.station for step in found.breaks})
    steps = as_shown([step.step for step in found.breaks], is_total=found.is_total)
    style = ".1f" if found.is_total else ".2f"
    median, largest = (outcome.amount(size, style) for size in np.quantile(np.abs(steps), [0.5, 1]))
    return [
        f"Breaks: {len(steps):,}, at {stations:,} of the stations. "
        f"That is {100 * len(steps) / years:.1f} a century, in {years:,} years of tested record.",
        f"Sizes: {(steps > 0).sum():,} up and {(steps < 0).sum():,} down. "
        f"The median is {median}, and the largest {largest}.",
        f"At known changes of site: {bases['site change']:,}.",
        rulings,
    ]


def _about_trend(outcome: Outcome) -> list[str]:
    per_decade = outcome.effect.per_decade
    if per_decade is None or not outcome.found.breaks:
        return []
    change = outcome.amount(per_decade, "+z.2f" if outcome.element.is_total else "+z.3f")
    first, *_, last = outcome.effect.years.tolist()
    return [f"Trend: from {first} to {last}, the adjustments add {change} a decade to the mean of the stations."]


def _regional_trends(outcome: Outcome) -> list[str]:
    """The whole region's trend before and after, as ``query trends`` gives it. A total's needs its model."""
    derived, element, found = outcome.derived, outcome.element, outcome.found
    if not found.breaks:
        return []
    raw = derived.snapshot.series(element)
    trends = {
        "raw": partial(regional_trend, derived, element, raw),
        "homogenised": partial(regional_trend, derived, element, found.adjusted_series(raw), found),
    }
    return [
        f"The region's trend, {name}: {_in_words(building_as_needed(derived, trend), element)}."
        for name, trend in trends.items()
    ]


def _in_words(trend: Trend, element: Element) -> str:
    if trend.reason:
        return f"none ({trend.reason})"
    style = "+z.1f" if element.is_total else "+z.3f"
    interval = f"{trend.low:{style}} to {trend.high:{style}}"
    return f"{trend.per_decade:{style}} {element.unit} a decade ({interval}), in {trend.years[0]}–{trend.years[-1]}"


def _idle_rulings(outcome: Outcome) -> list[str]:
    lines = [
        f"  {ruling.action} at {quoted(ruling.station)}, {Period.numbered('month', ruling.month)}: {state}."
        for ruling, state in ruling_states(outcome.derived, outcome.element).items()
        if state in ("station untested", "outside tested months")
    ]
    return ["These rulings could not take effect. See `isopleth query break-rulings`.", *lines] if lines else []


def _size(step: Break, is_total: bool) -> float:
    return abs(float(np.log(step.step)) if is_total else step.step)
