from itertools import product

import numpy as np

from isopleth.climate.quality import check_reports
from isopleth.derived.models import model_of
from isopleth.derived.store import Unstored
from isopleth.elements import ELEMENTS
from isopleth.periods import Period, parse_periods
from isopleth.studies.validation import Fold, Withheld

SLIPS = {
    "decimal point": lambda value, random: value * random.choice([10, 0.1]),
    "zero": lambda value, random: 0.0,
    "sign": lambda value, random: -value,
}


def planted_errors(bench):
    """One report in fifty is spoilt, in years that the model has not seen. Every other flag counts as a false alarm.

    titanlib gets values both as they are and as anomalies, and afterwards its best setting at our false-alarm rate.
    """
    print("case, verdicts, false alarms, found (by slip), buddy_check, sct")
    for network, name, year in (
        ("ireland", "rainfall", 2014),
        ("colorado", "rainfall", 1991),
        ("germany", "temperature", 2018),
        ("colorado", "temperature", 1991),
    ):
        with bench.derived(network) as derived:
            months = list(_spoilt_months(derived, ELEMENTS[name], year))
        slips, verdicts = (np.concatenate([month[key] for month in months]) for key in ("slips", "verdicts"))
        rivals = [[_rates(slips, flags) for flags in check(months)] for check in (_buddy_checks, _consistency_tests)]
        for counted in (["rejected"], ["rejected", "suspect"]):
            flagged = np.isin(verdicts, counted)
            alarms, found = _rates(slips, flagged)
            by_slip = "; ".join(f"{slip} {flagged[slips == slip].mean():.0%}" for slip in SLIPS if slip in slips)
            best = [max([hit for false, hit in rates if false <= alarms], default=0) for rates in rivals]
            figures = f"{alarms:.3%}", f"{found:.0%} of {(slips != '').sum()} ({by_slip})", *(f"{b:.0%}" for b in best)
            print(f"{network} {name}", "+".join(counted), *figures, sep=", ", flush=True)


def _spoilt_months(derived, element, year):
    everyone, random = np.ones(len(derived.snapshot.station_ids), bool), np.random.default_rng(0)
    atlas = Unstored(Fold(derived.snapshot, Withheld(everyone, Period.years(year, year + 2)))).get(model_of(element))
    kinds = [slip for slip in SLIPS if slip != "sign" or not element.is_total]  # import refuses negative rain
    for period in parse_periods(f"{year}-01..{year + 2}-12"):
        values, stations = derived.snapshot.reported(element, period).values.copy(), derived.snapshot.stations(period)
        rows, slips = np.flatnonzero(np.isfinite(values)), np.full(len(values), "", object)
        for row in random.choice(rows, len(rows) // 50, replace=False):
            slip = random.choice(kinds)
            if (spoilt := round(SLIPS[slip](values[row], random), 1)) != values[row]:
                values[row], slips[row] = spoilt, slip
        climate = atlas.at_stations(stations, 12)
        anomalies = atlas.model.scale.anomalies(values, climate.normal(period))
        yield {
            "slips": slips[rows],
            "verdicts": check_reports(climate, period, values, np.zeros(len(values), int)).verdict,
            "places": stations.places[rows],
            "values": np.sqrt(values[rows]) if element.is_total else values[rows],
            "anomalies": anomalies[rows] * (10 if element.is_total else 1),
            "gradient": -derived.snapshot.lapse_rate(element),
        }


def _rates(slips, flagged):
    return flagged[slips == ""].mean(), flagged[slips != ""].mean()


def _points(month):
    import titanlib

    return titanlib.Points(month["places"].lonlat[:, 1], month["places"].lonlat[:, 0], month["places"].elevation)


def _buddy_checks(months):
    import titanlib

    def check(month, form, km, least_spread, threshold):
        gradient = month["gradient"] if form == "values" else 0
        return titanlib.buddy_check(
            _points(month), month[form], [1000 * km], [4], threshold, 5000, gradient, least_spread, 2
        )

    for setting in product(
        ("values", "anomalies"), (30, 60, 120), (0.3, 0.6, 1), (2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 13)
    ):
        yield np.concatenate([check(month, *setting) for month in months]) == 1


def _consistency_tests(months):
    import titanlib

    def check(month, form, most, noise, threshold):
        limit, ratio = np.full(len(month[form]), float(threshold)), np.full(len(month[form]), noise)
        return titanlib.sct(
            _points(month), month[form], 5, most, 50_000, 150_000, 2, 20, 100, 10_000, 500, limit, limit, ratio
        )[0]

    for setting in product(("values", "anomalies"), (25, 50), (0.2, 0.5), (4, 6, 8, 10, 12, 15, 18, 24)):
        yield np.concatenate([check(month, *setting) for month in months]) == 1
