"""``--homogenised`` in a home without the setting: on the command line, in files, in Python and on the web."""

import csv
import io
import json

import numpy as np
import pytest
import rasterio
import xarray as xr

from isopleth import Archive
from isopleth.queries.registry import QUESTIONS
from isopleth_jobs.worker import Worker
from tests.homogenised import breakholm
from tests.homogenised.breakholm import BRIEF, DAY, PAST, PLACES, true_normal, true_value
from tests.smallholm import MEAN

pytestmark = pytest.mark.slow
ANOMALY = "temperature-anomaly"


@pytest.mark.parametrize("options", [[], ["--daily"]])
def test_observations_keep_their_rows_and_come_back_to_the_truth(raw, options):
    stored = raw.rows("query", "observations", *options)
    adjusted = raw.rows("query", "observations", *options, "--homogenised")
    assert list(adjusted[0]) == [*stored[0], "reported", "adjustments", "tested"]
    assert [{name: row["reported" if name == "value" else name] for name in stored[0]} for row in adjusted] == stored
    for row in adjusted:
        period = row.get("date") or f"{row['year']}-{row['month']:02}"
        if row["station_id"] == BRIEF:
            assert (row["value"], row["tested"]) == (row["reported"], False)
        elif (
            abs(int(period[:4]) - int(breakholm.BREAKS.get(row["station_id"], "0")[:4])) > 1
        ):  # a date may be a little off
            tolerance = {"abs": 0.3} if row["element"] == MEAN else {"rel": 0.08}
            assert row["value"] == pytest.approx(true_value(row["station_id"], row["element"], period), **tolerance)


def test_observations_and_records_stay_as_measured_under_the_setting(raw, homogenised):
    for question in ("observations", "records"):
        words = "query", question, "--station", "S05"
        assert homogenised.rows(*words) == raw.rows(*words)
        assert homogenised.rows(*words, "--homogenised") != raw.rows(*words)


def test_the_option_answers_as_the_setting_does_and_changes_nothing_else(raw, homogenised):
    questions = [
        ("query", "series", "--station", "S05", "--of", "JJA"),
        ("query", "normals"),
        ("query", "indices"),
        ("query", "ranks", "--element", MEAN, "--of", "March"),
        ("query", "ranks", "--element", "rainfall", "--station", "S07"),
        ("query", "drought", "--station", "S05", "--period", PAST),
    ]
    estimate = "estimate", DAY, "--element", MEAN, "--point", "53.3,-8.3"
    flags = "query", "flags", "--period", PAST
    before = [raw.rows(*words) for words in (*questions, estimate, flags)]
    assert raw.rows(*estimate, "--homogenised") == homogenised.rows(*estimate) != before[-2]
    for words in questions:
        by_option, by_setting = raw.rows(*words, "--homogenised"), homogenised.rows(*words)
        assert by_option
        for row, other in zip(by_option, by_setting, strict=True):
            assert row.pop("adjustments")
            assert other.pop("adjustments")
            assert row == pytest.approx(other)
    assert [raw.rows(*words) for words in (*questions, estimate, flags)] == before
    assert not raw.run(PAST)


def test_a_series_shows_the_reported_value_beside_the_adjusted_one(raw):
    (row,) = raw.rows("query", "series", "--station", "S05", "--element", MEAN, "--period", PAST, "--homogenised")
    assert row["reported"] == breakholm.reported("S05", MEAN, PAST)
    assert row["departure"] == pytest.approx(true_value("S05", MEAN, PAST) - true_normal("S05", MEAN, 7), abs=0.25)


def test_what_cannot_be_homogenised_is_refused(raw, tmp_path):
    for name, question in QUESTIONS.items():
        if not question.takes_homogenised:
            assert "takes no --homogenised" in raw.refusal("query", name, "--homogenised")
    assert "rain-days is not homogenised" in raw.refusal(
        "query", "observations", "--element", "rain-days", "--homogenised"
    )
    export = "export", PAST, "--product", MEAN, "--output", tmp_path / "out.csv", "--homogenised"
    assert "Edition 1 of 1993-07 is not homogenised" in raw.refusal(*export, "--edition", 1)
    assert "are not homogenised" in raw.refusal(*export, "--set", "counties")


