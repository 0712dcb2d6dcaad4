"""From a draft, through a comment, to its approval."""

import json
import shutil
import sys

import pytest

from tests.publish.test_bulletin import edition, manifest, pdf_text
from tests.support import ODD_NAMES

COMMENT = f"Wet in the west. {ODD_NAMES[1]} *bold* _x_\n\n{ODD_NAMES[3]} {ODD_NAMES[2]} {{number}} {{{{ 7 * 7 }}}}\n"
WORK = ("worker", "--once", "--now", "2021-12-05")


@pytest.fixture
def service(service):
    service.configure(method="mclain")
    return service


def draft(cli, number, period="2021-11"):
    return cli.home / f"drafts/{period}/draft-{number}"


def correct(cli, period, station="S20"):
    (row,) = cli.rows("query", "observations", "--station", station, "--period", period, "--element", "rainfall")
    cli("correct", station, period, "--element", "rainfall", "--value", round(row["value"]) + 3, "--reason", "Reread")


def test_a_draft_is_hidden_until_it_is_approved_and_is_then_published_as_it_was_read(service, write):
    assert "isopleth approve 2021-11 --draft 1" in service("run", "2021-11", "--draft").out
    assert "has not been approved" in pdf_text(draft(service, 1))
    assert "made draft 2" in service("comment", "2021-11", "--file", write(COMMENT, "comment.txt")).out
    assert not draft(service, 1).exists()
    assert list((service.home / "published").iterdir()) == []
    assert service.sql("SELECT * FROM grid") == service.sql("SELECT * FROM area_mean") == []
    assert [row["state"] for row in service.rows("status", "--now", "2021-12-05")["periods"]] == ["draft"]
    assert "Read draft 2 first" in service.refusal("approve", "2021-11", "--draft", 1)

    read = manifest(draft(service, 2))
    service("approve", "2021-11", "--by", ODD_NAMES[4])
    folder = edition(service, "2021-11")
    published = manifest(folder)
    assert (published["summary"], published["products"]) == (read["summary"], read["products"])
    assert (published["approved_by"], published["draft"]) == (ODD_NAMES[4], None)
    in_pdf = pdf_text(folder)
    assert all(words in in_pdf for words in (f"Approved by {ODD_NAMES[4]}", *COMMENT.split()))
    assert "draft" not in in_pdf.lower()
    page = (folder / "bulletin.html").read_text()
    assert "<p>Wet in the west. &lt;b&gt;x&lt;/b&gt; *bold* _x_</p>" in page
    assert not (service.home / "drafts/2021-11").exists()
    assert "No draft" in service.refusal("approve", "2021-11")
    assert "nothing to do" in service("run", "2021-11", "--draft").out

    shutil.rmtree(folder)
    service("run", "2021-11")
    assert pdf_text(folder) == in_pdf


def test_approval_stops_if_a_report_changed_and_a_comment_does_not_hide_that(service, write):
    service("run", "2021-11", "--draft")
    correct(service, "2021-11")
    assert "Make a new draft" in service("comment", "2021-11", "--file", write("Wet.", "comment.txt")).err
    refusal = service.refusal("approve", "2021-11")
    assert "the rainfall reports for November 2021 changed" in refusal
    assert service.editions() == []
    assert service.rows("status", "--now", "2021-12-05")["healthy"]
    service("discard", "2021-11")
    assert "No draft" in service.refusal("approve", "2021-11")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda cli: cli.configure(publisher="Someone else"), "publisher"),
        (lambda cli: cli("catalogue", "en"), "a catalogue"),
        (lambda cli: (draft(cli, 1) / "bulletin.html").write_text("Edited"), "its files were edited"),
        (lambda cli: correct(cli, "2001-11"), "history"),
    ],
)
def test_approval_stops_for_whatever_would_change_the_bulletin(service, change, said):
    service("run", "2021-11", "--draft")
    change(service)
    assert said in service.refusal("approve", "2021-11")
    assert service.editions() == []


