import pytest

from tests.smallholm import copy_of, unreported

__all__ = ["copy_of", "unreported"]


@pytest.fixture
def service(cli):
    """Toyland, due to publish rainfall from November 2021. Its reports end with that December."""
    cli.configure(first_month="2021-11", products=["rainfall"], settle_seconds=0, poll_seconds=0.2, retry_seconds=0.1)
    return cli


@pytest.fixture
def january(toyland):
    """The reports of January 2022, for some of the stations."""

    def text(stations=slice(1, None)):
        rows = list(zip(toyland.ids, toyland.lonlat[:, 0], strict=True))[stations]
        lines = [f"{station},2022,1,rainfall,{toyland.rainfall(lon, 2021, 1):.1f}\n" for station, lon in rows]
        return "station_id,year,month,element,value\n" + "".join(lines)

    return text
