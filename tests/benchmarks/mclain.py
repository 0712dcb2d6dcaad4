from dataclasses import replace

import numpy as np

from isopleth import McLain
from isopleth.analysis.mclain import McLainField
from isopleth.climate.adjustment import adjusted_normals
from isopleth.climate.estimates import estimate_stations
from isopleth.derived.estimates import situation_of
from isopleth.derived.normals import normals_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.elements import ELEMENTS, RAINFALL
from isopleth.periods import parse_period
from tests.benchmarks.bench import built, gridpp_interpolation, inland_cells, median_seconds
from tests.support import Cli, load_network


def speed(bench):
    with bench.derived("ireland") as derived:
        situation, cells = (
            built(derived, situation_of(RAINFALL, parse_period("1986-04"))),
            inland_cells(derived.home.region),
        )
    reported = np.isfinite(situation.reports)
    stations, values = situation.stations.places[reported], situation.reports[reported]
    ours, peer = median_seconds(
        lambda: McLain.preset("rainfall", network=stations.plane).fit(stations.plane, values).predict(cells.plane),
        gridpp_interpolation(cells, stations, values),
    )
    print(f"{len(values)} gauges to {len(cells):,} cells: {ours:.2f} s, gridpp {peer:.2f} s, ratio {peer / ours:.1f}")


def estimates(bench):
    """The paper's test of equation 15, with its normal period; then with each gauge's report withheld."""
    cli = load_network(Cli(bench.scratch / "1951", None), bench.data / "ireland", "--normal-period", "1951-1980")
    print("month, gauges, within 20%: in-sample, withheld, McLain withheld; the same in-sample at standard normals")
    with cli.open() as home:
        derived = Derived(Snapshot(home))
        for month in ("1985-03", "1985-12", "1986-02", "1986-04"):
            situation = built(derived, situation_of(RAINFALL, parse_period(month)))
            climatology, reports = built(derived, normals_of(RAINFALL)), situation.reports
            gauges = np.flatnonzero(np.isfinite(reports) & np.isfinite(climatology.annual))
            county = situation.stations.county
            normal = climatology.annual * climatology.indices.value[county, situation.period.first.month - 1]
            percent = {c: np.mean((reports / normal)[gauges[county[gauges] == c]]) for c in set(county[gauges])}
            in_sample = normal * np.array([percent.get(c, np.nan) for c in county])
            standard = gauges[climatology.basis[gauges, 12] == "standard"]
            shares = [_within(found, reports, gauges) for found in (in_sample, *_withheld(derived, situation, gauges))]
            print(month, len(gauges), *shares, len(standard), _within(in_sample, reports, standard), sep=", ")


def _within(found, reports, rows):
    return f"{np.mean(np.abs(found[rows] - reports[rows]) <= 0.2 * reports[rows]):.0%}"


def _withheld(derived, situation, gauges):
    """Each gauge's estimate, and the analysis there, with a twentieth of the gauges withheld at a time."""
    stations, layout = situation.stations, derived.home.region.layout
    estimated, analysed = np.full((2, len(stations)), np.nan)
    for out in np.array_split(np.random.default_rng(0).permutation(gauges), 20):
        reports = situation.reports.copy()
        reports[out] = np.nan
        found = estimate_stations(
            RAINFALL, situation.period, reports, stations, built(derived, normals_of(RAINFALL)), layout, {}
        )
        values = {stations.index[estimate.station]: estimate.value for estimate in found}
        estimated[out] = [values[row] for row in out]
        others = [estimate for estimate in found if stations.index[estimate.station] not in out]
        field = McLainField(replace(situation, reports=reports, estimates=others))
        analysed[out] = field.value(stations.places[out]).value
    return estimated, analysed


def normals(bench):
    """Cut a quarter of the complete records to five years, and see how near their true normals come."""
    print("network, element, stations, RMS error of monthly normals: plain mean, adjusted")
    for network, name in (
        ("ireland", "rainfall"),
        ("ireland", "temperature"),
        ("colorado", "rainfall"),
        ("colorado", "temperature"),
    ):
        element, random = ELEMENTS[name], np.random.default_rng(0)
        with bench.derived(network) as derived:
            series, plane = derived.snapshot.series(element), derived.snapshot.stations().places.plane
            truth = built(derived, normals_of(element)).baseline.means(series)
        cut, values, anchors = np.flatnonzero(np.isfinite(truth).all(axis=1))[::4], series.values.copy(), truth.copy()
        for row in cut:
            start = random.choice(np.flatnonzero(np.isfinite(values[row]).all(axis=1))[:-5])
            values[row, :start] = values[row, start + 5 :] = anchors[row] = np.nan
        found = (
            np.nanmean(values[cut], axis=1),
            adjusted_normals(values, plane, anchors, is_total=element.is_total)[cut],
        )
        errors = [100 * (each / truth[cut] - 1) if element.is_total else each - truth[cut] for each in found]
        print(network, name, len(cut), *(f"{np.sqrt(np.nanmean(e**2)):.2f}" for e in errors), sep=", ")
