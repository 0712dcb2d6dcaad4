import pytest

from tests.breaks.stepland import HEAT, MOVED, WHY, observations


@pytest.fixture(scope="session")
def _steplands(_templates, new_database, tmp_path_factory, toyland):
    folder = tmp_path_factory.mktemp("stepland")
    raw = _templates[0].copy(folder / "raw", new_database)
    (folder / "observations.csv").write_text(observations())
    raw("import", "observations", folder / "observations.csv")
    longitude, latitude = toyland.lonlat[toyland.ids.index(MOVED)]
    raw("station", "move", MOVED, "--on", "2005-01-01", "--at", f"{latitude + 0.01},{longitude}", *WHY)
    done = raw.copy(folder / "done", new_database)
    done("homogenise", *HEAT)
    return raw, done


@pytest.fixture
def raw(_steplands, new_database, tmp_path):
    """Stepland, with nothing built."""
    return _steplands[0].copy(tmp_path / "raw", new_database)


@pytest.fixture
def home(_steplands, new_database, tmp_path):
    """Stepland, with its temperature homogenised."""
    return _steplands[1].copy(tmp_path / "home", new_database)
