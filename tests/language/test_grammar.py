"""Numbers, dates, lists and whole sentences in each built-in language, against forms written out here."""

from pathlib import Path

import pytest

from isopleth.climate.ranks import Rank
from isopleth.editions import AreaMean, ProductGrid
from isopleth.elements import PRODUCTS
from isopleth.home.languages import load_languages
from isopleth.language.dates import period_title
from isopleth.language.grammar import listed, ordinal
from isopleth.language.languages import standard_code, writing_in
from isopleth.language.messages import gettext, ngettext
from isopleth.language.numbers import number, percentage, short_number, whole_number
from isopleth.notes import note
from isopleth.periods import parse_period
from isopleth.publish.context import Context
from tests.publish.figures import bulletin, grid, halves

region = pytest.fixture(scope="module")(halves)


def speaking(code, home=Path("no-home")):
    (language,) = load_languages(home, [code], pytest.fail)
    return writing_in(language)


def spaced(text):
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{NARROW NO-BREAK SPACE}", " ")


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("en", ["−2.5", "+0.3", "0.0", "1234.5", "12,345.7", "1,200", "6.5", "35%"]),
        ("fr", ["−2,5", "+0,3", "0,0", "1234,5", "12 345,7", "1 200", "6,5", "35 %"]),
        ("es", ["−2,5", "+0,3", "0,0", "1234,5", "12.345,7", "1.200", "6,5", "35 %"]),
        ("es-MX", ["−2.5", "+0.3", "0.0", "1234.5", "12,345.7", "1,200", "6.5", "35%"]),
        ("pt", ["−2,5", "+0,3", "0,0", "1234,5", "12.345,7", "1.200", "6,5", "35%"]),
    ],
)
def test_numbers_take_the_marks_of_the_language_and_the_country(code, expected):
    with speaking(code):
        written = [number(-2.5, 1), number(0.3, 1, signed=True), number(-0.04, 1), number(1234.5, 1)]
        written += [number(12345.67, 1), whole_number(1200), short_number(6.5), percentage(0.35)]
    assert list(map(spaced, written)) == expected


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("en", ["1 August 2019", "August 2019", "December 2018 to February 2019"]),
        ("fr", ["1er août 2019", "août 2019", "décembre 2018 à février 2019"]),
        ("es", ["1 de agosto de 2019", "agosto de 2019", "diciembre de 2018 a febrero de 2019"]),
        ("pt", ["1º de agosto de 2019", "agosto de 2019", "dezembro de 2018 a fevereiro de 2019"]),
    ],
)
def test_periods_are_named_in_the_language(code, expected):
    with speaking(code):
        assert [period_title(parse_period(text)) for text in ("2019-08-01", "2019-08", "2019-DJF")] == expected


@pytest.mark.parametrize(
    ("code", "items", "expected"),
    [
        ("en", ["a", "b", "c"], "a, b and c"),
        ("fr", ["a", "b", "c"], "a, b et c"),
        ("es", ["Arica", "Iquique"], "Arica e Iquique"),
        ("es", ["nieve", "hielo"], "nieve y hielo"),
        ("pt", ["{0}", "{1}", "{x}"], "{0}, {1} e {x}"),
    ],
)
def test_lists(code, items, expected):
    with speaking(code):
        assert listed(items) == expected


def test_ordinals_and_plurals():
    assert [ordinal(place) for place in (2, 11, 12, 21, 22, 23, 113)] == [
        *("second", "11th", "12th", "21st", "22nd", "23rd", "113th")
    ]
    with speaking("es"):
        assert [f"{ordinal(3)}", f"{ordinal(3):feminine}", f"{ordinal(21):feminine}"] == ["tercer", "tercera", "21.ª"]
    with speaking("fr"):
        counted = [ngettext("{count} station", "{count} stations", count) for count in (0, 1, 2)]
    assert counted == ["0 station", "1 station", "2 stations"]


