"""The pages in a home's languages."""

import html
import re

import pytest

from isopleth.ingest.sources import current_user
from isopleth.queries.registry import QUESTIONS
from tests.language.test_publishing import ReadersWords, latin_words, write_pseudo_catalogue

pytestmark = pytest.mark.slow
# Columns that hold a user's own words, a file's name, a time, a code for programs, or the command line's report.
_UNTRANSLATED_CELLS = re.compile(
    r'<td class="(author|source|sha256|method|\w+_at|reasons?|stale_reason|suspicion|fault|detail|options)">.*?</td>'
)
_NOT_MESSAGES = {"Fran", "ais", "T", "Z", "UTC"}  # the link to Français, and the letters in a time


@pytest.fixture(scope="module")
def home(_templates, new_database, tmp_path_factory):
    cli = _templates[1].copy(tmp_path_factory.mktemp("languages") / "home", new_database)
    write_pseudo_catalogue(cli.home)
    cli.configure(products=["rainfall"], languages=["qaa", "fr"])
    cli("correct", "S39", "1986-04", "--element", "rainfall", "--value", 900, "--reason", "1")
    cli("run", "1986-04")
    cli("correct", "S20", "1986-04", "--element", "rainfall", "--value", 70, "--reason", "2")
    cli("rerun", "1986-04", "--reason", "3")
    return cli


@pytest.fixture(scope="module")
def _server(home):
    with home.serving("--no-worker") as client:
        yield client


def test_no_page_has_a_word_that_cannot_be_translated(client):
    waiting = ["/", "/nowhere", "/map/1986-04?latitude=53.5&longitude=-8", "/areas?element=rainfall&of=April"]
    waiting += [f"/tables/{what}?station=S20&element=rainfall" for what in QUESTIONS]
    seen = set()
    untranslated = {}
    while waiting:
        response = client.get(path := waiting.pop(), follow_redirects=True)
        if "html" in response.headers["content-type"]:
            # Seasons go by their letters, and methods by the names that the settings give them.
            page = re.sub(r'(?s)<option value="[A-Z]+".*?</option>|name="method".*?</select>', ">", response.text)
            if words := latin_words(ReadersWords(_UNTRANSLATED_CELLS.sub("", page)).texts) - _NOT_MESSAGES:
                untranslated[path] = words
            for link in map(html.unescape, re.findall(r'href="(/[^"]*)"', page)):
                if (kind := re.sub(r"=[^&]*", "", link)) not in seen and not link.startswith(("/download", "/grids")):
                    seen.add(kind)
                    waiting.append(link)
    assert {"/station-map", "/review", "/value?station&period&element", "/compare/1986-04"} <= seen
    assert untranslated.pop("/import?change=2") == {"observations", "csv", current_user()}  # a file and its importer
    assert not untranslated, str(untranslated)


def test_a_page_follows_the_browser_until_the_reader_chooses(client):
    def language(path="/", wanted=""):
        return re.search('<html lang="(.*?)"', client.get(path, headers={"Accept-Language": wanted}).text)[1]

    assert [language(wanted=each) for each in ("", "de, fr-CA;q=0.5", "fr;q=0", "fr;q=x,,;")] == [
        *("qaa", "fr", "qaa", "qaa")
    ]
    assert [language("/stations?language=fr"), language(wanted="qaa"), language("/?language=xx")] == ["fr"] * 3
    front = client.get("/").text
    assert all(words in front for words in ("Le cumul de précipitations a été de", "edition-2/rainfall.fr.png"))
    assert "edition-2/rainfall.fr.png" in client.get("/map/1986-04").text
    assert "station_id,name" in client.get("/download/stations.csv").text
    assert b"Analysed by MISH" in client.get("/grids/1986-04/rainfall.nc").content


def test_a_new_wording_shows_at_once_and_a_faulty_one_takes_no_page_down(client, home):
    own = home.home / "languages/fr.po"
    own.write_text('msgid "Tables"\nmsgstr "<b>Données</b>"\n')
    assert "&lt;b&gt;Données" in client.get("/?language=fr").text
    own.write_text('msgid "Tables"\nmsgstr Données\n')
    assert "Tableaux" in client.get("/?language=fr").text
    own.unlink()


def test_a_value_is_typed_with_a_decimal_comma_where_the_page_writes_one(client, home):
    token = home("token", "add", "Awa").out.strip()
    page = client.post("/login?language=fr", data={"token": token}, follow_redirects=True).text
    form = {"station": "S10", "period": "1990-01", "element": "rainfall", "action": "value", "reason": "4"}
    form["proof"] = re.search(r'name="proof" value="(\w+)"', page)[1]
    assert "milliers" in client.post("/corrections?language=fr", data=form | {"value": "1.204"}).text
    assert client.post("/corrections?language=fr", data=form | {"value": "120,4"}).status_code == 303
    (row,) = home.rows("query", "observations", "--station", "S10", "--period", "1990-01", "--element", "rainfall")
    assert row["value"] == 120.4
