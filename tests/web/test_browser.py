"""The pages in a real browser, from the real server and its worker."""

import re

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import ODD_NAMES


@pytest.fixture(scope="module")
def address(slipped):
    with slipped.serving() as client:
        yield str(client.base_url)


@pytest.fixture
def phone(page, address):
    """Fails the test if any page is wider than the phone, has an error, or asks another server for anything."""
    faults = []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith((address, "data:")) or faults.append(request.url))
    page.add_init_script(
        "addEventListener('load', () => document.documentElement.scrollWidth > 375 && console.error(location.href))"
    )
    page.goto(address)
    yield page
    assert faults == []


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()


def sign_in(page, token):
    follow(page, "Sign in")
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def test_a_tap_on_the_map_gives_the_value_there(phone, toyland):
    follow(phone, "Explore the maps")
    phone.get_by_label("Latitude").fill("53.4")
    phone.get_by_label("Longitude").fill("-8.3")
    phone.keyboard.press("Enter")
    expect(phone.locator("#place h2")).to_contain_text("West")
    value = float(re.match(r"\d+", phone.locator(".big").inner_text())[0])
    assert value == pytest.approx(toyland.rainfall(-8.3, 1986, 4), abs=1.5)
    assert phone.locator(".plot rect:not(.mark)").count() == 12

    phone.locator(".spot").scroll_into_view_if_needed()
    spot = phone.locator(".spot").bounding_box()
    with phone.expect_navigation():
        phone.mouse.click(spot["x"] + spot["width"] / 2, spot["y"] + spot["height"] / 2)
    tapped = [float(phone.get_by_label(name).input_value()) for name in ("Latitude", "Longitude")]
    assert tapped == pytest.approx([53.4, -8.3], abs=0.03)


@pytest.mark.parametrize(("number", "name"), list(enumerate(ODD_NAMES)))
def test_odd_names_are_found_and_shown_as_text(phone, number, name):
    follow(phone, "Stations")
    phone.get_by_label("Name or id").fill(name)
    with phone.expect_navigation():
        phone.keyboard.press("Enter")
    assert name in phone.locator("td.name").all_inner_texts()
    follow(phone, f"S{39 - number}")
    assert phone.locator("h1").inner_text() == f"{name} (S{39 - number})"


def test_from_a_rejected_value_through_its_correction_to_the_second_edition(phone, slipped, token, toyland):
    sign_in(phone, token)
    expect(phone.locator("h1")).to_have_text("Operations")
    follow(phone, "Review")
    follow(phone, ODD_NAMES[0])
    expect(phone.locator(".big")).to_contain_text("rejected")
    assert phone.get_by_role("region", name="Neighbours", exact=True).locator("tbody tr").count() == 8
    sketch = phone.get_by_role("group", name="The value among its neighbours")
    assert (sketch.locator(".dot-rejected").count(), sketch.locator(".dot-passed").count()) == (1, 8)

    right = round(toyland.rainfall(toyland.lonlat[39, 0], 1986, 4), 1)
    phone.get_by_label("Reason for the decision").fill("The decimal point slipped")
    phone.get_by_label("Right value").fill(str(right))
    phone.get_by_role("button", name="Correct").click()
    phone.get_by_label("Reason for the rerun").fill(ODD_NAMES[2])
    phone.get_by_role("button", name="Ask for a rerun").click()
    phone.get_by_role("link", name="What changed").click(timeout=180_000)
    expect(phone.get_by_role("region", name="Changes")).to_contain_text(str(right))
    phone.go_back()
    follow(phone, "Read edition 2")
    expect(phone.locator("main")).to_contain_text(f"The reason: {ODD_NAMES[2]}. It has 1 revised value.")

    revision = slipped.rows("query", "history", "--station", "S39", "--period", "1986-04", "--element", "rainfall")[-1]
    assert (revision["value"], revision["author"]) == (right, ODD_NAMES[1])
    assert slipped.rows("query", "runs")[-1]["author"] == ODD_NAMES[1]
    assert slipped.editions() == ["1986-04/1", "1986-04/2"]


def test_an_import_is_withdrawn_only_after_a_look_at_what_that_would_do(phone, slipped, token, write):
    slipped("import", "observations", write("station_id,year,month,rainfall\nS01,2022,1,800\n", "tenths.csv"))
    change = slipped.rows("query", "imports")[-1]["change"]
    sign_in(phone, token)
    follow(phone, "Imports, and how to withdraw one")
    follow(phone, str(change))
    phone.get_by_label("Reason for the withdrawal").fill(ODD_NAMES[1])
    phone.get_by_role("button", name="See what withdrawing it would do").click()
    expect(phone.get_by_role("status")).to_contain_text("Values now missing: 1.")
    assert slipped.rows("query", "observations", "--period", "2022") != []
    phone.get_by_role("button", name="Withdraw it").click()
    expect(phone.locator("main")).to_contain_text(f"{ODD_NAMES[1]} withdrew it")
    assert slipped.rows("query", "observations", "--period", "2022") == []


