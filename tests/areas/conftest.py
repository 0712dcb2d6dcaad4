import pytest

from tests.smallholm import MEAN, Smallholm, copy_of, kept_open, months, reports, small, unreported

__all__ = ["copy_of", "small", "unreported"]


@pytest.fixture(scope="session")
def _published(new_database, tmp_path_factory):
    home = Smallholm.made(tmp_path_factory.mktemp("published"), new_database())
    with kept_open():
        home.load_stations()
        home.report(reports(["rainfall", MEAN], months(2010, 2021)))
        home.configure(products=["rainfall", "rainfall-percent", "temperature", "temperature-anomaly"])
        home.run("2021-05")
    return home


@pytest.fixture
def published(_published, copy_of):
    """Smallholm with twelve years of reports, and the grids of May 2021."""
    return copy_of(_published)
