import pytest

from tests.homogenised import breakholm
from tests.smallholm import Smallholm, copy_of, kept_open, small, unreported

__all__ = ["copy_of", "small", "unreported"]


@pytest.fixture(scope="session")
def _templates_with_breaks(tmp_path_factory, new_database):
    with kept_open():
        raw = breakholm.filled(Smallholm.made(tmp_path_factory.mktemp("breakholm"), new_database()))
        raw.run(breakholm.PAST)
    homogenised = raw.copy(tmp_path_factory.mktemp("homogenised") / "home", new_database)
    homogenised.configure(homogenised=True)
    with kept_open():
        homogenised.run(breakholm.PAST)
    return raw, homogenised


@pytest.fixture
def raw(_templates_with_breaks, copy_of):
    """A home with planted breaks, which has run one past month and has never homogenised anything."""
    return copy_of(_templates_with_breaks[0])


@pytest.fixture
def homogenised(_templates_with_breaks, copy_of):
    """The same home, after it has turned the setting on and run that month again."""
    return copy_of(_templates_with_breaks[1])
