import random

import pytest

from isopleth.errors import InputError
from isopleth.readers.prose import MOST_CHARACTERS, paragraphs_of, read_paragraphs

PARAGRAPHS = ["A seca persistiu no Sertão, com açudes a 12% da capacidade.", "Não choveu em maio."]
WRAPPED = "A seca persistiu no Sertão,\ncom açudes a 12% da capacidade.\n\nNão choveu em maio.\n"


@pytest.mark.parametrize(
    "saved",
    [
        WRAPPED.encode(),
        WRAPPED.replace("\n", "\r\n").encode("utf-8-sig"),
        WRAPPED.replace("\n", " \r").encode("cp1252"),
        WRAPPED.encode("utf-16"),
        "\r\n".join(PARAGRAPHS).encode(),
        f"\n\n\t{PARAGRAPHS[0]}\n \n\n\t{PARAGRAPHS[1]}\n\n".encode(),
        WRAPPED.replace("ã", "a\N{COMBINING TILDE}").encode(),
    ],
)
def test_a_text_reads_the_same_however_it_was_saved(write, saved):
    assert read_paragraphs(write(saved), None, lambda _: None) == PARAGRAPHS


def test_the_items_of_a_list_stay_apart():
    assert paragraphs_of("Lowest\n- Tauá, 12\nmm\n- Crato\n\nEnd", "") == ["Lowest", "- Tauá, 12 mm", "- Crato", "End"]


@pytest.mark.parametrize(
    ("saved", "advice"),
    [
        (b"PK\x03\x04word/document.xml", "Save it as plain text"),
        (b"{\\rtf1 text}", "Save it as plain text"),
        (b"one\ntwo \x00 three", "line 2"),
        (b" \n", "--withdraw"),
        (b"a " * MOST_CHARACTERS, "Shorten it"),
        (b" " * 5 * MOST_CHARACTERS + b"end", "Shorten it"),
    ],
)
def test_what_is_no_short_text_is_refused(write, saved, advice):
    with pytest.raises(InputError, match=advice):
        read_paragraphs(write(saved), None, lambda _: None)


def test_no_word_is_ever_lost_and_reading_the_result_again_changes_nothing():
    chance = random.Random(1)
    for _ in range(500):
        text = "".join(chance.choices(["rain", "1.", "- ", ".", " ", "\n", "\r\n", "\t", "»", "<b>"], k=20))
        paragraphs = paragraphs_of(text, "")
        assert " ".join(paragraphs).split() == text.split()
        assert paragraphs_of("\n\n".join(paragraphs), "") == paragraphs
