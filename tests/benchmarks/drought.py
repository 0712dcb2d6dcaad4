"""What the section on drought costs, and whether its grids keep the size of droughts."""

import resource
import statistics

import numpy as np
from scipy.spatial import KDTree

from isopleth.analysis.drought import Wanted
from isopleth.climate.reach import folds_by_site
from isopleth.derived.building import building_as_needed
from isopleth.derived.models import model_of
from isopleth.elements import DROUGHT_INDICES, PRODUCTS, RAINFALL
from isopleth.periods import parse_periods
from isopleth.production.drought import drought_field
from isopleth.production.drought_records import DroughtRecords
from tests.benchmarks.bench import built, command

TARGET = 0.25
THINLY_GAUGED_KM = 30


def cost(bench):
    for network, months in (("ceara", "2015-02..2015-05"), ("ireland", "2015-09..2015-12")):
        report_cost(network, bench.home(network), months)


def report_cost(network, cli, months):
    """Publish months in turn, each without the indices and with them, in a process of its own.

    The first month builds what lasts, and is not counted. Each later one is first run with only its grids, so that both
    rivals find the same things built.
    """
    plain = [word for name in PRODUCTS if name not in DROUGHT_INDICES for word in ("--product", name)]
    full = [word for name in PRODUCTS for word in ("--product", name)]
    first, *later = parse_periods(months)
    cli("run", first, *full)
    pairs = []
    for month in later:
        cli("run", month, *plain, "--grids-only")
        cli("query", "areas", "--period", month)  # builds the month's series for ranks
        pairs.append([cpu_seconds(cli, "rerun", month, "--reason", "timing", *each) for each in (plain, full)])
    without, added = (statistics.median(each) for each in zip(*((a, b - a) for a, b in pairs), strict=True))
    shares = sorted(b / a - 1 for a, b in pairs)
    print(
        f"{network}: {without:.1f} s without drought, and {added:.1f} s more with it: "
        f"{statistics.median(shares):.0%} ({shares[0]:.0%} to {shares[-1]:.0%}), for a target of {TARGET:.0%}"
    )


def cpu_seconds(cli, *words):
    """The time of the real command. An embedded database server that it starts is counted too."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command(cli, *words)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def variance(bench):
    for network in ("ceara", "chile", "ireland"):
        with bench.derived(network) as derived:
            report_variance(network, derived)


def report_variance(network, derived):
    """Map every month of the calibration years: at cells, and at stations that are withheld a fifth at a time."""
    atlas = built(derived, model_of(RAINFALL))
    last = derived.snapshot.reported_months(RAINFALL)[-1]
    records = building_as_needed(derived, lambda: DroughtRecords(derived, range(last, last + 1)))
    times = np.arange(12 * records.calibration.start, 12 * records.calibration.stop)
    cells = atlas.at(derived.home.region.cells)
    cells = cells[np.random.default_rng(0).permutation(len(cells.sites))[:2000]]
    stations = atlas.at(derived.snapshot.stations().places)
    for product in (PRODUCTS["spi-3"], PRODUCTS["spi-12"]):
        index = building_as_needed(derived, lambda product=product: records.index(product))
        rows = records.long_records(product)
        wanted = Wanted(index, product.months, times)
        (mapped,) = drought_field(derived, records, rows).at(cells.sites, cells.normals, [wanted])
        is_thin = KDTree(stations.sites[rows, :2]).query(cells.sites[:, :2])[0] > THINLY_GAUGED_KM
        print(f"{network} {product.name}: {mapped.is_beyond_reach.mean():.0%} of the land is beyond reach")
        for name, chosen in (("all land", slice(None)), ("thinly gauged", is_thin)):
            _describe(name, mapped.values[chosen])

        truth = index.values.reshape(len(index.values), -1)[:, times]
        found = np.full_like(truth, np.nan)
        is_alone = np.zeros(len(truth), bool)
        for withheld in folds_by_site(stations.sites[:, :2], np.isin(np.arange(len(truth)), rows), 5):
            kept = np.setdiff1d(rows, withheld)
            there = stations[withheld]
            field = drought_field(derived, records, kept)
            found[withheld] = field.at(there.sites, there.normals, [wanted])[0].values
            is_alone[withheld] = KDTree(stations.sites[kept, :2]).query(there.sites[:, :2])[0] > THINLY_GAUGED_KM
        for name, chosen in (("withheld stations", slice(None)), ("thinly gauged", is_alone)):
            _compare(name, found[chosen], truth[chosen])


def _describe(name, values):
    values = values[np.isfinite(values).sum(axis=1) >= 60]
    if len(values):
        low, middle, high = np.percentile(np.nanvar(values, axis=1), [5, 50, 95])
        dry = (values[np.isfinite(values)] <= -1).mean()
        print(f"  {name}: variance {middle:.2f} ({low:.2f} to {high:.2f} in nine cells of ten), {dry:.0%} in drought")


def _compare(name, found, truth):
    both = np.isfinite(found) & np.isfinite(truth)
    if both.any():
        found, truth = found[both], truth[both]
        is_mapped_dry = found <= -1
        print(
            f"  {name}: r = {np.corrcoef(found, truth)[0, 1]:.2f}. Where the map has drought, the station has it in "
            f"{(truth[is_mapped_dry] <= -1).mean():.0%}, and is below zero in {(truth[is_mapped_dry] < 0).mean():.0%}"
        )
