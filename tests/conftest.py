import os
import shutil
import uuid
from pathlib import Path

import pytest
from hypothesis import settings
from playwright.sync_api import sync_playwright
from sqlalchemy import create_engine

from isopleth.archive.embedded.server import embedded_server
from tests.support import Cli, Toyland

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


# What `make test` leaves to `make test-slow`, by how its id begins. A test may also carry the marker itself.
SLOW = (
    "tests/areas/test_figures_of_sets.py",
    "tests/areas/test_published_sets.py",
    "tests/compatibility/test_interface.py",
    "tests/compatibility/test_upgrade.py::test_the_token_still_serves",
    "tests/compatibility/test_upgrade.py::test_the_worker_does_the_queued_job",
    "tests/derived/test_any_sequence.py",
    "tests/derived/test_migration.py::test_what_an_earlier_release_left",
    "tests/ingest/test_any_undoing.py",
    "tests/ingest/test_joining.py",
    "tests/language/test_publishing.py",
    "tests/methods/test_kriging.py::test_tiles_give_one_solves_field",
    "tests/mish/test_analysis.py::test_boxes_are_means",
    "tests/mish/test_analysis.py::test_county_means_have_honest_errors",
    "tests/mish/test_analysis.py::test_validation_scores_real_reports",
    "tests/mish/test_model.py::test_real_changes_refit_it",
    "tests/mish/test_quality.py::test_gross_errors_spoil_neither",
    "tests/operations/test_approval.py::test_a_draft_is_hidden",
    "tests/operations/test_approval.py::test_approval_stops_if_a_report",
    "tests/operations/test_faults.py",
    "tests/operations/test_reruns.py",
    "tests/operations/test_worker.py",
    "tests/production/test_any_climate.py::test_a_gauge_that_missed_a_month",
    "tests/production/test_any_climate.py::test_a_rainless_month",
    "tests/production/test_any_climate.py::test_an_area_has_one_value_everywhere",
    "tests/production/test_drought.py::test_the_bulletin_tells",
    "tests/production/test_production.py::test_a_failure_while_drawing",
    "tests/production/test_production.py::test_a_month_without_reports",
    "tests/production/test_production.py::test_estimates_are_stored_traceably",
    "tests/production/test_production.py::test_the_manifest_vouches",
    "tests/production/test_production.py::test_two_runs_at_once",
    "tests/production/test_production.py::test_unchanged_inputs_do_nothing",
    "tests/publish/test_bulletin.py::test_a_broken_template",
    "tests/publish/test_bulletin.py::test_a_reader_on_a_phone",
    "tests/publish/test_bulletin.py::test_a_season_has_its_rank",
    "tests/publish/test_bulletin.py::test_classes_stay_from_year_to_year",
    "tests/publish/test_bulletin.py::test_the_publisher_chooses",
    "tests/publish/test_cartography.py::test_no_words_collide",
    "tests/queries/test_questions.py::test_a_countys_ranks_follow",
    "tests/real/",
    "tests/test_distribution.py",
    "tests/web/test_browser.py",
    "tests/web/test_lanes.py",
    "tests/web/test_routes.py::test_every_link_leads_to_a_page",
    "tests/web/test_routes.py::test_nonsense_in_any_field",
)
# These go first, so that no core is left waiting for one at the end.
LONGEST = ("real/test_networks.py", "compatibility/", "test_distribution.py", "operations/", "web/", "mish/")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: run by `make test-slow`, and left out of `make test`")


@pytest.hookimpl(tryfirst=True)  # before -m chooses among the tests
def pytest_collection_modifyitems(items):
    """Marks the slow tests, and puts the longest files first."""
    for item in items:
        if item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: [not item.nodeid.startswith(f"tests/{name}") for name in LONGEST])


@pytest.fixture(autouse=True, scope="session")
def _no_home_of_the_developer():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("ISOPLETH_HOME", "ISOPLETH_DATABASE_URL", "ISOPLETH_DEBUG"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    """Makes databases on one real server, each empty or a copy of another, and gives their URLs."""
    with embedded_server(tmp_path_factory.mktemp("server") / "database") as url:
        admin = create_engine(url, isolation_level="AUTOCOMMIT")
        with admin.connect() as connection:  # hundreds of copies, none of which need outlive a power cut
            connection.exec_driver_sql("ALTER SYSTEM SET fsync = off")
            connection.exec_driver_sql("SELECT pg_reload_conf()")

        def make(copy_of=None):
            name, template = (
                f"test_{uuid.uuid4().hex}",
                copy_of.split("?")[0].split("/")[-1] if copy_of else "template1",
            )
            with admin.connect() as connection:
                connection.exec_driver_sql(f"CREATE DATABASE {name} TEMPLATE {template}")
            return url.set(database=name).render_as_string()

        yield make
        admin.dispose()


@pytest.fixture(scope="session")
def toyland(tmp_path_factory):
    return Toyland(tmp_path_factory.mktemp("toyland"))


@pytest.fixture(scope="session")
def _templates(tmp_path_factory, new_database, toyland):
    bare = Cli(tmp_path_factory.mktemp("bare") / "home", new_database())
    bare("init", *toyland.init_options)
    bare("import", "stations", toyland.stations_file)
    full = bare.copy(tmp_path_factory.mktemp("full") / "home", new_database)
    full("import", "observations", toyland.observations_file)
    for element in ("rainfall", "temperature", "sunshine"):
        full("model", "--element", element)
    return bare, full


@pytest.fixture
def bare(_templates, new_database, tmp_path):
    """A Toyland home with stations but no observations."""
    return _templates[0].copy(tmp_path / "bare", new_database)


@pytest.fixture
def cli(_templates, new_database, tmp_path):
    """A Toyland home with all its observations."""
    return _templates[1].copy(tmp_path / "home", new_database)


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def page():
    """A real browser, the size of a phone."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        yield browser.new_page(viewport={"width": 375, "height": 700})
        browser.close()


@pytest.fixture(scope="session")
def networks():
    """The folder of real networks."""
    folder = os.environ.get("ISOPLETH_TEST_DATA")
    if not folder or not (Path(folder) / "data").is_dir():
        pytest.skip("needs the real networks: set ISOPLETH_TEST_DATA to the folder that holds data/")
    return Path(folder) / "data"
