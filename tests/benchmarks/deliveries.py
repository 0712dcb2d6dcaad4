"""The test of whole months against the climate: which real months it holds, and how many planted faults it finds."""

from collections import defaultdict

import numpy as np

from isopleth.climate.plausibility import suspicion_of, suspicions
from tests.benchmarks.bench import seconds
from tests.deliveries import NETWORKS, WRONG_UNITS, histories

MONTHS_PLANTED = 120


def whole_months(bench):
    for network in NETWORKS:
        for element, history in histories(bench.data / network).items():
            held = {}
            time = seconds(lambda: held.update(suspicions(element, history)))  # noqa: B023
            counts = np.isfinite(history.values).sum(axis=0)
            print(
                f"{network}, {element.name}: {len(held)} of {np.count_nonzero(counts):,} months held, in {time:.2f} s"
            )
            for suspicion in held.values():
                print(f"    {suspicion}")
            sound = np.flatnonzero((counts >= 3) & ~np.isin(history.times, list(held)))
            sound = sound[(sound >= 12) & (sound < len(counts) - 1)]
            columns = np.random.default_rng(0).permutation(sound)[:MONTHS_PLANTED]
            shares = _shares_found(element, history, columns)
            print("    found: " + ", ".join(f"{fault} {share:.0%}" for fault, share in shares.items()), flush=True)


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
