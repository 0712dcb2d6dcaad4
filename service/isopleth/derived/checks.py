"""Quality control of each month's or day's reports, and the reports that pass it."""

from typing import Any

import numpy as np

from isopleth.analysis.field import Situation
from isopleth.archive import checks, ledger
from isopleth.archive.handles import Connection
from isopleth.arrays import Bools, Floats, Ints
from isopleth.climate.baseline import Baseline
from isopleth.climate.departures import combine_months, over_period
from isopleth.climate.network import History
from isopleth.climate.normals import YEAR
from isopleth.climate.quality import Check, check_reports, with_contradictions
from isopleth.climate.runs import LONGEST_RUN, run_lengths
from isopleth.climate.screening import screened
from isopleth.derived import inputs
from isopleth.derived.adjuster import adjuster_of
from isopleth.derived.derivations import Build, Computed, Item, Source, Stored
from isopleth.derived.inputs import Inputs
from isopleth.derived.models import model_of
from isopleth.derived.normals import normals_of
from isopleth.derived.snapshot import Snapshot
from isopleth.elements import ELEMENTS
from isopleth.fingerprints import fingerprint
from isopleth.notes import UnavailableError, note
from isopleth.periods import Period, parse_period
from isopleth.quantities import Element
from isopleth.records import REJECTED

# Raise this with any change to the results of quality control.
VERSION = 3
# A shorter record is mostly the very value under test, which would then vouch for itself.
_MONTHS_TO_VOUCH = 12
_LATEST_KEPT_READY = 12


class _Checks(Stored[Check]):
    """It tests the adjusted values, and gives its figures as reported. Runs and contradictions are judged raw."""

    name = "check"

    def upstream(self, snapshot: Snapshot, item: Item[Check]) -> list[Item[Any]]:
        return [model_of(item.element, item.period)]

    def own_inputs(self, snapshot: Snapshot, item: Item[Check]) -> Inputs:
        element, period = item.element, item.period
        found = inputs.version("checks", VERSION) | inputs.positions(snapshot, element, period)
        for reported in (element, *element_bounds(element)):
            found |= inputs.reports(snapshot, reported, period)
        if period.kind == "month":
            found |= _altered_runs(snapshot, element, period)
        return found

    def kept_ready(self, snapshot: Snapshot) -> list[Item[Check]]:
        """The latest months, and any stored check whose reports have changed, or those that bound or precede them.

        Every check is kept for good, so to redo them all after each new model would swell the archive.
        """
        items = []
        for element in ELEMENTS.values():
            latest = snapshot.reported_months(element)[-_LATEST_KEPT_READY:]
            periods = {Period.numbered("month", month) for month in latest}
            with snapshot.connect() as connection:
                entries = ledger.entries(connection, self.name, element.name)
            for entry in entries:
                period = parse_period(entry.period)
                changes = [snapshot.last_change_to(each, period) for each in (element, *element_bounds(element))]
                if period.kind == "month":
                    changes.append(snapshot.outline(element, "month").last_change(_months_of_runs(period)))
                if 0 < entry.last_change < max(changes):
                    periods.add(period)
            items += [check_of(element, period) for period in sorted(periods, reverse=True)]
        return items

    def compute(self, source: Source, item: Item[Check]) -> Check:
        snapshot, element, period = source.snapshot, item.element, item.period
        lengths = _run_lengths(snapshot, element, period) if period.kind == "month" else None
        reports = snapshot.reported(element, period)
        atlas = source.get(model_of(element, period))  # first, lest a new model be built on stale adjustments
        adjuster = source.get(adjuster_of(element))
        climate = atlas.at_stations(adjuster.stations(period), _MONTHS_TO_VOUCH)
        check = check_reports(climate, period, adjuster.reports(reports.values, period), reports.rulings, lengths)
        return with_contradictions(
            adjuster.as_reported(check, reports.values), _is_contradicted(snapshot, element, period)
        )

    def save(self, connection: Connection, source: Source, item: Item[Check], value: Check, build: Build) -> int:
        return checks.save_check(
            connection,
            item.variable,
            value,
            source.snapshot.station_ids,
            model=source.get(model_of(item.element, item.period)).version,
            last_change=source.snapshot.as_of,
            fingerprint=build.fingerprint,
        )