def summary(region, element, period, rank, **options):
    departure = PRODUCTS["rainfall-percent" if element == "rainfall" else f"{element}-anomaly"]
    main = grid(region, departure.element)
    details = main.details | {"normal": note("normal", first_year=1991, last_year=2020).as_json()}
    areas = dict.fromkeys(region.area_names, AreaMean(64.0 if element == "rainfall" else -1.25, None))
    grids = [main, ProductGrid(departure, main.value, None, details, areas)]
    contexts = {departure.element: Context(ranks=dict.fromkeys(region.area_names, rank))}
    return spaced(bulletin(region, grids, contexts, period, **options)["summary"][0])


DRIEST = Rank(40, 1, False, 40, 1982, 2021, True)
THIRD_DRIEST = Rank(38, 3, False, 40, 1982, 2021, True)


@pytest.mark.parametrize(
    ("code", "period", "rank", "standing"),
    [
        ("fr", "2021-04", DRIEST, "C’est le mois d’avril le plus sec en 40 ans de mesures"),
        ("fr", "2021-JJA", DRIEST, "C’est l’été le plus sec en"),
        ("fr", "2021", DRIEST, "C’est l’année la plus sèche en"),
        ("fr", "2021", THIRD_DRIEST, "C’est la troisième année la plus sèche en"),
        ("fr", "2021-FMAM", THIRD_DRIEST, "C’est la troisième période février-mai la plus sèche en"),
        ("es", "2021-07", THIRD_DRIEST, "Fue el tercer mes de julio más seco en 40 años de registros"),
        ("es", "2021-MAM", THIRD_DRIEST, "Fue la tercera primavera más seca en"),
        ("pt", "2021-FMAM", DRIEST, "Foi o período de fevereiro a maio mais seco em 40 anos de dados"),
        ("pt", "2021-MAM", THIRD_DRIEST, "Foi a terceira primavera mais seca em"),
    ],
)
def test_articles_ordinals_and_adjectives_agree_with_the_time_of_year(region, code, period, rank, standing):
    with speaking(code):
        assert standing in summary(region, "rainfall", period, rank)


def test_a_whole_sentence(region):
    with speaking("fr"):
        assert summary(region, "temperature-min", "2021-10", THIRD_DRIEST) == (
            "La moyenne des températures minimales a été de 12,0 °C, soit 1,2 °C en dessous de la normale 1991–2020. "
            "C’est la troisième valeur la plus basse pour un mois d’octobre en 40 ans de mesures (1982–2021)."
        )


def test_a_seasons_own_name_is_declined_only_once_its_gender_is_known(region, tmp_path):
    named = {"season_name": "quadra chuvosa"}
    with speaking("pt"):
        assert "o período de fevereiro a maio mais seco" in summary(region, "rainfall", "2021-FMAM", DRIEST, **named)
    (tmp_path / "languages").mkdir()
    (tmp_path / "languages/pt.po").write_text('msgctxt "season, gender"\nmsgid "quadra chuvosa"\nmsgstr "feminine"\n')
    (tmp_path / "languages/en.po").write_text('msgctxt "season"\nmsgid "quadra chuvosa"\nmsgstr "rainy season"\n')
    with speaking("pt", tmp_path):
        assert "Foi a quadra chuvosa mais seca" in summary(region, "rainfall", "2021-FMAM", DRIEST, **named)
    with speaking("en", tmp_path):
        assert "the driest rainy season in" in summary(region, "rainfall", "2021-FMAM", DRIEST, **named)


def test_what_programs_read_is_english_in_any_language():
    reason = note("no-reports", element="rainfall", period="2021-04")
    with speaking("pt"):
        assert reason.in_words() == "não há dados de precipitação para abril de 2021"
        assert str(reason) == "no station reported rainfall for April 2021"
    assert gettext("Maps") == "Maps"


@pytest.mark.parametrize(("typed", "code"), [("PT_br", "pt-BR"), (" fr ", "fr"), ("zh-hans", "zh-Hans")])
def test_codes_are_spelled_in_one_way(typed, code):
    assert standard_code(typed) == code
