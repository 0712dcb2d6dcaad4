"""Homogenisation against known truth, what it costs, and what it does at withheld stations."""

import time

import numpy as np
import pandas as pd

from isopleth import homogenise
from tests.benchmarks.bench import command
from tests.benchmarks.drought import cpu_seconds
from tests.homogenisation import known_truth, networks
from tests.support import Cli, load_network

CLIMATOL_SECONDS = "7-130"
WITHHELD = (
    "ireland rainfall 2011-01..2015-12",
    "ireland temperature 2011-01..2015-12",
    "germany rainfall 2015-01..2019-12",
    "germany temperature 2015-01..2019-12",
    "colorado rainfall 1988-01..1992-12",
    "colorado temperature 1988-01..1992-12",
    "ceara rainfall 2019-01..2022-12",
    "chile rainfall 2013-01..2016-12",
    "bangladesh rainfall 2004-01..2013-12",
)


def cpu_of(work, *arguments, **options):
    start = time.process_time()
    work(*arguments, **options)
    return time.process_time() - start


def home(bench):
    for kind in ("sur", "syn"):
        scores, costs = [], []
        for name, stations, values in known_truth.home_networks(bench.data, kind):
            folder = bench.scratch / name
            cli = known_truth.load_home_network(Cli(folder / "home", None), folder, stations, values)
            raw = known_truth.as_array(values, "raw", stations.station_id, 1900, 100)
            with cli.open():  # so that the server's start is not counted
                whole = cpu_seconds(cli, "homogenise", "--element", "temperature")
                scores.append(known_truth.errors_through_the_command(cli, stations, values))
            costs.append((len(stations), cpu_of(homogenise, raw), whole))
        found = np.array(networks.pooled(np.vstack(scores)))
        beside = f", over climatol's {(found / known_truth.CLIMATOL).round(2)}" if kind == "sur" else ""
        print(f"{kind}: monthly, annual and trend errors {found.round(3)}{beside}")
        print(f"Mean CPU seconds, against climatol's stated {CLIMATOL_SECONDS}:")
        print(pd.DataFrame(costs, columns=["stations", "method", "command"]).groupby("stations").mean().round(2))


def noaa(bench):
    series = pd.read_csv(bench.data / "homogenisation/noaa_case7.csv.gz")
    steps = pd.read_csv(bench.data / "homogenisation/noaa_case7_breaks.csv")
    before, after, hits, false_alarms = [], [], [], []
    for number, table in series.groupby("network"):
        raw = table.drop(columns=["network", "month"]).to_numpy(float).T
        true_steps = steps[steps.network == number]
        rows, times = true_steps.station.to_numpy() - 1, true_steps.last_month_before.to_numpy()
        truth = raw.copy()
        for row, cut, step in zip(rows, times, true_steps.step, strict=True):
            truth[row, cut:] -= step
        found = homogenise(raw)
        before.append(networks.errors(raw, truth))
        after.append(networks.errors(found.values, truth))
        matches = np.array([(rows == each.station) & (abs(times - each.time) <= 12) for each in found.breaks])
        hits += matches.any(axis=0).tolist()
        false_alarms += (~matches.any(axis=1)).tolist()
    for name, scores in (("raw", before), ("adjusted", after)):
        print(f"{name}: monthly, annual and trend errors {np.round(networks.pooled(np.vstack(scores)), 3)}")
    print(
        f"{np.mean(hits):.0%} of {len(hits)} steps are found within a year, and "
        f"{np.mean(false_alarms):.1%} of breaks are false."
    )


def simulated(bench):
    climates = {
        "temperature, 5 stations": lambda seed: networks.temperatures(seed, 5, 100),
        "temperature, 30 stations": lambda seed: networks.temperatures(seed, 30, 60),
        "temperature, persistent": lambda seed: networks.temperatures(seed, 12, 60, memory=0.5),
        "rainfall, all year": networks.rainfall,
        "rainfall, seasonal": lambda seed: networks.rainfall(seed, is_seasonal=True),
    }
    for name, make in climates.items():
        with_break, kept, covered = [], [], []
        for seed in range(1000, 1040):
            network = make(seed)
            found = network.homogenised()
            with_break += np.isin(np.flatnonzero(found.is_tested), [each.station for each in found.breaks]).tolist()
            if not network.is_total:
                kept.append(networks.errors(found.values, network.truth)[:, 2].mean() / (10 * networks.PER_DECADE))
            networks.with_breaks(network, seed, per_century=3, size=0.25 if network.is_total else 0.6)
            covered += networks.are_covered(network, network.homogenised().breaks)
        trend = f", and the trend changes by at most {np.abs(kept).max():.1%}" if kept else ""
        print(f"{name}: {np.mean(with_break):.1%} of {len(with_break)} sound stations get a break{trend}.")
        print(f"  The interval holds the true step at {np.mean(covered):.1%} of {len(covered)} breaks.")


def planted_rainfall(bench):
    for network in ("ireland", "ceara"):
        gauges = known_truth.real_gauges(bench.data / network)
        before = gauges.breaks(gauges.values)
        trials = [known_truth.planted_steps(gauges, before, seed) for seed in range(3)]
        sizes, errors = np.vstack([results for results, _ in trials]).T
        for name, chosen in (("15-20%", sizes < 0.2), ("20-30%", sizes >= 0.2)):
            print(
                f"{network}, {chosen.sum()} steps of {name}: "
                f"{np.isfinite(errors[chosen]).mean():.0%} found within a year; "
                f"error in size {np.sqrt(np.nanmean(errors[chosen] ** 2)):.1f}% RMS"
            )
        new = sum(count for _, count in trials)
        print(f"  {len(before)} breaks were there already. {new} new ones are false, beside {len(sizes)} planted.")
        # Shuffling whole years keeps each month's pattern of rain, and leaves no step to be found.
        by_year = gauges.values.reshape(len(gauges.values), -1, 12)
        shuffled = np.random.default_rng(0).permutation(by_year, axis=1).reshape(gauges.values.shape)
        found = homogenise(shuffled, gauges.latitude, gauges.longitude, is_total=True)
        share = len({each.station for each in found.breaks}) / found.is_tested.sum()
        print(f"  With the years shuffled, {share:.1%} of {found.is_tested.sum()} tested gauges get a break.")


def speed(bench):
    cli = load_network(Cli(bench.scratch / "homogenising", None), bench.data / "ireland")
    fitting, _ = command(cli, "model", "--element", "rainfall")
    took, peak = command(cli, "homogenise", "--element", "rainfall")
    print(f"Ireland's rainfall: {took:.0f} s and {peak:.0f} MB, {took / fitting:.2f} times its model's {fitting:.0f} s")
    costs = []
    for stations in (400, 4000):
        network = networks.temperatures(0, stations, 50, spacing_km=25)
        networks.with_breaks(network, 0)
        costs.append(cpu_of(network.homogenised))
    print(
        f"400 stations take {costs[0]:.1f} s of CPU, and 4,000 take {costs[1]:.1f} s: {costs[1] / costs[0]:.1f} times"
    )


def withheld(bench):
    """The error at stations that lose their whole history, without the setting and with it."""
    for case in WITHHELD:
        network, element, months = case.split()
        cli = bench.home(network, "--resolution", 5)
        words = "validate", months, "--element", element, "--method", "mish", "--history", "lost"
        raw, adjusted = (cli.rows(*words, *option)[0]["rmse"] for option in ([], ["--homogenised"]))
        print(f"{case}: {raw:.4g} raw and {adjusted:.4g} homogenised, ratio {adjusted / raw:.3f}", flush=True)
