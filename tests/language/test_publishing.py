"""Editions in several languages, and in scripts that the house font lacks."""

import json
import re
import string
import warnings
from functools import partial
from html.parser import HTMLParser

import pytest
import shapely
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from pypdf import PdfReader

from isopleth.home.creation import RegionPlan, build_region
from isopleth.home.home import settings_of
from isopleth.language.po_files import english_of, template_entries
from isopleth.language.updating import as_text, updated
from isopleth.publish.basemap import Basemap
from isopleth.publish.classes import plain_classes
from isopleth.publish.figures import save_figure
from isopleth.publish.fonts import Fonts, drawing_with
from isopleth.publish.maps import Caption, draw_map
from isopleth.readers.options import ReadOptions
from tests.publish.test_bulletin import edition, manifest
from tests.support import ODD_NAMES, Cli, write_geojson

BENGALI = "ঢাকা"
_CYRILLIC = "абцдефгхийклмнопярстувшчыз"
_DISGUISE = str.maketrans(string.ascii_letters, _CYRILLIC + _CYRILLIC.upper())
# What no catalogue translates: the names of file formats, and Toyland's own names.
UNTRANSLATED = {"PNG", "PDF", "SVG", "CSV", "NetCDF", "GeoTIFF", "Isopleth", "English"}
NAMES = set(re.findall("[A-Za-z]+", " ".join([*ODD_NAMES, "Toyland West Mid East Isle Town S Data Toy co"])))


def write_pseudo_catalogue(home):
    """A language in which every letter is Cyrillic, so that any Latin one that is left was never translated."""

    def disguised(text):
        return "".join(part if part[:1] == "{" else part.translate(_DISGUISE) for part in re.split(r"({.*?})", text))

    entries = updated(None, template_entries(), "qaa")
    for entry in entries:
        if entry.id:
            texts = tuple(map(disguised, english_of(entry)))
            entry.string = texts if entry.pluralizable else texts[0]
    (home / "languages").mkdir(exist_ok=True)
    (home / "languages/qaa.po").write_text(as_text(entries), encoding="utf-8")


class ReadersWords(HTMLParser):
    """All that a page shows or reads aloud."""

    def __init__(self, page):
        super().__init__()
        self.texts = []
        self.feed(page)

    def handle_starttag(self, _, attributes):
        self.texts += [value for name, value in attributes if name in ("alt", "aria-label", "title", "placeholder")]

    def handle_data(self, data):
        if self.lasttag not in ("style", "code") and data.strip():
            self.texts.append(data)


def latin_words(texts):
    return set(re.findall("[A-Za-z]+", " ".join(texts))) - UNTRANSLATED - NAMES


def pdf_text(path):
    return " ".join(page.extract_text() for page in PdfReader(path).pages)


@pytest.mark.slow
def test_no_published_file_has_a_word_that_cannot_be_translated(cli, monkeypatch, write, toyland):
    on_pictures = []

    def recording(figure, *arguments, save=Figure.savefig, **options):
        save(figure, *arguments, **options)
        on_pictures.extend(text.get_text() for text in figure.findobj(Text) if text.get_visible())

    monkeypatch.setattr(Figure, "savefig", recording)
    write_pseudo_catalogue(cli.home)
    cli.configure(languages=["qaa"], station_values=True, hatching=True)
    cli("correct", "S38", "2021-04", "--element", "rainfall", "--value", 900, "--reason", "1")
    cli("run", "2021-04")
    cli("correct", "S20", "2021-04", "--element", "temperature", "--value", 9, "--reason", "2")
    cli("rerun", "2021-04", "--reason", "3", "--set", "relief=true", "--draft", *("--product", "temperature"))
    cli("comment", "2021-04", "--file", write("Дождь.", "comment.txt"))
    drafted = [ReadersWords(path.read_text()).texts for path in cli.home.glob("drafts/*/*/*.html")]
    cli("approve", "2021-04", "--by", "Ольга")
    tenths = [f"{name},2022,1,rainfall,{10 * toyland.rainfall(-8, 2021, 1):.0f}\n" for name in toyland.ids[1:]]
    cli("import", "observations", write("station_id,year,month,element,value\n" + "".join(tenths)), "--accept-unusual")
    for period in ("2022-01", "2021-FMAM"):
        cli("run", period, "--product", "rainfall", "--product", "rainfall-percent")

    assert len(drafted) == 1
    assert latin_words(drafted[0]) == set()
    assert len(on_pictures) > 500
    assert latin_words(on_pictures) == set()
    files = [path for path in (cli.home / "published").rglob("*") if path.is_file()]
    assert {path.suffix for path in files} <= {".html", ".pdf", ".png", ".svg", ".json", ".csv"}
    for path in files:
        if path.suffix in (".html", ".pdf"):
            texts = ReadersWords(path.read_text()).texts if path.suffix == ".html" else [pdf_text(path)]
            assert re.search(f"[{_CYRILLIC}]", " ".join(texts)), path
            assert latin_words(texts) == set(), path


