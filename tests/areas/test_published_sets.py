import csv
import html
import re
import shutil

import pytest
import shapely
from pytest import approx

from tests.areas.outlines import CATCHMENTS, TWINS, figures, import_set
from tests.support import ODD_NAMES, wait_until

STRIPS = {f"Strip {n}": shapely.box(-9 + n / 30, 53, -9 + (n + 1) / 30, 54) for n in range(60)}


def tables_in(path):
    """Each table of areas on a page, as its rows of text by their first cell."""
    tables = []
    for body in re.findall(r'(?s)<table class="areas">.*?<tbody>(.*?)</tbody>', path.read_text()):
        rows = [re.findall(r"<t[hd] [^>]*>(.*?)</t[hd]>", row) for row in body.split("</tr>")[:-1]]
        tables.append({html.unescape(name): cells for name, *cells in rows})
    return tables


def test_an_unknown_set_in_the_settings_stops_a_run_at_once(published):
    import_set(published, "catchments", CATCHMENTS)
    published.configure(area_sets=["catchmnets"])
    refusal = published.refusal("run", "2021-06")
    assert "publishing.area_sets" in refusal
    assert "Did you mean 'catchments'?" in refusal
    assert len(published.rows("query", "runs")) == 1


@pytest.mark.slow
def test_a_bulletin_prints_its_sets_as_they_stood(published):
    import_set(published, "catchments", CATCHMENTS | TWINS)
    import_set(published, "thin strips", STRIPS)
    published.configure(area_sets=["catchments", "thin strips"], products=["rainfall", "rainfall-percent"])
    published("run", "2021-05")
    folder = published.home / "published/2021-05/edition-2"
    counties, catchments, strips = printed = tables_in(folder / "bulletin.html")
    assert list(counties) == ["Smallholm", "East", "West"]
    assert list(catchments) == [
        "Smallholm",
        f"{ODD_NAMES[0]}*",
        "Border (25% inside)",
        "East",
        "Écluse",
        "Ridge",
        "West",
    ]
    assert {name: catchments[name] for name in counties} == counties
    assert "1 area lies outside the region" in (folder / "bulletin.html").read_text()
    assert f"\n'{ODD_NAMES[0]}," in (folder / "areas-catchments.csv").read_text()

    assert (
        "a selection from 60 areas. It has the 10 highest and the 10 lowest" in (folder / "bulletin.html").read_text()
    )
    (whole,) = tables_in(folder / "areas-thin-strips.html")
    assert (len(strips), len(whole)) == (21, 61)
    assert {name: whole[name] for name in strips} == strips
    with (folder / "areas-thin-strips.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["product"] == "rainfall-percent"][1:]
    percentages = {row["area"]: float(row["value"]) for row in rows}
    asked = figures(published, "--set", "thin strips", "--product", "rainfall-percent")
    assert percentages == approx({area: row["value"] for (area, _), row in asked.items()}, abs=0.006)
    ordered = sorted(percentages.values(), reverse=True)
    assert [percentages[name.rstrip("*")] for name in list(strips)[1:]] == ordered[:10] + ordered[-10:]

    import_set(published, "catchments", TWINS)
    (stale,) = [row for row in published.rows("query", "stale") if row["what"] == "edition"]
    assert stale["reason"] == "the set of areas catchments was revised or withdrawn"
    published.withdraw(published.last_import())
    shutil.rmtree(folder)
    assert "edition-2" in published("run", "2021-05").out
    assert tables_in(folder / "bulletin.html") == printed


@pytest.mark.slow
def test_the_web_gives_a_set_once_the_worker_has_built_it(published, page):
    import_set(published, "strips", STRIPS | {ODD_NAMES[1]: CATCHMENTS["Border"]})
    question = "/api/query/areas?set=strips&product=rainfall"
    with published.serving("--no-worker") as client:
        assert "Not ready yet" in client.get(question).json()["error"]
        assert "Not ready yet" in client.get("/areas?set=strips&element=rainfall&of=May").text
        assert client.get("/areas?set=nonsense").status_code == 400
    with published.serving() as client:
        wait_until(lambda: client.get(question).is_success)
        assert client.get(question).json()["rows"] == published.rows(
            "query", "areas", "--set", "strips", "--product", "rainfall"
        )
        published.rerun("2021-05")
        wait_until(lambda: client.get(question).json()["rows"][0]["edition"] == 2)
        page.goto(f"{client.base_url}/areas?element=rainfall&of=May")
        page.get_by_role("link", name="strips").click()
        assert page.locator("tbody tr").count() == 50
        page.get_by_role("link", name="Next page").click()
        assert page.locator("tbody tr").count() == 11
        page.go_back()
        page.get_by_role("link", name=ODD_NAMES[1]).click()
        assert "Only 25% of this area is inside" in page.inner_text("main")
        assert page.locator("svg rect").count() == 12
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
