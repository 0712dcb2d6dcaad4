"""Readers, operators and the worker do not wait for one another. A locked table stands in for slow work."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
import pytest

from tests.support import wait_until

CORRECTION = {"station": "S10", "period": "1990-01", "element": "rainfall", "action": "reject", "reason": "Leaking"}
SLOW = "/api/query/steps"
WAITING = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
ROWS = "SELECT (SELECT max(id) FROM derivation), (SELECT count(*) FROM model), (SELECT max(id) FROM change)"


@pytest.fixture(scope="module")
def home(_templates, new_database, tmp_path_factory):
    return _templates[1].copy(tmp_path_factory.mktemp("lanes") / "home", new_database)


@pytest.fixture(scope="module")
def operator(home):
    return {"Authorization": f"Bearer {home('token', 'add', 'Ana').out.strip()}"}


@pytest.fixture(scope="module")
def client(home):
    with home.serving("--no-worker") as client:
        yield client


@contextmanager
def slowed(home):
    """Within this, SLOW cannot be answered. Gives a function that counts the requests which are stuck on it."""
    with home.open() as opened, opened.engine.begin() as locker, opened.engine.connect() as watcher:
        locker.exec_driver_sql("LOCK TABLE run_step")
        watcher.execution_options(isolation_level="AUTOCOMMIT")
        yield lambda: watcher.exec_driver_sql(WAITING).scalar()


def test_a_crowd_at_a_slow_question_holds_up_nobody_else(home, client, operator):
    with ThreadPoolExecutor(20) as pool:
        with slowed(home) as stuck:
            crowd = [pool.submit(client.get, SLOW) for _ in range(20)]
            wait_until(lambda: stuck() >= 3)
            assert client.get("/station?station=S05").status_code == 200
            assert client.get("/health").status_code == 200
            assert client.post("/api/corrections", json=CORRECTION, headers=operator).status_code == 200
            assert not any(request.done() for request in crowd)
        assert [request.result().status_code for request in crowd] == [200] * 20


def test_the_work_ends_when_its_reader_leaves(home, client):
    with slowed(home) as stuck, ThreadPoolExecutor(1) as pool:
        leaving = pool.submit(client.get, SLOW, timeout=5)
        wait_until(lambda: stuck() == 1)
        with suppress(httpx.ReadTimeout):
            leaving.result()
        wait_until(lambda: stuck() == 0, seconds=30)  # sooner than the time limit would end it


def test_only_an_operator_may_take_longer_than_the_limit(home, operator):
    with home.serving("--no-worker", "--time-limit", 2) as client, ThreadPoolExecutor(1) as pool:
        with slowed(home) as stuck:
            patient = pool.submit(client.get, SLOW, headers=operator)
            wait_until(lambda: stuck() == 1)
            refused = client.get(SLOW)
            assert refused.status_code == 400
            assert "more than 2 seconds" in refused.json()["error"]
            wait_until(lambda: stuck() == 1)
        assert patient.result().status_code == 200


def test_reading_builds_nothing_and_says_what_is_not_ready(home, client):
    before = home.sql(ROWS)
    ranks = "/api/query/ranks?element=sunshine&of=March&period=2019..2021"
    early = client.get(ranks)
    assert early.status_code == 503
    assert int(early.headers["Retry-After"]) > 0
    assert "isopleth refresh" in early.json()["error"]
    assert "Not ready yet" in client.get("/areas?element=sunshine&of=March").text
    assert "not been worked out" in client.get("/api/query/flags?period=2001-05&element=sunshine").json()["stale"][0]
    assert client.get("/api/estimate?period=2001-05&element=sunshine&latitude=53.5&longitude=-8").is_success
    assert home.sql(ROWS) == before

    expected = home.rows("query", "ranks", "--element", "sunshine", "--of", "March", "--period", "2019..2021")
    ready = client.get(ranks).json()
    assert [row["year"] for row in ready["rows"]] == [row["year"] for row in expected]
    assert ready["stale"] == []


def test_a_stale_figure_is_marked_wherever_it_is_served(home, client, operator):
    normals = "normals?station=S20&element=temperature&period=2000-01"
    (before,) = client.get(f"/api/query/{normals}").json()["rows"]
    (report,) = home.rows(
        "query", "observations", "--station", "S20", "--period", "2000-01", "--element", "temperature"
    )
    change = {"station": "S20", "period": "2000-01", "element": "temperature", "reason": "Misread"}
    client.post("/api/corrections", json=change | {"value": report["value"] + 0.6}, headers=operator).raise_for_status()

    stale = client.get(f"/api/query/{normals}")
    assert stale.json()["rows"] == [before]
    assert stale.json()["stale"] == [stale.headers["Isopleth-Stale"]]
    assert stale.headers["Isopleth-Stale"].startswith("temperature normals: the temperature history")
    download = client.get(f"/download/{normals.replace('?', '.csv?')}")
    assert "normals-out-of-date.csv" in download.headers["Content-Disposition"]
    assert "out of date" in client.get("/station?station=S20&element=temperature").text
    assert "out of date" not in client.get("/station?station=S20&element=sunshine").text

    home("query", "normals", "--element", "temperature", "--station", "S20")
    fresh = client.get(f"/api/query/{normals}").json()
    assert fresh["stale"] == []
    assert fresh["rows"][0]["value"] == pytest.approx(before["value"] + 0.6 / 30, abs=0.006)


def test_a_changed_setting_is_followed_without_a_restart(home, client):
    home.configure(publisher="Servicio Meteorológico")
    assert "Servicio Meteorológico" in client.get("/stations").text


@pytest.mark.parametrize("period", ["1700-01-01..2190-12-31", "2001-05..2000-05", "1900-01-01..2020-12-31"])
def test_a_huge_or_empty_range_is_refused(client, period):
    for path in ("/api/query/flags?element=rainfall", "/api/estimate?element=rainfall&latitude=53.5&longitude=-8"):
        assert client.get(f"{path}&period={period}").status_code == 400


def test_a_search_of_many_stations_for_breaks_needs_a_token(home, client, operator, write):
    lines = [f"N{number},New {number},53.5,{-8 + number / 1000}" for number in range(61)]
    home("import", "stations", write("\n".join(["station_id,name,latitude,longitude", *lines])))
    question = "/api/query/breaks?element=pressure"
    assert client.get(question).json()["error"].startswith("That is 101 stations.")
    assert client.get(question, headers=operator).status_code == 200
