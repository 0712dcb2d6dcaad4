import json

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader

from isopleth.language.grammar import ordinal
from tests.support import ODD_NAMES

VALUES = "station_id,year,month,element,value\n"
RAIN = ("--product", "rainfall", "--product", "rainfall-percent")


def edition(cli, period, number=1):
    return cli.home / f"published/{period}/edition-{number}"


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


def pdf_text(folder):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(folder / "bulletin.pdf").pages).split())


def standing(values, year, high, low):
    """The rank in words and as a table cell. Toyland's weather is the same everywhere, so its source gives it."""
    ours = values[year - 1981]
    place, word = min(((values > ours).sum() + 1, high), ((values < ours).sum() + 1, low), key=lambda pair: pair[0])
    is_joint = int((values == ours).sum()) > 1
    return "joint " * is_joint + (f"{ordinal(place)} {word}" if place > 1 else word), "=" * is_joint + str(place)


def test_a_reader_on_a_phone_gets_from_the_front_page_to_a_true_bulletin(cli, page, write, toyland):
    cli("import", "observations", write(f"{VALUES}S38,1986,4,pressure,1012\nS35,1986,4,pressure,1010\n"))
    cli.set('    "sunshine-percent",\n', "")
    cli("run", "1986-04", "--method", "mclain")
    page.context.set_offline(True)
    page.goto((cli.home / "published/index.html").as_uri())
    page.get_by_role("link", name="April 1986").click()
    page.wait_for_url("**/edition-1/bulletin.html")

    assert page.locator("h1").inner_text() == "Toyland, April 1986"
    rain, warmth = page.locator(".summary p").all_inner_texts()[:2]
    total, percent, rank = page.locator("#areas ~ div tr.total td").all_inner_texts()[:3]
    words, cell = standing((toyland.rainfall(-7.5, np.array(toyland.YEARS), 4)).round(), 1986, "wettest", "driest")
    assert (percent, rank) == (f"{100 * toyland.factor[5, 3]:.0f}", cell)
    assert " ".join(rain.split()) == (
        f"Rainfall was {total} mm, {percent}% of the 1991–2020 normal, "
        f"the {words} April in 41 years of record (1981–2021)."
    )
    assert f"{abs(toyland.anomaly[5, 3]):.1f}" in warmth
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 1000)") == [True] * (9 + 3 + 3)
    assert page.evaluate("[...document.images].every(image => image.src.startsWith('data:'))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    for link in page.evaluate("[...document.links].map(link => link.getAttribute('href'))"):
        assert page.locator(link).count() if link.startswith("#") else (edition(cli, "1986-04") / link).exists()
    for text in (" ".join(page.locator("main").inner_text().split()), pdf_text(edition(cli, "1986-04"))):
        for words in (ODD_NAMES[1], ODD_NAMES[4], "Data: <Toy> & $co$", " ".join(rain.split())):
            assert words in text
    size = PdfReader(edition(cli, "1986-04") / "bulletin.pdf").pages[0].mediabox
    assert (round(size.width / 72 * 25.4), round(size.height / 72 * 25.4)) == (210, 297)


def test_a_season_has_its_rank_and_its_new_records(cli, toyland, write):
    stations = list(zip(toyland.ids, toyland.lonlat[:, 0], strict=True))[1:]
    soaked = [
        f"{station},2022,{month},rainfall,{1.7 * toyland.annual_rainfall(longitude) * toyland.SHARES[month - 1]:.1f}\n"
        for station, longitude in stations
        for month in (6, 7, 8)
    ]
    cli("import", "observations", write(VALUES + "".join(soaked)))
    cli("run", "2022-JJA", *RAIN)
    text = pdf_text(edition(cli, "2022-JJA"))
    assert "170% of the 1991–2020 normal, the wettest summer in 42 years of record (1981–2022)" in text
    assert "39 new records for any summer" in text
    assert f"mm in {1981 + (toyland.factor * toyland.SHARES)[:, 5:8].sum(axis=1).argmax()}" in text


def test_a_short_archive_claims_no_rank(bare, write, toyland):
    rows = [f"{station},{year},4,rainfall,{year - 1930}\n" for station in toyland.ids for year in (1983, 1984, 1985)]
    bare("import", "observations", write(VALUES + "".join(rows)))
    bare("run", "1985-04", "--product", "rainfall")
    assert manifest(edition(bare, "1985-04"))["summary"] == ["Rainfall was 55\N{NO-BREAK SPACE}mm."]
    assert "rank" not in pdf_text(edition(bare, "1985-04")).lower()


def test_classes_stay_from_year_to_year_until_they_are_set(cli):
    def classes(period):
        cli("run", period, "--product", "rainfall", "--method", "mclain")
        return manifest(edition(cli, period))["products"]["rainfall"]["classes"]

    assert classes("1986-01") == classes("1987-01")
    cli.set("classes = {}", "classes = { rainfall = [25, 50, 100] }")
    assert classes("1986-07") == [25, 50, 100]
    cli.set("[25, 50, 100]", "[50, 25]")
    assert "maps.classes" in cli.refusal("run", "1986-08")


def test_the_publisher_chooses_name_logo_templates_and_style(cli):
    Image.new("RGB", (300, 100), "black").save(cli.home / "logo.png")
    cli.configure(publisher=ODD_NAMES[3], logo="logo.png", style="black-and-white")
    cli.configure(station_values=True, relief=True, hatching=True)
    cli("templates")
    for name, old, new in (("html", "About the data", "Small print"), ("typ", "About the data", "Fine print")):
        template = cli.home / f"templates/bulletin.{name}"
        template.write_text(template.read_text().replace(old, new))
    cli("run", "1986-04", "--product", "rainfall", "--method", "mclain")
    folder = edition(cli, "1986-04")
    assert all(words in (folder / "bulletin.html").read_text() for words in ("Small print", 'class="logo"'))
    assert all(words.upper() in pdf_text(folder).upper() for words in ("Fine print", ODD_NAMES[3]))
    pixels = np.asarray(Image.open(folder / "rainfall.png").convert("RGB"), int)
    assert np.ptp(pixels, axis=2).max() < 32
    labels = PdfReader(folder / "rainfall.pdf").pages[0].extract_text()
    assert "estimates in brackets" in labels
    assert ODD_NAMES[3] in labels


@pytest.mark.parametrize(
    ("name", "text"),
    [("templates/bulletin.html", "{% if %}"), ("templates/bulletin.typ", "#let"), ("logo.png", "not a picture")],
)
def test_a_broken_template_or_logo_is_named_and_publishes_nothing(cli, name, text):
    (cli.home / "templates").mkdir()
    (cli.home / name).write_text(text)
    if name == "logo.png":
        cli.configure(logo=name)
    assert name.split("/")[-1].removesuffix(".png") in cli.refusal("run", "1986-04", "--product", "rainfall")
    assert cli.editions() == []
