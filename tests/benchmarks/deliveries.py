"""The test of whole months against the climate: which real months it holds, and how many planted faults it finds."""

from collections import defaultdict

import numpy as np

from isopleth.climate.network import History
from isopleth.climate.plausibility import suspicion_of, suspicions
from tests.benchmarks.bench import seconds
from tests.deliveries import NETWORKS, WRONG_UNITS, histories, read_stations

MONTHS_PLANTED = 120
WET_MM = 50
DISTRICTS = 5


def whole_months(bench):
    for network in NETWORKS:
        for element, history in histories(bench.data / network).items():
            held = {}
            time = seconds(lambda: held.update(suspicions(element, history)))  # noqa: B023
            counts = np.isfinite(history.values).sum(axis=0)
            tested = (counts >= 3).sum()
            print(f"{network}, {element.name}: {len(held)} of {tested:,} months held, in {time:.2f} s")
            for suspicion in held.values():
                print(f"    {suspicion}")
            sound = np.flatnonzero((counts >= 3) & ~np.isin(history.times, list(held)))
            sound = sound[(sound >= 12) & (sound < len(counts) - 1)]
            columns = np.random.default_rng(0).permutation(sound)[:MONTHS_PLANTED]
            _print_shares("found", _shares_found(element, history, columns))
            if element.name == "rainfall":
                is_wet = np.nanmedian(history.values[:, columns], axis=0) >= WET_MM
                _print_shares(f"in {is_wet.sum()} wet months", _shares_found(element, history, columns[is_wet]))
                _print_districts(element, history, read_stations(bench.data / network), held)


def _print_districts(element, history, stations, known):
    """Small networks, made of the long records nearest to some station. Their weather is more extreme and more even."""
    long = np.flatnonzero(np.isfinite(history.values).sum(axis=1) > 180)
    places = stations[["latitude", "longitude"]].to_numpy()[long]
    random = np.random.default_rng(1)
    for size in (5, 25) if len(long) > 25 else ():
        months = 0
        held = []
        for centre in random.choice(places, DISTRICTS, replace=False):
            values = history.values[long[np.linalg.norm(places - centre, axis=1).argsort()[:size]]]
            months += int((np.isfinite(values).sum(axis=0) >= 3).sum())
            found = suspicions(element, History(values, history.times))
            held += [f"{why.values['period']} {why.code}" for month, why in found.items() if month not in known]
        print(f"    districts of {size}: {len(held)} more of {months:,} months held {held}")


def _print_shares(label, shares):
    print(f"    {label}: " + ", ".join(f"{fault} {share:.0%}" for fault, share in shares.items()), flush=True)


def _shares_found(element, history, columns):
    """Each fault is planted in one month at a time."""
    values = history.values
    found = defaultdict(list)

    def is_held(column, reports):
        return suspicion_of(element, int(history.times[column]), reports, history) is not None

    for column in columns:
        for fault, spoil in WRONG_UNITS[element.unit].items():
            found[fault].append(is_held(column, spoil(values[:, column])))
        for fault, back in (("last month again", 1), ("last year again", 12)):
            if np.isfinite(values[:, column - back]).any():
                found[fault].append(is_held(column, values[:, column - back]))
        for other in (column - 1, column + 1):
            reports = values[:, other].copy()
            if np.isfinite(reports).any():
                values[:, other] = np.nan  # they are not under their own month too, or it would be a repeat
                found["a month out"].append(is_held(column, reports))
                values[:, other] = reports
    return {fault: np.mean(outcomes) for fault, outcomes in found.items()}