class _CheckedReports(Computed[Situation]):
    """A station's report for a season or year needs every month, none of them rejected."""

    name = "checked reports"

    def upstream(self, snapshot: Snapshot, item: Item[Situation]) -> list[Item[Any]]:
        element, period = item.element, item.period
        return [normals_of(element), model_of(element, period), *checks_within(snapshot, element, period)]

    def own_inputs(self, snapshot: Snapshot, item: Item[Situation]) -> Inputs:
        if item.period.kind in ("day", "month"):
            return {}  # its check has them
        element, period = item.element, item.period
        found = inputs.reports(snapshot, element, period) | inputs.positions(snapshot, element, period)
        if period.kind == "mean":  # its reports are sieved with each station at its last site
            found |= inputs.history(snapshot, element, "long-term mean", "month", period.months)
        return found

    def compute(self, source: Source, item: Item[Situation]) -> Situation:
        snapshot, element, period = source.snapshot, item.element, item.period
        tested = [source.get(check) for check in checks_within(snapshot, element, period)]
        adjuster = source.get(adjuster_of(element))
        accepted = np.zeros(len(snapshot.station_ids), bool)
        if period.kind == "mean":
            reports = _long_term_means(source, element, period)
            if np.isnan(reports).all():
                raise no_reports(element, period)
        else:
            parts = np.full((len(snapshot.station_ids), len(period.times)), np.nan)
            for check in tested:
                column = check.period.number - period.number
                parts[check.rows, column] = np.where(check.verdict == "rejected", np.nan, check.value)
                accepted[check.rows] |= check.ruled
            for part, values in zip(period.parts, parts.T, strict=True):
                if np.isnan(values).all():
                    raise no_reports(element, period if np.isnan(parts).all() else part)
            adjusted = adjuster.history(History(parts, np.array(period.times)), period.reported_as)
            reports = combine_months(element, adjusted.values)
        climatology = source.get(normals_of(element))
        return Situation(
            element=element,
            period=period,
            stations=adjuster.stations(period),
            reports=reports,
            normals=over_period(element, climatology.monthly, period),
            normal_label=climatology.label,
            estimates=[],
            checks=tested,
            accepted=accepted,
            lapse_rate=snapshot.lapse_rate(element),
            least_normal=snapshot.least_normal(element, period),
        )


CHECKS, CHECKED_REPORTS = _Checks(), _CheckedReports()


def check_of(element: Element, period: Period) -> Item[Check]:
    """Name the check of one month's or day's reports."""
    return Item(CHECKS, element.name, period)


def checks_within(snapshot: Snapshot, element: Element, period: Period) -> list[Item[Check]]:
    """Name the checks of a period's parts that have reports. A long-term mean has none: the history's sieve serves."""
    parts = [] if period.kind == "mean" else period.parts
    return [check_of(element, part) for part in parts if snapshot.last_change_to(element, part)]


def checked_reports_of(element: Element, period: Period) -> Item[Situation]:
    """Name the reports of a period that pass quality control, as yet without estimates."""
    return Item(CHECKED_REPORTS, element.name, period)


def may_have_reports(snapshot: Snapshot, element: Element, period: Period) -> bool:
    """Whether there could be anything to analyse. Imported normals can stand as the reports of a long-term mean."""
    if snapshot.last_change_to(element, period):
        return True
    return period.kind == "mean" and snapshot.last_imported_change(element) > 0


def no_reports(element: Element, period: Period) -> UnavailableError:
    """Make the error that says that a period has nothing to analyse."""
    return UnavailableError(note("no-reports", element=element.name, period=str(period)))


def element_bounds(element: Element) -> list[Element]:
    """List the elements that this one cannot lie below or above."""
    return [ELEMENTS[name] for name in (*element.never_below, *element.never_above)]


def _months_of_runs(period: Period) -> range:
    return range(period.number + 1 - LONGEST_RUN, period.number + 1)


def _run_lengths(snapshot: Snapshot, element: Element, period: Period) -> Ints:
    """For how many months each station has reported the value that it has in this one."""
    months = _months_of_runs(period)
    reports = [snapshot.reported(element, Period.numbered("month", month)) for month in months]
    values = np.column_stack([each.values for each in reports])
    rulings = np.column_stack([each.rulings for each in reports])
    return run_lengths(History(values, np.array(months), rulings=rulings))


def _altered_runs(snapshot: Snapshot, element: Element, period: Period) -> Inputs:
    """Declare the lengths of a month's runs, which are all that its check takes from earlier months.

    The month's own last change stands for the runs as they were then. So values are read only if an earlier month has
    changed since, and a correction that alters no run leaves the later months as they are.
    """
    key = f"runs:{element.name}:{period}"
    months = _months_of_runs(period)
    own_change = snapshot.last_change_to(element, period)
    last_change = snapshot.outline(element, "month").last_change(months)
    if own_change in (0, last_change):
        return {key: None}
    then = run_lengths(snapshot.months_as_of(element, months, own_change))
    now = run_lengths(snapshot.months_as_of(element, months, last_change))
    altered = {snapshot.station_ids[row]: int(now[row]) for row in np.flatnonzero(now != then)}
    return {key: fingerprint(altered) if altered else None}


def _is_contradicted(snapshot: Snapshot, element: Element, period: Period) -> Bools:
    """Which stations report the element on the wrong side of another. A rejected report contradicts nothing."""
    values = snapshot.reported(element, period).values
    is_contradicted = np.zeros(len(values), bool)
    for bound in element_bounds(element):
        others = snapshot.reported(bound, period)
        limits = np.where(others.rulings == REJECTED, np.nan, others.values)
        is_contradicted |= values < limits if bound.name in element.never_below else values > limits
    return is_contradicted


def _long_term_means(source: Source, element: Element, period: Period) -> Floats:
    snapshot = source.snapshot
    if not may_have_reports(snapshot, element, period):
        raise no_reports(element, period)
    years = Baseline(period.first.year, period.last.year)
    climatology = source.get(normals_of(element))
    adjuster = source.get(adjuster_of(element))
    stations = adjuster.stations_of_history()
    if years == climatology.baseline:
        is_measured = (climatology.basis[:, YEAR] != "adjusted") & (stations.kind != "dummy")
        return np.where(is_measured, climatology.annual, np.nan)
    series = adjuster.series(snapshot.series(element, years.first_year, years.last_year))
    return combine_months(element, years.means(screened(element, series, stations.places.plane)))
