import json
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from isopleth.events import log
from isopleth.home.settings import checked_settings
from isopleth.operations import schedule
from isopleth.periods import Period
from isopleth_jobs.logs import json_logs
from tests.support import wait_until


def work(cli, now, status=0):
    return [json.loads(line) for line in cli("worker", "--once", "--now", now, status=status).err.splitlines()]


def states(cli, now, status):
    found = json.loads(cli("status", "--now", now, "--format", "json", status=status).out)
    return {period["period"]: period["state"] for period in found["periods"]}


def test_a_month_from_its_first_reports_to_its_final_edition(service, january):
    service.configure(first_month="2022-01")
    (service.home / "inbox/early.csv").write_text(january(slice(1, 15)))
    assert "waiting_for_reports" in [event["event"] for event in work(service, "2022-02-03T09:00")]
    assert "36% of the usual reports" in service("status", "--now", "2022-02-03T09:00", status=1).out
    (service.home / "inbox/more.csv").write_text(january(slice(15, 35)))
    work(service, "2022-02-03T08:50")
    assert service.editions() == []
    work(service, "2022-02-04")
    (service.home / "inbox/more.csv").write_text(january(slice(35, None)))
    work(service, "2022-02-19")
    assert (service.editions(), states(service, "2022-02-19", 0)) == (["2022-01/1"], {"2022-01": "stale"})
    work(service, "2022-02-20T09:00")
    assert [(run["edition"], run["stage"]) for run in service.rows("query", "runs")] == [
        (1, "provisional"),
        (2, "final"),
    ]
    assert states(service, "2022-02-21", 0) == {"2022-01": "published"}
    assert "5 new" in (service.home / "inbox/accepted/2-more.csv.report.txt").read_text()
    steps = [(step["step"], step["outcome"]) for step in service.rows("query", "steps") if step["run_id"] == 1]
    assert steps == [
        (name, "done") for name in ("quality control", "estimates", "analysis", "maps", "bulletin", "stored grids")
    ]


def test_down_across_two_due_dates_with_two_workers_and_three_restarts(service):
    assert states(service, "2022-01-10", 1) == {"2021-11": "overdue", "2021-12": "overdue"}
    racers = [service.start("worker", "--once", "--now", "2022-01-10") for _ in range(2)]
    assert [racer.wait() for racer in racers] == [0, 0]
    for now in ("2022-01-10", "2022-01-21", "2022-01-22"):
        work(service, now)
    assert service.editions() == ["2021-11/1", "2021-12/1"]
    assert len(service.rows("query", "runs")) == 2


@pytest.mark.parametrize(("day", "month", "due"), [(28, 2, "2021-03-28T01:30"), (25, 9, "2020-10-25T00:30")])
def test_both_clock_changes_make_exactly_one_run(service, day, month, due):
    due = datetime.fromisoformat(due).replace(tzinfo=UTC)
    times = {"provisional_day": day, "final_day": 28, "time": "01:30", "time_zone": "Europe/Dublin"}
    assert (
        schedule.due_at(checked_settings({"schedule": times}, ""), Period.month(due.year, month), "provisional") == due
    )
    service.configure(first_month=f"{due.year}-{month:02}", **times)
    counts = []
    for minutes in (-60, -1, 0, 30, 60, 90):
        work(service, (due + timedelta(minutes=minutes)).isoformat())
        counts.append(len(service.rows("query", "runs")))
    assert counts == [0, 0, 1, 1, 1, 1]


def test_the_inbox_sorts_files_and_waits_for_those_still_being_copied(service, january):
    inbox = service.home / "inbox"
    (inbox / "a-values.csv").write_text("station_id,year,month,rain\nNEW,2021,12,80\n")
    (inbox / "z-stations.csv").write_text("station_id,lat,lon,height\nNEW,53.5,-8,100\n")
    (inbox / "bad.csv").write_text("station_id,year,month,rain\nS01,2022,2,5\nS02,2022,2,-4\n")
    (inbox / "next.csv.part").write_text("station")
    with (inbox / "slow.csv").open("w") as slow:
        print(january()[:-4], end="", file=slow, flush=True)
        work(service, "2022-01-25")
        assert sorted(path.name for path in inbox.iterdir()) == ["accepted", "next.csv.part", "rejected", "slow.csv"]
        assert service.editions() == []
        slow.write(january()[-4:])
    work(service, "2021-11-01")
    assert service.rows("query", "observations", "--period", "2022")[-1]["value"] == float(january().split(",")[-1])
    assert "line 3" in (inbox / "rejected/bad.csv.report.txt").read_text()
    assert len(service.rows("query", "observations", "--station", "NEW")) == 1
    assert service.rows("query", "observations", "--period", "2022-02") == []


def test_a_lasting_fault_holds_up_no_other_month_and_both_are_told(service, tmp_path):
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(500 if len(received) == 1 else 204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        told = tmp_path / "told"
        command = [sys.executable, "-c", f"print(input(), file=open({str(told)!r}, 'a'))"]
        service.configure(webhook=f"http://127.0.0.1:{server.server_port}/secret", command=command)
        (obstacle := service.home / "published/2021-11/edition-1").mkdir(parents=True)
        logs = work(service, "2022-01-05", status=1) + work(service, "2022-01-05", status=1)
        server.shutdown()
    events = [(message["event"], message["period"]) for message in map(json.loads, told.read_text().splitlines())]
    assert events == [("failed", "2021-11"), ("published", "2021-12")]
    assert [message["event"] for message in received] == ["failed", "published", "failed"]
    assert "not from this archive" in received[0]["error"]
    assert "secret" not in str(logs)
    assert states(service, "2022-01-05", 1) == {"2021-11": "failed", "2021-12": "published"}
    obstacle.rmdir()
    service.configure(webhook="")
    work(service, "2022-01-05")
    assert set(states(service, "2022-01-05", 0).values()) == {"published"}


def test_a_running_worker_takes_files_and_reruns_and_stops_when_told(service, january):
    service.configure(first_month="2022-01")
    worker = service.start("worker", "--now", "2022-02-05", stderr=subprocess.PIPE)
    try:
        (service.home / "inbox/january.csv").write_text(january())
        wait_until(lambda: service.editions() == ["2022-01/1"])
        service("rerun", "2022-01", "--reason", "as it was", "--method", "mclain", "--queue", "--grids-only")
        wait_until(lambda: [job["status"] for job in service.rows("query", "jobs")] == ["done", "done"])
    finally:
        worker.terminate()
    assert json.loads(worker.communicate()[1].splitlines()[-1])["event"] == "worker_stopped"
    assert worker.returncode == 0
    work(service, "2022-02-21")
    assert [run["method"] for run in service.rows("query", "runs")] == ["mish", "mclain"]


def test_logs_hold_no_password(capsys):
    with json_logs("postgresql://me:s%40cret@db/x"):
        log("event", a="cannot reach postgresql://me:s%40cret@db/x", b="it was s@cret", c="host=db password=other")
    logged = capsys.readouterr().err
    assert json.loads(logged)["a"] == "cannot reach postgresql://me:***@db/x"
    assert "cret" not in logged
    assert "other" not in logged
