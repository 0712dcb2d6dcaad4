"""Breaks on the station's page and in the API, from the real server."""

import re

import pytest
from playwright.sync_api import expect

from tests.breaks.stepland import HEAT, LONER, MOVED, SHORT, WHY, breaks_at, states
from tests.language.test_publishing import ReadersWords, latin_words, write_pseudo_catalogue
from tests.support import ODD_NAMES

pytestmark = pytest.mark.slow
RULING = {"station": "S10", "element": "temperature", "action": "reject", "month": "2001-05", "reason": "Real"}


def test_the_pages_and_the_api_build_nothing_and_say_so(home):
    bearer = {"Authorization": f"Bearer {home('token', 'add', 'Mere').out.strip()}"}
    with home.serving("--no-worker") as client:

        def page_of(station, element="temperature"):
            return client.get("/station", params={"station": station, "element": element}).text

        def post(**changed):
            return client.post("/api/break-rulings", headers=bearer, json=RULING | changed)

        assert "has not been homogenised" in page_of("S10", "rainfall")
        assert client.get("/api/query/adjustments?element=rainfall").status_code == 404
        assert client.get("/api/query/breaks?station=S10&element=rainfall").json()["rows"][0]["year"] == 2004
        assert "its record is too short" in page_of(SHORT)
        assert "its record is too short" in page_of("S39")  # which has none
        assert "too few neighbours" in page_of(LONER)
        assert "No break was found" in page_of("S03")
        assert "Change of site: 2005-01" in page_of(MOVED)
        assert "/break-rulings" not in page_of("S10")
        assert client.get("/api/query/adjustments").json()["rows"] == home.rows("query", "adjustments")

        for field in (*RULING, "to", "seen"):
            for text in ("", "\0") if field == "reason" else ("nonsense", "\0", "0000-01", *ODD_NAMES):
                assert 400 <= post(**{field: text}).status_code < 500, (field, text)
        assert "Rejected the break" in post().json()["result"]
        (ruling,) = client.get("/api/query/break-rulings").json()["rows"]
        assert (ruling["author"], ruling["state"]) == ("Mere", "pending")
        assert "since you saw it" in post(action="undo", seen=ruling["change"] - 1).json()["error"]
        assert "a new ruling on a break" in page_of("S10")
        assert "a new ruling on a break" in client.get("/api/query/adjustments").json()["stale"][0]
        assert len(home.rows("query", "homogenisations")) == 1
        home("homogenise", *HEAT)
        assert "Rejected break: 2001-05" in page_of("S10")


def test_the_section_has_no_word_that_cannot_be_translated(home):
    home("break", "move", "S10", "2001-05", "--to", "2001-08", *HEAT, "--reason", "1")
    write_pseudo_catalogue(home.home)
    home.configure(languages=["qaa"])
    token = home("token", "add", "2").out.strip()
    paths = [f"/station?station={station}&element=temperature" for station in ("S10", MOVED, SHORT, LONER)]
    with home.serving("--no-worker") as client:
        client.post("/login", data={"token": token})
        for path in (*paths, "/tables/adjustments", "/tables/homogeneity", "/tables/break-rulings", "/tables/breaks"):
            page = re.sub(r'<td class="(author|recorded_at)">.*?</td>', "", client.get(path).text)
            page = re.sub(r'<option value="[A-Z]+".*?</option>', "", page)  # seasons go by their letters
            assert not latin_words(ReadersWords(page).texts), path


def test_an_operator_rules_in_a_browser(home, page):
    def send(button, **fields):
        form = page.get_by_role("form", name=button)
        form.get_by_label("Reason for the decision").fill(WHY[1])
        for name, text in fields.items():
            field = form.locator(f"[name={name}]")
            field.fill(text) if field.get_attribute("placeholder") else field.select_option(text)
        with page.expect_navigation():
            form.get_by_role("button").click()

    token = home("token", "add", "Mere").out.strip()
    with home.serving("--no-worker") as client:
        page.goto(f"{client.base_url}/login")
        page.get_by_label("Token").fill(token)
        with page.expect_navigation():
            page.keyboard.press("Enter")
        address = f"{client.base_url}/station?station=S12&element=temperature"
        page.goto(address)
        assert page.locator("circle.raw").count() == page.locator("circle.difference").count() == 30
        assert page.locator("line.level").count() == 2

        send("Add a break", month="1997-03")
        expect(page.get_by_role("status")).to_contain_text("The ruling is stored")
        send("Move the break", month="2010-09", to="2011-02")
        assert breaks_at(home, "S12") == {"1997-03": "added", "2011-02": "moved"}
        send("Undo the ruling", month="1997-03")
        send("Reject the break", month="2011-02")
        assert page.locator("td.reason").all_inner_texts() == [WHY[1]] * 4
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert breaks_at(home, "S12") == {}

        home("break", "add", "S12", "2000-01", *HEAT, *WHY)
        send("Undo the ruling", month="2010-09")
        expect(page.locator(".notice")).to_contain_text("since you saw it")
        assert states(home) == ["undone", "replaced", "in effect", "in effect", "pending"]
