import csv
import io
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support import ODD_NAMES


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        yield browser.new_page(viewport={"width": 375, "height": 700}, offline=True)
        browser.close()


def test_a_reader_on_a_phone_gets_from_the_front_page_to_a_true_bulletin(cli, page, write, toyland):
    pressures = io.StringIO()
    csv.writer(pressures).writerows(
        [("station_id", "year", "month", "pressure"), ("S38", 1986, 4, 1012), ("S35", 1986, 4, 1010)]
    )
    cli("import", "observations", write(pressures.getvalue()))
    cli.set('    "sunshine-percent",\n', "")
    cli("run", "1986-04", "--method", "mclain")
    page.goto((cli.home / "published/index.html").as_uri())
    page.get_by_role("link", name="April 1986").click()
    page.wait_for_url("**/edition-1/bulletin.html")

    assert page.locator("h1").inner_text() == "Toyland, April 1986"
    percent = f"{100 * toyland.factor[5, 3]:.0f}"
    assert f"{percent}% of the 1991–2020 normal" in page.locator(".summary").inner_text()
    assert page.locator("tr.total td").nth(1).inner_text() == percent
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 1000)") == [True] * 7
    text = page.locator("main").inner_text()
    assert all(words in text for words in (ODD_NAMES[1], ODD_NAMES[4], "Data: <Toy> & $co$"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    for link in page.evaluate("[...document.links].map(link => link.getAttribute('href'))"):
        assert (cli.home / "published/1986-04/edition-1" / link).exists()