def test_one_edition_carries_two_languages_and_programs_read_the_same(cli):
    cli.configure(languages=["pt", "en"], products=["rainfall"], method="mclain")
    cli("run", "1986-04")
    folder = edition(cli, "1986-04")
    described = manifest(folder)
    assert {"bulletin.en.html", "bulletin.en.pdf", "rainfall.png", "rainfall.en.png"} <= set(described["checksums"])
    assert described["summary"] == described["summaries"]["en"]
    assert described["summary"][0].startswith("Rainfall was")
    assert described["summaries"]["pt"][0].startswith("A precipitação foi de")
    assert "Toyland, abril de 1986" in pdf_text(folder / "bulletin.pdf")
    assert "Toyland, April 1986" in pdf_text(folder / "bulletin.en.pdf")
    assert "Precipitação acumulada" in pdf_text(folder / "rainfall.pdf")
    for page in (cli.home / "published").rglob("*.html"):
        text = page.read_text()
        assert f'<html lang="{"en" if ".en." in page.name else "pt"}"' in text
        for link in re.findall(r'href="(?!data:|#)([^"]+)"', text):
            assert (page.parent / link).is_file(), (page, link)
    assert "bulletin.en.html" in (cli.home / "published/1986-04/index.en.html").read_text()
    assert cli.rows("query", "areas", "--period", "1986-04")[0]["product"] == "rainfall"

    cli.configure(languages=["en"])
    assert "languages" in json.dumps(cli.rows("query", "stale"))


def test_init_takes_languages_and_starts_a_catalogue_for_one_that_is_not_built_in(toyland, new_database, tmp_path):
    cli = Cli(tmp_path / "home", new_database())
    assert "a language's code" in cli("init", *toyland.init_options, "--language", "French", status=2).err
    assert "de.po" in cli("init", *toyland.init_options, "--language", "pt_br", "--language", "de").err
    assert settings_of(cli.home).publishing.languages == ["pt-BR", "de"]
    assert [path.name for path in (cli.home / "languages").iterdir()] == ["de.po"]


def write_font(path, letters):
    """A font in which each letter is a square."""
    pen = TTGlyphPen(None)
    pen.moveTo((100, 0))
    for corner in ((100, 700), (700, 700), (700, 0)):
        pen.lineTo(corner)
    pen.closePath()
    square = pen.glyph()
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap(dict.fromkeys(map(ord, letters), "square"))
    font.setupGlyf({".notdef": square, "square": square})
    font.setupHorizontalMetrics({".notdef": (800, 100), "square": (800, 100)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Squares", "styleName": "Regular", "psName": "Squares"})
    font.setupOS2(usWeightClass=400, fsType=0)
    font.setupPost()
    path.parent.mkdir(exist_ok=True)
    font.save(path)


def fonts_in(path):
    pages = PdfReader(path).pages
    return " ".join(str(font["/BaseFont"]) for page in pages for font in page["/Resources"]["/Font"].values())


@pytest.fixture
def _no_fonts_installed(monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)


@pytest.mark.usefixtures("_no_fonts_installed")
def test_a_script_without_a_font_is_told_with_the_font_to_install(tmp_path):
    def draw():
        figure = Figure()
        figure.text(0, 0, f"{BENGALI} 北京 Ceará Москва")
        return figure

    fonts = Fonts(tmp_path)
    with drawing_with(fonts), warnings.catch_warnings(action="error"):
        save_figure(draw, [tmp_path / "map.png"])
    assert re.search("Noto Sans Bengali .* for 'কঢা'; Noto Sans CJK .* for '京北'", fonts.advice())


@pytest.mark.slow
@pytest.mark.usefixtures("_no_fonts_installed")
def test_a_font_in_the_home_serves_the_maps_and_the_pdf(cli):
    cli.configure(publisher=BENGALI, products=["rainfall"], method="mclain")
    assert "Install Noto Sans Bengali" in cli("run", "1986-04").err
    write_font(cli.home / "templates/squares.ttf", BENGALI + "◌")
    assert "font" not in cli("run", "1986-05").err
    for name in ("bulletin.pdf", "rainfall.pdf"):
        assert "Squares" in fonts_in(edition(cli, "1986-05") / name)


def test_a_countys_name_is_not_set_in_italics_that_its_script_lacks(tmp_path):
    outlines = {"الجزائر": shapely.box(2, 35, 3, 36), "Oran": shapely.box(1, 35, 2, 36)}
    plan = RegionPlan(write_geojson(tmp_path / "counties.geojson", outlines), resolution_km=10)
    region = build_region(plan, ReadOptions())
    values = region.as_raster(region.cells.latitude)
    page = partial(draw_map, Basemap(region), values, plain_classes(values), Caption("A", "B", "C", []))
    texts = save_figure(page, []).findobj(Text)
    styles = {text.get_text(): text.get_style() for text in texts if text.get_text() in outlines}
    assert styles == {"الجزائر": "normal", "Oran": "italic"}
