import pytest

from tests.support import ODD_NAMES

OPERATOR = ODD_NAMES[1]


@pytest.fixture(scope="module")
def slipped(_templates, new_database, tmp_path_factory, toyland):
    """Toyland, with April 1986 published. The decimal point of S39's rainfall slipped, and the value was rejected."""
    cli = _templates[1].copy(tmp_path_factory.mktemp("web") / "home", new_database)
    cli.configure(products=["rainfall", "rainfall-percent"])
    wrong = round(10 * toyland.rainfall(toyland.lonlat[39, 0], 1986, 4))
    cli("correct", "S39", "1986-04", "--element", "rainfall", "--value", wrong, "--reason", ODD_NAMES[3])
    cli("run", "1986-04")
    return cli


@pytest.fixture(scope="module")
def token(slipped):
    return slipped("token", "add", OPERATOR).out.strip()


@pytest.fixture
def client(_server):
    """A reader with no cookies, on the server that the test's own module starts."""
    _server.cookies.clear()
    return _server