def test_an_upload_is_shown_and_its_headings_are_mapped_before_it_is_stored(phone, slipped, token, write):
    def press(name):
        with phone.expect_navigation():
            phone.get_by_role("button", name=name, exact=True).click()

    def stored():
        return [row["value"] for row in slipped.rows("query", "observations", "--period", "2023-05")]

    sign_in(phone, token)
    phone.get_by_label("File, up to").set_input_files(write("Station;Jaar;Month;<b>Neerslag</b>\nS01;2023;5;812\n"))
    press("Look it over")
    expect(phone.get_by_role("alert")).to_contain_text("cannot be imported yet")
    phone.get_by_label("Read Jaar as").select_option("year")
    phone.get_by_label("Read <b>Neerslag</b> as").select_option("rainfall")
    phone.get_by_label("The unusual values are true").check()
    press("Try again")
    expect(phone.get_by_role("main")).to_contain_text("as rainfall in mm (assumed)")

    phone.get_by_label("Units").fill("rainfall=tenths")
    phone.get_by_label("Keep these options as").fill("dutch")
    press("Import")
    expect(phone.get_by_role("status")).to_contain_text("You changed an option")
    expect(phone.get_by_role("region", name="Some values")).to_contain_text("81.2")
    assert stored() == []
    press("Import")
    expect(phone.locator("h1")).to_have_text("Imported")
    assert stored() == [81.2]
    assert (
        "1 unchanged"
        in slipped("import", "observations", write("Station;Jaar;Month;<b>Neerslag</b>\nS01;2023;5;812\n")).out
    )


def test_from_a_draft_through_a_comment_and_approval_to_the_published_page(phone, slipped, token, address):
    def press(name):
        with phone.expect_navigation():
            phone.get_by_role("button", name=name).click()

    def wait_for_link(name):
        phone.get_by_role("link", name=name).click(timeout=180_000)

    sign_in(phone, token)
    follow(phone, "Drafts")
    phone.get_by_label("Period").fill("1986-05")
    press("Make a draft")
    wait_for_link("Go to the draft")
    phone.get_by_label("Comment (English)").fill(f"Wet in the west. {ODD_NAMES[1]}\n\nDry in the east.")
    press("Save the comment")
    wait_for_link("Go to the draft")
    follow(phone, "English")
    expect(phone.get_by_role("status")).to_contain_text("has not been approved")
    read = phone.locator(".summary p, .comment p").all_inner_texts()
    assert read[-2:] == [f"Wet in the west. {ODD_NAMES[1]}", "Dry in the east."]
    for hidden in (phone.url, f"{address}/drafts/1986-05", f"{address}/drafts"):
        assert httpx.get(hidden, trust_env=False).status_code == 401
    for absent in ("published/1986-05/", "grids/1986-05/rainfall.csv", "map/1986-05"):
        assert httpx.get(f"{address}/{absent}", trust_env=False).status_code == 404

    phone.go_back()
    (row,) = slipped.rows("query", "observations", "--station", "S20", "--period", "1986-05", "--element", "rainfall")
    slipped("correct", "S20", "1986-05", "--element", "rainfall", "--value", row["value"] + 0.01, "--reason", "Reread")
    press("Approve and publish")
    expect(phone.get_by_role("alert")).to_contain_text("the rainfall reports for May 1986 changed")
    assert not (slipped.home / "published/1986-05").exists()
    press("Make a new draft")
    wait_for_link("Go to the draft")
    press("Approve and publish")
    wait_for_link("Read edition 1")
    assert phone.url == f"{address}/published/1986-05/edition-1/bulletin.html"
    assert phone.locator(".summary p, .comment p").all_inner_texts() == read
    expect(phone.locator("header")).to_contain_text(f"Approved by {ODD_NAMES[1]}")


def test_the_map_of_stations_is_laid_out_truly_and_leads_to_each_station(phone, address, toyland):
    phone.goto(f"{address}/station-map?period=1986-03")
    dots = phone.locator(".station-map > svg a")
    ids = [re.search("station=(S..)", dot.get_attribute("href"))[1] for dot in dots.all()]
    assert sorted(ids) == toyland.ids[1:]  # the first has closed
    circles = dots.locator("circle").all()
    drawn = np.array([[float(circle.get_attribute(name)) for name in ("cx", "cy")] for circle in circles])
    lonlat = toyland.lonlat[[toyland.ids.index(station) for station in ids]]
    assert np.corrcoef(drawn[:, 0], lonlat[:, 0])[0, 1] > 0.999
    assert np.corrcoef(drawn[:, 1], lonlat[:, 1])[0, 1] < -0.999
    colours = [circles[row].get_attribute("fill") for row in (lonlat[:, 0].argmin(), lonlat[:, 0].argmax())]
    assert colours[0] != colours[1]
    with phone.expect_navigation():
        circles[ids.index("S20")].click()
    expect(phone.locator("h1")).to_contain_text("(S20)")
