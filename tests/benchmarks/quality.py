"""Errors are planted in real networks, and our check and titanlib's two are asked to find them."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from isopleth.climate.model.parameters import LocalClimate
from isopleth.climate.network import History
from isopleth.climate.quality import check_reports
from isopleth.climate.runs import LONGEST_RUN, run_lengths
from isopleth.derived.models import model_of
from isopleth.derived.store import Unstored
from isopleth.elements import ELEMENTS
from isopleth.periods import Period
from isopleth.places import Places
from isopleth.studies.validation import Fold, Withheld

CASES = (
    ("ireland", "rainfall", 2014, 2016),
    ("colorado", "rainfall", 1991, 1993),
    ("germany", "rainfall", 2016, 2020),
    ("ceara", "rainfall", 2019, 2021),
    ("chile", "rainfall", 2013, 2015),
    ("bangladesh", "rainfall", 2004, 2013),
    ("fiji", "rainfall", 2015, 2020),
    ("germany", "temperature", 2018, 2020),
    ("colorado", "temperature", 1991, 1993),
)
SLIPS = {
    "decimal point": lambda value, random: value * random.choice([10, 0.1]),
    "zero": lambda value, random: 0.0,
    "sign": lambda value, random: -value,
}
FEWEST_REPORTS = 4000  # a smaller network's years are spoilt several times over


@dataclass
class Month:
    """One month as a check sees it. ``recent`` has the reports of the months up to it, shaped (stations, months)."""

    period: Period
    climate: LocalClimate
    places: Places
    recent: np.ndarray


@dataclass
class Trial:
    """A month's reports after spoiling, and the name of the slip in each, if any."""

    month: Month
    recent: np.ndarray
    slips: np.ndarray

    @property
    def rows(self):
        return np.flatnonzero(np.isfinite(self.recent[:, -1]))

    def verdicts(self):
        lengths = run_lengths(History(self.recent, np.arange(LONGEST_RUN)))
        rulings = np.zeros(len(lengths), int)
        return check_reports(self.month.climate, self.month.period, self.recent[:, -1], rulings, lengths).verdict


def planted_errors(bench):
    """One report in fifty is spoilt, in years that the model has not seen. Every other flag counts as a false alarm.

    titanlib gets values both as they are and as anomalies, and afterwards its best setting at our false-alarm rate.
    """
    print("case, verdicts, false alarms, found (by slip), buddy_check, sct, runs found")
    for network, name, first_year, last_year in CASES:
        with bench.derived(network, "--resolution", 10) as derived:
            months = unseen_months(derived.snapshot, ELEMENTS[name], first_year, last_year)
        trials = with_slips(months)
        report(f"{network} {name}", trials, with_runs(months), rival_rates(trials))


def report(case, trials, run_trials, rivals):
    slips, verdicts = slips_of(trials), np.concatenate([trial.verdicts() for trial in trials])
    runs, run_verdicts = slips_of(run_trials), np.concatenate([trial.verdicts() for trial in run_trials])
    is_zero = np.concatenate([trial.recent[trial.rows, -1] for trial in trials]) == 0
    for counted in (["rejected"], ["rejected", "suspect"]):
        flagged = np.isin(verdicts, counted)
        alarms, found = rates(slips, flagged)
        is_alarm = flagged & (slips == "")
        best = [max([hit for false, hit in each if false <= alarms], default=0) for each in rivals]
        figures = (
            f"{alarms:.3%} ({is_alarm.sum()}, of which {(is_alarm & is_zero).sum()} zeros)",
            f"{found:.0%} of {(slips != '').sum()} ({_by_slip(slips, flagged)})",
            *(f"{hit:.0%}" for hit in best),
            _by_slip(runs, np.isin(run_verdicts, counted)),
        )
        print(case, "+".join(counted), *figures, sep=", ", flush=True)


def unseen_months(snapshot, element, first_year, last_year):
    """The months of some years, under a model that was fitted without them."""
    years = Period.years(first_year, last_year)
    everyone = np.ones(len(snapshot.station_ids), bool)
    atlas = Unstored(Fold(snapshot, Withheld(everyone, years))).get(model_of(element))
    months = []
    for period in years.parts:
        recent = snapshot.history(element, "month", range(period.number + 1 - LONGEST_RUN, period.number + 1)).values
        stations = snapshot.stations(period)
        if np.isfinite(recent[:, -1]).any():
            months.append(Month(period, atlas.at_stations(stations, 12), stations.places, recent))
    return months


