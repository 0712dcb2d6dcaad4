import pytest

from tests.support import Cli, load_network


@pytest.fixture(scope="session")
def real_home(networks, new_database, tmp_path_factory):
    """Loads each real network once, with no setting changed."""
    homes = {}

    def home(name):
        if name not in homes:
            homes[name] = load_network(Cli(tmp_path_factory.mktemp(name) / "home", new_database()), networks / name)
            if (days := networks / name / "daily.csv.gz").exists():
                homes[name]("import", "observations", days)
        return homes[name]

    return home