@pytest.mark.slow
def test_approval_goes_on_past_other_months_reports_unless_they_change_a_rank(service, write, toyland):
    def report(period, factor):
        rows = [
            f"{station},{period.replace('-', ',')},rainfall,{toyland.rainfall(lon, 2021, 11) * factor:.1f}\n"
            for station, lon in zip(toyland.ids[1:], toyland.lonlat[1:, 0], strict=True)
        ]
        service("import", "observations", write("station_id,year,month,element,value\n" + "".join(rows)))

    service("run", "2021-11", "--draft")
    report("2022-11", 1.1)
    assert "Nothing was published" in service.refusal("approve", "2021-11")
    service("run", "2021-11", "--draft")
    report("2022-12", 1.2)
    service("approve", "2021-11")
    assert service.editions() == ["2021-11/1"]


@pytest.mark.slow
def test_the_worker_drafts_and_tells_and_a_later_edition_says_whose_comment_it_carries(service, write, tmp_path):
    told = tmp_path / "told"
    tell = [sys.executable, "-c", f"import sys; open({str(told)!r}, 'a').write(sys.stdin.read() + '\\n')"]
    service.configure(approval=True, command=tell)
    service("run", "2021-11", "--grids-only")
    service("comment", "2021-11", "--file", write("Wet.", "comment.txt"))
    service(*WORK)
    service(*WORK)
    assert service.editions() == []
    assert "Draft 1. Provisional edition 2" in pdf_text(draft(service, 1))
    service("approve", "2021-11", "--by", "Ana")

    correct(service, "2021-11")
    service("worker", "--once", "--now", "2021-12-21")
    assert service.editions() == ["2021-11/2"]
    assert "Wet. This was written for edition 2." in pdf_text(draft(service, 2))
    service("comment", "2021-11", "--withdraw")
    service("approve", "2021-11", "--by", "Ana")
    assert "Final edition 3" in pdf_text(edition(service, "2021-11", 3))
    assert "Wet." not in pdf_text(edition(service, "2021-11", 3))
    notices = [json.loads(line) for line in told.read_text().splitlines()]
    assert [(each["event"], each.get("approved_by")) for each in notices] == [
        *(("draft", None), ("published", "Ana"), ("draft", None), ("draft", None), ("published", "Ana"))
    ]


@pytest.mark.slow
def test_a_drafted_rerun_keeps_its_settings_and_an_earlier_template_still_shows_the_comment(service, write):
    service("run", "2021-11")
    (service.home / "templates").mkdir()
    (service.home / "templates/bulletin.html").write_text("{{ edition }} {{ summary | join(' ') }}")
    service("rerun", "2021-11", "--reason", "For print", "--set", "style=black-and-white", "--draft")
    service("comment", "2021-11", "--file", write("Wet.", "comment.txt"))
    service("approve", "2021-11", "--by", "Ana")
    folder = edition(service, "2021-11", 2)
    assert (manifest(folder)["reason"], manifest(folder)["settings"]["style"]) == ("For print", "black-and-white")
    assert all(words in (folder / "bulletin.html").read_text() for words in ("Approved by Ana", "Wet."))
    service.configure(languages=["fr"])
    assert "keep their own words" in service("run", "2021-11").err


@pytest.mark.slow
def test_under_approval_the_worker_stores_no_grids_and_keeps_an_operators_drafted_rerun(service):
    service("run", "2021-11")
    service.configure(approval=True)
    service("rerun", "2021-11", "--reason", "For print", "--set", "style=black-and-white", "--draft")
    service("rerun", "2021-11", "--reason", "Quietly", "--grids-only", "--queue")
    service(*WORK, status=1)
    assert service.sql("SELECT max(edition) FROM run") == [(1,)]
    waiting = manifest(draft(service, 2))
    assert (waiting["stage"], waiting["settings"]["style"]) == ("provisional", "black-and-white")
    warned = service("rerun", "2021-11", "--reason", "Quietly", "--grids-only").err
    assert all(words in warned for words in ("without its approval", "replaced draft 2"))