def test_an_export_is_analysed_afresh_and_says_so(raw, homogenised, tmp_path):
    for suffix in ("nc", "tif", "csv", "geojson"):
        said = raw("export", PAST, "--product", ANOMALY, "--output", tmp_path / f"a.{suffix}", "--homogenised").out
        assert "analysed afresh" in said
    ((version,),) = raw.sql("SELECT id FROM homogenisation")
    with xr.open_dataset(tmp_path / "a.nc") as file, rasterio.open(tmp_path / "a.tif") as image:
        np.testing.assert_allclose(file.temperature_anomaly[0], homogenised.grids(PAST)[ANOMALY], atol=1e-3)
        assert (file.edition.item(), file.adjustments.item()) == (0, version)
        for facts in (file.attrs, image.tags(), json.loads((tmp_path / "a.geojson").read_text())):
            assert facts["adjustments"] == f"temperature: {version}"
            assert facts["source"].endswith("Analysed afresh, and not a published edition.")
    cell = next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert (cell["edition"], cell["adjustments"]) == ("0", str(version))
    assert [row["edition"] for row in raw.rows("query", "runs")] == [1]


def test_a_range_says_which_of_its_periods_are_homogenised(homogenised, tmp_path):
    homogenised.run("1993-08", "--product", MEAN)
    homogenised.rerun("1993-08", "--set", "homogenised=false")
    version = homogenised.edition(PAST).adjustments[MEAN].version
    export = "export", f"{PAST}..1993-08", "--product", MEAN, "--output", tmp_path / "range.nc"
    assert "Only some of these editions are homogenised" in homogenised(*export).err
    with xr.open_dataset(tmp_path / "range.nc") as file:
        assert file.adjustments.values.tolist() == [version, 0]
        assert "adjustments" not in file.attrs
    homogenised(*export, "--homogenised")
    with xr.open_dataset(tmp_path / "range.nc") as file:
        assert (file.adjustments.values.tolist(), file.edition.values.tolist()) == ([version, version], [2, 0])


def test_python_takes_the_option(raw, homogenised):
    with Archive(raw.home, raw.url) as archive:
        grid = archive.grid(PAST, "spi-3", homogenised=True)
        estimate = archive.estimate(PAST, MEAN, *PLACES["S05"], homogenised=True)
    np.testing.assert_allclose(grid.spi_3[0], homogenised.grids(PAST)["spi-3"], atol=1e-3)
    assert estimate.value.item() == pytest.approx(true_value("S05", MEAN, PAST), abs=0.2)


def test_the_web_never_lets_raw_data_stand_in(raw):
    normals = f"/api/query/normals?station=S05&element={MEAN}&period={PAST}&homogenised=true"
    latitude, longitude = PLACES["S05"]
    estimate = f"/api/estimate?period={PAST}&element={MEAN}&latitude={latitude}&longitude={longitude}&homogenised=true"
    ranks = f"/api/query/ranks?element={MEAN}&of=July"
    raw("query", "ranks", "--element", MEAN, "--of", "July")
    with raw.serving("--no-worker") as client:
        assert "isopleth homogenise --element temperature" in client.get(normals).json()["error"]
        raw("query", "observations", "--element", MEAN, "--station", "S05", "--homogenised")
        assert [client.get(address).status_code for address in (normals, estimate)] == [503, 503]
        assert "homogenised model" in {row["what"] for row in raw.rows("query", "stale")}
        assert "Built the homogenised temperature model." in raw("refresh").out
        assert not raw.rows("query", "stale")

        assert client.get(normals).json()["rows"][0]["value"] == pytest.approx(true_normal("S05", MEAN, 7), abs=0.1)
        assert client.get(estimate).json()["rows"][0]["value"] == pytest.approx(true_value("S05", MEAN, PAST), abs=0.2)
        cells = csv.DictReader(io.StringIO(client.get(f"/grids/{PAST}/{ANOMALY}.csv?homogenised=true").text))
        assert np.ptp([float(cell["value"]) for cell in cells]) < 0.2
        assert "kept only under the setting" in client.get(f"{ranks}&homogenised=true").json()["error"]
        assert 'name="homogenised" value="true" checked' in client.get(normals.replace("api/query", "tables")).text
        assert "homogenised" not in client.get("/tables/flags").text

        breakholm.rule_on_break(raw, "S05", MEAN, "reject", breakholm.BREAKS["S05"])
        assert "new ruling" in client.get(normals).json()["stale"][0]
        raw.configure(homogenised=True)
        assert client.get(ranks).status_code == 503


def test_a_running_worker_makes_a_newly_homogenised_element_ready(raw):
    worker = Worker(raw.home, raw.url)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("isopleth_jobs.worker.refresh_everything", lambda *_: [])  # which is slow, and tested elsewhere
        worker._keep_ready()
        raw("homogenise", "--element", MEAN)
        assert "homogenised model" in {row["what"] for row in raw.rows("query", "stale")}
        worker._keep_ready()
    assert "homogenised model" not in {row["what"] for row in raw.rows("query", "stale")}
