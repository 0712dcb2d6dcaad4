import csv
import html
import http.client
import io
import re

import pytest
import rasterio
from pytest import approx

from isopleth.queries.registry import QUESTIONS
from isopleth.web import guard
from isopleth.web.app import ROUTERS
from tests.support import ODD_NAMES

ROUTES = [route for router in ROUTERS for route in router.routes]
CHANGING = [route.path for route in ROUTES if route.methods - {"GET"} and route.path != "/login"]
CORRECTION = {"station": "S10", "period": "1990-01", "element": "rainfall", "action": "reject", "reason": "Leaking"}
VALUES = "station_id,year,month,element,value\n"


@pytest.fixture(scope="module")
def _server(slipped):
    with slipped.serving("--no-worker") as client:
        yield client


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def sign_in(client, token):
    """Gives the proof that the pages' forms carry."""
    return re.search(
        r'name="proof" value="(\w+)"', client.post("/login", data={"token": token}, follow_redirects=True).text
    )[1]


def raw_status(client, method, path, **headers):
    """As typed: httpx would tidy the path, and insist on sending the body."""
    connection = http.client.HTTPConnection(client.base_url.host, client.base_url.port, timeout=30)
    connection.request(method, path, headers={name.replace("_", "-"): value for name, value in headers.items()})
    status = connection.getresponse().status
    connection.close()
    return status


def test_every_changing_route_refuses_without_a_live_token(client, slipped):
    revoked = slipped("token", "add", "Gone").out.strip()
    assert client.post("/api/reruns", headers=bearer(revoked), json={}).status_code == 422
    slipped("token", "revoke", "Gone")
    assert len(CHANGING) == 19
    for path in CHANGING:
        for tried in ("", "guess", revoked):
            headers = bearer(tried) | {"Cookie": f"{guard.COOKIE}={tried}"} if tried else {}
            assert client.post(path, headers=headers, data=CORRECTION).status_code == 401, path
    assert client.post("/login", data={"token": revoked}).status_code == 401


def test_a_token_is_stored_only_as_a_hash(slipped, token):
    assert token not in str(slipped.sql("SELECT token::text FROM token"))
    assert token not in slipped("token", "list").out


def test_a_signed_in_browser_cannot_be_made_to_change_anything(client, token, slipped):
    proof, before = sign_in(client, token), slipped.sql("SELECT count(*) FROM observation")
    for path in CHANGING:
        assert client.post(path, data=CORRECTION).status_code == (401 if "api" in path else 403), path
    for elsewhere in ({"Origin": "http://elsewhere.example"}, {"Sec-Fetch-Site": "same-site"}):
        assert client.post("/corrections", data=CORRECTION | {"proof": proof}, headers=elsewhere).status_code == 403
    assert slipped.sql("SELECT count(*) FROM observation") == before
    assert client.post("/corrections", data=CORRECTION | {"proof": proof}).status_code == 303


def test_nothing_outside_the_published_folder_can_be_fetched(client, slipped):
    (slipped.home / "published/link.toml").symlink_to(slipped.home / "isopleth.toml")
    (slipped.home / "published/.draft").write_text("unfinished")
    settings = slipped.home / "isopleth.toml"
    for name in ("../isopleth.toml", "%2e%2e%2fisopleth.toml", settings, "link.toml", ".draft", "%00", "x" * 300):
        assert raw_status(client, "GET", f"/published/{name}") == 404, name
    assert raw_status(client, "GET", "/published/1986-04/edition-1/bulletin.pdf") == 200


def test_limits_refuse_before_the_work(client, token):
    for path, length in (("/api/uploads", 50_000_001), ("/api/corrections", 20_001)):
        assert raw_status(client, "POST", path, Content_Length=str(length), **bearer(token)) == 413
    assert client.get("/api/query/observations?page_size=1001").status_code == 422
    too_long = client.get("/api/estimate?period=1981-01..2020-12&element=rainfall&latitude=53.5&longitude=-8")
    assert "up to 120" in too_long.json()["error"]


def test_the_api_pages_through_the_command_lines_answer(client, slipped):
    pages = [
        client.get(f"/api/query/observations?station=S05&period=1990&page_size=15&page={n}").json() for n in (1, 2, 3)
    ]
    assert [page["has_more"] for page in pages] == [True, True, False]
    expected = slipped.rows("query", "observations", "--station", "S05", "--period", "1990")
    assert [row for page in pages for row in page["rows"]] == expected
    described = client.get("/openapi.json").json()["paths"]
    assert {"/api/query/{what}", "/health", "/metrics"} <= set(described)
    assert all(routes["post"]["security"] for routes in described.values() if "post" in routes)


def test_a_place_and_a_downloaded_grid_hold_the_truth(client, toyland):
    truth = approx(toyland.rainfall(-8.5, 1986, 4), rel=0.01)
    (row,) = client.get("/api/estimate?period=1986-04&element=rainfall&latitude=53.5&longitude=-8.5").json()["rows"]
    assert row["value"] == truth
    with rasterio.open(io.BytesIO(client.get("/grids/1986-04/rainfall.tif").content)) as grid:
        (x,), (y,) = rasterio.warp.transform("EPSG:4326", grid.crs, [-8.5], [53.5])
        assert grid.read(1)[grid.index(x, y)] == truth


def test_the_map_of_stations_gives_no_verdict_on_a_value_that_has_since_been_revised(client, slipped, write):
    def verdicts():
        page = client.get("/station-map?by=verdict").text
        return dict(re.findall(r'station=(S\d\d)[^>]*><circle class="dot dot-(\w+)', page))

    assert (verdicts()["S39"], verdicts()["S21"]) == ("rejected", "passed")
    slipped("import", "observations", write(f"{VALUES}S21,1986,4,rainfall,70\n"), "--revise", "--reason", "Reread")
    assert (verdicts()["S39"], verdicts()["S21"]) == ("rejected", "untested")


