from datetime import date

import numpy as np
import pyproj
import pytest
import xarray as xr

from isopleth.errors import InputError
from isopleth.readers.gridded import is_netcdf, read_geotiff
from isopleth.readers.netcdf import open_netcdf
from tests.support import write_geotiff

POINTS = np.array([[-8.3, 53.2], [-6.1, 54.7], [1.2, 52.4]])
LATITUDE, LONGITUDE = np.arange(50, 57, 0.5), np.arange(-12, 4, 0.5)


def plane(longitude, latitude):
    return 100 + 2 * ((longitude + 180) % 360 - 180) + 3 * latitude


def regular(latitude=LATITUDE, longitude=LONGITUDE):
    values = plane(longitude[None], latitude[:, None])
    return xr.Dataset({"rain": (("lat", "lon"), values)}, {"lat": latitude, "lon": longitude})


def projected(with_positions):
    crs = pyproj.CRS("EPSG:3035")
    x, y = np.arange(2700, 4000, 10.0), np.arange(3000, 4000, 10.0)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(1000 * x, 1000 * y))
    field = {"rain": (("y", "x"), plane(lon, lat), {"grid_mapping": "crs"}), "crs": ((), 0, crs.to_cf())}
    if with_positions:
        return xr.Dataset(field | {"LAT": (("y", "x"), lat), "LON": (("y", "x"), lon)})
    return xr.Dataset(field, {"x": ("x", x, {"units": "km"}), "y": ("y", y, {"units": "km"})})


@pytest.mark.parametrize(
    "dataset",
    [
        regular(),
        regular(latitude=LATITUDE[::-1]),
        regular(longitude=LONGITUDE % 360),
        regular(longitude=np.arange(0, 360, 0.5)),
        regular().transpose("lon", "lat"),
        regular().expand_dims(height=[2.0]),
        projected(with_positions=False),
        projected(with_positions=True),
    ],
)
def test_any_layout_puts_values_in_their_places(dataset, tmp_path):
    dataset.to_netcdf(tmp_path / "field.nc")
    with open_netcdf(tmp_path / "field.nc", None) as source:
        field = source.mean_of([0])
    np.testing.assert_allclose(field.bilinear(POINTS), plane(*POINTS.T), atol=0.01)
    assert np.isnan(field.bilinear(np.array([[-8.0, 20], [100, -60]]))).all()


def test_a_geotiff_with_a_hole(tmp_path):
    values = plane(LONGITUDE[None], LATITUDE[::-1, None])
    values[:, -12:] = -9999
    field = read_geotiff(write_geotiff(tmp_path / "field.tif", values, -12.25, 56.75, 0.5, nodata=-9999))
    np.testing.assert_allclose(field.bilinear(POINTS), [*plane(*POINTS[:2].T), np.nan], atol=0.01)


def test_a_series_is_imported_by_its_times(bare, tmp_path):
    days = np.arange("2000-01-01", "2000-03-01", dtype="datetime64[D]").astype("datetime64[ns]")
    series = regular().expand_dims(time=days)
    series.assign(wind=series.rain).to_netcdf(tmp_path / "days.nc")
    options = "import", "background", tmp_path / "days.nc", "--element", "rainfall", "--period"
    assert "Choose with --variable: rain, wind" in bare.refusal(*options, "2000-01")
    assert f"to {date(2000, 2, 29)}" in bare.refusal(*options, "2001-01", "--variable", "rain")
    assert "2 new" in bare(*options, "2000-01..2000-12", "--variable", "rain").out
    assert "1 unchanged" in bare(*options, "2000-02", "--variable", "rain").out
    (2 * regular()).to_netcdf(tmp_path / "days.nc")
    assert "--revise" in bare.refusal(*options, "2000-02")
    regular(latitude=-LATITUDE).to_netcdf(tmp_path / "days.nc")
    assert "no values over the region" in bare.refusal(*options, "2000-05")


@pytest.mark.parametrize("kept", [0, 3, 40, 0.5])
def test_a_file_cut_short_gets_our_own_error(tmp_path, kept):
    regular().to_netcdf(tmp_path / "field.nc")
    write_geotiff(tmp_path / "field.tif", regular().rain.values, 0, 50, 1)
    for path in tmp_path.glob("field.*"):
        path.write_bytes(path.read_bytes()[: int(kept if kept % 1 == 0 else kept * path.stat().st_size)])
        with pytest.raises(InputError, match=path.name):
            if is_netcdf(path):
                with open_netcdf(path, None) as source:
                    source.mean_of([0])
            else:
                read_geotiff(path)


def test_a_level_is_chosen_beside_a_dimension_of_one(tmp_path):
    levels = xr.concat([regular(), regular() + 1000], xr.DataArray([850, 500], dims="level", name="level"))
    levels.expand_dims(number=[0]).to_netcdf(tmp_path / "member.nc")
    with open_netcdf(tmp_path / "member.nc", None, 500) as source:
        np.testing.assert_allclose(source.mean_of([0]).bilinear(POINTS), plane(*POINTS.T) + 1000, atol=0.01)


@pytest.mark.parametrize(
    ("dimensions", "named"), [({"level": [850]}, "level"), ({"number": [0, 1], "level": [500]}, "number")]
)
def test_another_level_or_several_members_are_refused(tmp_path, dimensions, named):
    regular().expand_dims(dimensions).to_netcdf(tmp_path / "field.nc")
    with pytest.raises(InputError, match=f"a field for each {named}"), open_netcdf(tmp_path / "field.nc", None, 500):
        pass
