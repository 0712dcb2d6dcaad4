"""Real processes meet real faults. Nothing accepted is lost, no half edition shows, and the next try succeeds."""

import os
import resource
import signal
import subprocess

import pytest

from isopleth.archive.embedded import locks
from tests.support import Cli, wait_until

ONCE = ("worker", "--once", "--now", "2021-12-05")


def dying_at(function):
    return f"mock.patch({function!r}, lambda *_, **__: os.kill(os.getpid(), 9)).start()"


def test_a_worker_killed_at_each_step_of_a_run_is_taken_over(service):
    service.configure(attempts=20)
    for step in (
        "isopleth.derived.checks.check_reports",
        "isopleth.derived.estimates.estimate_stations",
        "isopleth.production.cells.read_product",
        "isopleth.publish.edition_maps.save_map",
        "isopleth.publish.edition.write_pdf",
        "isopleth.archive.runs.copy_rows",
        "isopleth.publish.site.release",
    ):
        assert service.start(*ONCE, before=dying_at(step)).wait() == -signal.SIGKILL
        assert service.editions() == []
    assert service.start(*ONCE, before=dying_at("isopleth.publish.site.write_indexes")).wait() == -signal.SIGKILL
    service(*ONCE)
    assert service.editions() == ["2021-11/1"]
    assert [run["status"] for run in service.rows("query", "runs")] == ["failed"] * 4 + ["done"]
    failed_in = [step["step"] for step in service.rows("query", "steps") if step["outcome"] == "failed"]
    assert failed_in == ["analysis", "maps", "bulletin", "stored grids"]
    assert (service.home / "published/2021-11/index.html").exists()
    assert not list(service.home.glob("published/.*"))
    service("verify", "2021-11")


def test_a_worker_killed_at_each_step_of_an_import_loses_nothing(service, january):
    (service.home / "inbox/january.csv").write_text(january())
    early = ("worker", "--once", "--now", "2021-11-01")
    for step, stored in (
        ("isopleth.archive.observations.stored_values", 0),
        ("isopleth.archive.observations.copy_columns", 0),
        ("isopleth.archive.observations.record_batch", 0),
        ("isopleth_jobs.inbox.write_text", 39),
    ):
        assert service.start(*early, before=dying_at(step)).wait() == -signal.SIGKILL
        assert len(service.rows("query", "observations", "--period", "2022")) == stored
        assert (service.home / "inbox/january.csv").exists()
    service(*early)
    assert (service.home / "inbox/accepted/january.csv").read_text() == january()
    assert service.sql("SELECT count(*), max(revision) FROM observation WHERE month = '2022-01-01'") == [(39, 1)]


def test_a_write_that_finds_no_room_is_tried_again(service):
    def little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    starved = service.start(*ONCE, preexec_fn=little_room, stderr=subprocess.PIPE)
    assert "job_retrying" in starved.communicate()[1]
    assert service.editions() == []
    assert [run["status"] for run in service.rows("query", "runs")] == ["failed", "queued"]
    service(*ONCE)
    assert service.editions() == ["2021-11/1"]


def test_the_database_killed_in_mid_run_is_restarted_and_the_month_published(service, tmp_path):
    service("backup", tmp_path / "backup.zip")
    embedded, paused, go_on = Cli(tmp_path / "embedded", None), tmp_path / "paused", tmp_path / "go-on"
    embedded("restore", tmp_path / "backup.zip")
    pausing = f"""if True:
        import isopleth.publish.edition as edition
        def write(*arguments, real=edition.write_pdf):
            open({str(paused)!r}, "w").close()
            while not os.path.exists({str(go_on)!r}):
                time.sleep(0.02)
            real(*arguments)
        edition.write_pdf = write"""
    worker = embedded.start("worker", "--now", "2021-12-05", before=pausing)
    try:
        wait_until(paused.exists)
        os.kill(locks.postmaster(embedded.home / "database").pid, signal.SIGQUIT)  # PostgreSQL's simulated crash
        wait_until(lambda: not locks.is_held(embedded.home / "database", "server"))
        go_on.touch()
        wait_until(lambda: embedded.editions() == ["2021-11/1"])
    finally:
        worker.terminate()
        worker.wait()
    assert [run["status"] for run in embedded.rows("query", "runs")] == ["failed", "done"]
    assert embedded.rows("query", "observations") == service.rows("query", "observations")


def test_a_worker_stops_even_if_a_library_swallows_the_interrupt(service):
    swallowing = """if True:
        def swallow(home):
            try:
                os.kill(os.getpid(), 15)
                time.sleep(60)
            except KeyboardInterrupt:
                pass
        mock.patch("isopleth_jobs.notices.deliver", swallow).start()"""
    worker = service.start("worker", "--now", "2021-11-01", before=swallowing)
    try:
        assert worker.wait(100) == 0
    finally:
        worker.kill()


def test_a_run_whose_connections_are_cut_tries_again(service, monkeypatch):
    from isopleth.production import making as production

    def cut(*arguments, real=production.make_grids):
        monkeypatch.undo()
        service.sql(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
        with arguments[0].home.engine.connect() as connection:
            connection.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")
        return real(*arguments)

    monkeypatch.setattr(production, "make_grids", cut)
    assert "Trying again" in service("run", "2021-11", "--grids-only").err
    assert [run["status"] for run in service.rows("query", "runs")] == ["failed", "done"]


def grids(cli):
    return cli.sql("SELECT period, product, md5(value), md5(rmse) FROM grid JOIN run ON run.id = run_id ORDER BY 1, 2")


def count_done(cli):
    return cli.sql("SELECT count(*) FROM run WHERE status = 'done'")[0][0]


def test_a_backfill_that_is_killed_goes_on_where_it_stopped(service, new_database, tmp_path):
    reference, backfill = (
        service.copy(tmp_path / "reference", new_database),
        ("run", "2001-01..2004-12", "--grids-only"),
    )
    reference(*backfill, "--processes", 1)
    first = service.start(*backfill, "--processes", 2, stdout=subprocess.PIPE)
    first.stdout.readline()
    first.kill()
    first.communicate()  # ends only when the helpers, which share the pipe, have gone too
    assert 0 < (done := count_done(service)) < 48
    assert service(*backfill, "--processes", 1).out.count("nothing to do") == done
    assert grids(service) == grids(reference)


def test_a_dask_cluster_that_loses_a_worker_makes_the_same_grids(service, new_database, tmp_path):
    distributed = pytest.importorskip("distributed")
    reference, backfill = (
        service.copy(tmp_path / "reference", new_database),
        ("run", "2001-01..2004-12", "--grids-only"),
    )
    reference(*backfill, "--processes", 1)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:
        running = service.start(*backfill, "--dask", cluster.scheduler_address, stdout=subprocess.PIPE)
        running.stdout.readline()
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert count_done(service) < 48
        running.communicate()
    assert running.returncode == 0
    assert grids(service) == grids(reference)
    assert len(grids(service)) == 48
