"""The built-in catalogues are complete, and a home's own are read however they were saved."""

import codecs
import random
from pathlib import Path

import pytest

from isopleth.errors import InputError
from isopleth.home.catalogues import write_catalogue
from isopleth.home.languages import load_languages
from isopleth.language.dates import month_name
from isopleth.language.languages import BUILT_IN, writing_in
from isopleth.language.messages import gettext, ngettext
from isopleth.language.po_files import (
    FOLDER,
    TEMPLATE,
    english_of,
    key_of,
    parse_entries,
    placeholders,
    template_entries,
    texts_of,
    untranslated,
)
from isopleth.language.updating import as_text
from scripts.update_catalogues import template

OWN = 'msgid "Maps"\nmsgstr "Cartes détaillées"\n\nmsgid "edition {number}"\nmsgstr "n° {number}"\n'


def language_of(home, code, content=None):
    if content is not None:
        (home / "languages").mkdir(exist_ok=True)
        (home / f"languages/{code}.po").write_bytes(content if isinstance(content, bytes) else content.encode())
    (language,) = load_languages(home, [code], lambda _: None)
    return language


def test_the_list_of_messages_is_that_of_the_source():
    assert as_text(template()) == TEMPLATE.read_text(encoding="utf-8"), "run `make catalogues`"


@pytest.mark.parametrize("code", BUILT_IN[1:])
def test_a_built_in_catalogue_has_every_message_with_every_value(code):
    assert untranslated(language_of(Path("no-home"), code)) == []
    english = {key_of(entry).english for entry in template_entries()}
    path = FOLDER / f"{code}.po"
    for entry in parse_entries(path.read_text(encoding="utf-8"), path):
        if entry.id and not (entry.context or "").endswith("gender"):
            assert key_of(entry).english in english
            for text in texts_of(entry):
                assert placeholders(text) == placeholders(english_of(entry)[-1]), text


@pytest.mark.parametrize(
    "saved",
    [
        OWN.encode(),
        codecs.BOM_UTF8 + OWN.replace("\n", "\r\n").encode(),
        OWN.replace("\n", "\r").encode(),
        OWN.encode("utf-16"),
        OWN.encode("cp1252"),
        ('msgid ""\nmsgstr "Content-Type: text/plain; charset=CHARSET\\n"\n\n' + OWN.replace("\n", "  \n")).encode(),
        ('msgid ""\nmsgstr "Content-Type: text/plain; charset=ISO-8859-1\\n"\n\n' + OWN).encode(),
    ],
)
def test_a_wording_is_changed_by_one_file_however_it_was_saved(tmp_path, saved):
    with writing_in(language_of(tmp_path, "fr", saved)):
        said = [gettext("Maps"), gettext("edition {number}", number=2), gettext("Area")]
    assert said == ["Cartes détaillées", "n° 2", "Zone"]


def test_a_new_language_brings_its_own_plurals_and_takes_its_months_from_babel(tmp_path):
    path = write_catalogue(tmp_path, "pl", pytest.fail)
    empty = 'msgid_plural "{count} stations"\nmsgstr[0] ""\nmsgstr[1] ""\nmsgstr[2] ""'
    forms = ["{count} stacja", "{count} stacje", "{count} stacji"]
    assert empty in path.read_text()
    with writing_in(language_of(tmp_path, "pl", path.read_text().replace(empty, _filled(empty, forms)))):
        counted = [ngettext("{count} station", "{count} stations", count) for count in (1, 22, 25)]
        assert (counted, month_name(7)) == (["1 stacja", "22 stacje", "25 stacji"], "lipiec")


def _filled(entry, forms):
    for form in forms:
        entry = entry.replace('""', f'"{form}"', 1)
    return entry


def test_writing_the_catalogue_again_keeps_all_that_was_filled_in(tmp_path):
    names = '\n# The board\'s choice.\nmsgctxt "name"\nmsgid "Germany"\nmsgstr "Allemagne"\n'
    before = language_of(tmp_path, "fr", OWN + names).catalogues[0].translations
    text = write_catalogue(tmp_path, "fr", pytest.fail).read_text()
    assert language_of(tmp_path, "fr").catalogues[0].translations == before
    assert all(words in text for words in ("# The board's choice.", "Built in: Zone", "period is feminine"))
    assert write_catalogue(tmp_path, "fr", pytest.fail).read_text() == text


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ('\nmsgid "edition {number}"\nmsgstr "n° {numéro}"\n', "line 2"),
        ('msgid "edition {number}"\nmsgstr "n° {num}"\n', "has {num}, which the English lacks"),
        ('msgid "edition {number}"\nmsgstr "n° {number.real}"\n', "braces"),
        ('msgid "edition {number}"\nmsgstr "n° {number"\n', "braces"),
        ('msgid "Maps"\nCartes\n', "line 2"),
        ('msgid "Maps"\nmsgstr Cartes\n', "line 2"),
        ('msgid "Maps"\nmsgstr “Cartes”\n', "line 2"),
        ('msgid "Maps"\nmsgstr "Cartes\n', "line 2"),
        ('msgid "{count} a"\nmsgid_plural "{count} b"\nmsgstr[0] "c"\nmsgstr[1] ""\n', "plural forms is empty"),
        ('msgid ""\nmsgstr "Plural-Forms: nplurals=2; plural=n / 0;\\n"\n', "Plural-Forms"),
    ],
)
def test_a_faulty_catalogue_is_refused_with_its_line(tmp_path, content, fault):
    with pytest.raises(InputError, match=r"fr\.po") as refusal:
        language_of(tmp_path, "fr", content)
    assert fault in str(refusal.value)


def test_a_language_without_a_catalogue_is_refused(tmp_path):
    with pytest.raises(InputError, match="isopleth catalogue de"):
        language_of(tmp_path, "de")


def check_damaged_catalogue(seed, folder):
    """It is read or it is refused, and whatever is read can be written out."""
    chance = random.Random(seed)
    text = (FOLDER / "fr.po").read_text(encoding="utf-8")
    start = text.index('msgid "{count} late report"')
    letters = list(text[: text.index('msgctxt "month"')] + text[start : text.index('msgid "Normally {scarce}"')])
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(letters))
        letters[at : at + chance.choice([0, 1, 1, 12])] = chance.choice(
            ['"', "\\", "{", "}", "\n", "[9]", ":", "", "#"]
        )
    try:
        language = language_of(folder, "fr", "".join(letters))
    except InputError:
        return
    with writing_in(language):
        assert ngettext("{count} late report", "{count} late reports", seed)
        assert gettext("{title}: what changed", title="x")


def test_a_damaged_catalogue_is_read_or_refused(tmp_path):
    for seed in range(200):
        check_damaged_catalogue(seed, tmp_path)