def with_slips(months, seed=0):
    """Spoil single reports."""
    random = np.random.default_rng(seed)
    is_total = months[0].climate.model.element.is_total
    kinds = [slip for slip in SLIPS if slip != "sign" or not is_total]  # import refuses negative rain
    reports = sum(np.isfinite(month.recent[:, -1]).sum() for month in months)
    trials = []
    for month in months * -(-FEWEST_REPORTS // reports):
        trial = Trial(month, month.recent.copy(), np.full(len(month.recent), "", object))
        values = trial.recent[:, -1]
        for row in _one_in_fifty(trial.rows, random):
            slip = random.choice(kinds)
            if (spoilt := round(SLIPS[slip](values[row], random), 1)) != values[row]:
                values[row], trial.slips[row] = spoilt, slip
        trials.append(trial)
    return trials


def with_runs(months, seed=0):
    """Make each spoilt report the third of a run: of zeros, or of what the station reported two months before.

    It counts as an error only if it is out by more than quality control ever lets pass.
    """
    random = np.random.default_rng(seed)
    least_error = months[0].climate.model.element.least_gross_error
    trials = []
    for month in months:
        trial = Trial(month, month.recent.copy(), np.full(len(month.recent), "", object))
        for row in _one_in_fifty(trial.rows, random):
            value = random.choice([0, trial.recent[row, -3]])
            if abs(value - trial.recent[row, -1]) > least_error:
                trial.recent[row, -3:] = value
                trial.slips[row] = "repeated" if value else "zeros"
        trials.append(trial)
    return trials


def slips_of(trials):
    return np.concatenate([trial.slips[trial.rows] for trial in trials])


def rates(slips, flagged):
    return flagged[slips == ""].mean(), flagged[slips != ""].mean()


def rival_rates(trials):
    """For each of titanlib's checks, the rates of false alarms and of errors found under each of its settings."""
    months, slips = [_for_titanlib(trial) for trial in trials], slips_of(trials)
    return [[rates(slips, flags) for flags in check(months)] for check in (_buddy_checks, _consistency_tests)]


def _one_in_fifty(rows, random):
    count = len(rows) // 50 or int(random.random() < len(rows) / 50)
    return random.choice(rows, count, replace=False)


def _by_slip(slips, flagged):
    return "; ".join(f"{slip} {flagged[slips == slip].mean():.0%}" for slip in sorted(set(slips) - {""}))


def _for_titanlib(trial):
    import titanlib

    month, rows = trial.month, trial.rows
    scale, places = month.climate.model.scale, month.places[rows]
    values = trial.recent[rows, -1]
    anomalies = scale.anomalies(values, month.climate.normal(month.period)[rows])
    return {
        "points": titanlib.Points(places.lonlat[:, 1], places.lonlat[:, 0], places.elevation),
        "values": np.sqrt(values) if scale.is_total else values,
        "anomalies": anomalies * (10 if scale.is_total else 1),
        "gradient": -scale.lapse_rate,
    }


def _buddy_checks(months):
    import titanlib

    def check(month, form, km, least_spread, threshold):
        gradient = month["gradient"] if form == "values" else 0
        return titanlib.buddy_check(
            month["points"], month[form], [1000 * km], [4], threshold, 5000, gradient, least_spread, 2
        )

    for setting in product(("values", "anomalies"), (30, 60, 120), (0.3, 1), (2.5, 3, 4, 5, 6, 8, 13)):
        yield np.concatenate([check(month, *setting) for month in months]) == 1


def _consistency_tests(months):
    import titanlib

    def check(month, form, most, noise, threshold):
        limit, ratio = np.full(len(month[form]), float(threshold)), np.full(len(month[form]), noise)
        return titanlib.sct(
            month["points"], month[form], 5, most, 50_000, 150_000, 2, 20, 100, 10_000, 500, limit, limit, ratio
        )[0]

    for setting in product(("values", "anomalies"), (25,), (0.5,), (4, 6, 8, 10, 12, 15, 18, 24)):
        yield np.concatenate([check(month, *setting) for month in months]) == 1