def test_a_downloaded_name_is_no_formula(client):
    rows = list(
        csv.DictReader(io.StringIO(client.get("/download/stations.csv?station=S39").content.decode("utf-8-sig")))
    )
    assert [row["name"] for row in rows] == [f"'{ODD_NAMES[0]}"]


def test_an_upload_is_all_or_nothing_and_bears_the_operators_name(client, token, slipped):
    def upload(text, **data):
        return client.post(
            "/api/uploads", headers=bearer(token), files={"file": ("../late.csv", VALUES + text)}, data=data
        )

    refused = upload("S01,2022,1,rainfall,80\nS02,2022,1,rainfall,wet\n")
    assert (refused.status_code, refused.json()["error"].startswith("late.csv")) == (400, True)
    assert slipped.rows("query", "observations", "--period", "2022") == []
    assert "1 new" in upload("S01,2022,1,rainfall,80\n").json()["report"][0]
    assert "reason" in upload("S01,2022,1,rainfall,81\n").json()["error"]
    assert upload("S01,2022,1,rainfall,81\n", reason="Reread").status_code == 200
    history = slipped.rows("query", "history", "--station", "S01", "--period", "2022-01")
    assert [(row["value"], row["author"]) for row in history] == [(80, ODD_NAMES[1]), (81, ODD_NAMES[1])]


def test_an_import_and_a_value_are_withdrawn_in_the_operators_name(client, token):
    def values():
        return [row["value"] for row in client.get("/api/query/observations?period=2023").json()["rows"]]

    file = ("wrong.csv", f"{VALUES}S01,2023,1,rainfall,800\nS02,2023,1,rainfall,700\n")
    assert "far out of scale" in client.post("/api/uploads", headers=bearer(token), files={"file": file}).text
    assert client.post(
        "/api/uploads", headers=bearer(token), files={"file": file}, data={"accept_unusual": "1"}
    ).is_success
    one = CORRECTION | {"station": "S01", "period": "2023-01", "action": "withdraw"}
    assert client.post("/api/corrections", headers=bearer(token), json=one).is_success
    wanted = {"change": client.get("/api/query/imports").json()["rows"][-1]["change"], "reason": "Tenths"}
    assert client.post("/api/withdrawals", headers=bearer(token), json=wanted | {"dry_run": True}).is_success
    assert values() == [700]
    assert client.post("/api/withdrawals", headers=bearer(token), json=wanted).is_success
    assert values() == []
    last = client.get("/api/query/imports").json()["rows"][-1]
    assert (last["source"], last["withdrawn"], last["withdrawn_by"]) == ("wrong.csv", True, ODD_NAMES[1])


def test_answers_follow_a_correction_at_once(client, token):
    def series():
        return client.get("/api/query/series?station=S20&period=2000-01&element=rainfall").json()["rows"][0]["value"]

    right = round(series()) + 2
    change = CORRECTION | {"station": "S20", "period": "2000-01", "action": "value", "value": right}
    assert client.post("/api/corrections", headers=bearer(token), json=change).is_success
    assert series() == right


def test_monitoring_sees_a_queued_rerun(client, token):
    assert client.post("/api/reruns", headers=bearer(token), json={"period": "1986-04", "reason": "Why not"}).is_success
    assert client.get("/health").json()["healthy"]
    assert 'isopleth_periods{state="queued"} 1\n' in client.get("/metrics").text


def test_every_link_leads_to_a_page(client):
    waiting, seen = ["/", "/map/1986-04?latitude=53.5&longitude=-8", "/areas?element=rainfall&of=April"], set()
    while waiting:
        response = client.get(path := waiting.pop(), follow_redirects=True)
        assert response.status_code == 200, path
        assert "<b>x</b>" not in response.text or "html" not in response.headers["content-type"]
        for link in map(html.unescape, re.findall(r'(?:href|src)="(/[^"]*)"', response.text)):
            if (kind := re.sub(r"=[^&]*", "", link)) not in seen:
                seen.add(kind)
                waiting.append(link)
    assert {f"/tables/{what}" for what in QUESTIONS} | {"/station?station", "/runs/1", "/map/1986-04"} <= seen


@pytest.mark.parametrize("text", ["nonsense", "-1", "9" * 30, "nan", "0000-01", "\0", *ODD_NAMES])
def test_nonsense_in_any_field_is_never_our_fault(client, token, text):
    sound = CORRECTION | {"product": "rainfall", "latitude": 53.5, "longitude": -8, "of": "April", "value": 50}
    fields = ("station", "period", "element", "county", "of", "near", "as_of", "latitude", "edition", "x", "verdict")
    pages = ("/stations", "/station", "/station-map", "/areas", "/review", "/value", "/map/1986-04", "/compare/1986-04")
    for path in (*pages, "/api/estimate", "/api/query/flags", "/download/sites.csv", "/grids/1986-04/rainfall.csv"):
        for field in fields:
            if field in sound or path.startswith(("/stations", "/api/query", "/map")):
                response = client.get(path, params=sound | {field: text}, follow_redirects=True)
                assert response.status_code < 500, (path, field)
    for field in ("station", "period", "element", "action", "value"):
        wanted = sound | {"action": "value", field: text}
        assert 400 <= client.post("/api/corrections", headers=bearer(token), json=wanted).status_code < 500, field
