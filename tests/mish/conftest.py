import pytest

from tests.highland import Highland
from tests.support import Cli


@pytest.fixture(scope="session")
def land(tmp_path_factory):
    return Highland(tmp_path_factory.mktemp("highland"))


@pytest.fixture(scope="session")
def _highland_home(land, new_database, tmp_path_factory):
    cli = land.load(Cli(tmp_path_factory.mktemp("highland-home") / "home", new_database()), "--resolution", 2)
    for element in ("rainfall", "temperature"):
        cli("model", "--element", element)
    return cli


@pytest.fixture
def hills(_highland_home, new_database, tmp_path):
    """A Highland home with its models fitted."""
    return _highland_home.copy(tmp_path / "hills", new_database)
