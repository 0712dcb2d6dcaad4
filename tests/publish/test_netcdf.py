import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr


def test_xarray_and_gdal_put_a_cell_in_the_same_right_place(cli, toyland, tmp_path):
    cli("run", "1986-04", "--method", "mclain", "--product", "rainfall", "--grids-only")
    path = tmp_path / "rain.nc"
    cli("export", "1986-04", "--product", "rainfall", "--output", path)
    dataset, truth = xr.load_dataset(path), toyland.rainfall(-8.3, 1986, 4)
    x, y = pyproj.Proj(pyproj.CRS.from_cf(dataset.crs.attrs))(-8.3, 53.7)
    cell = dataset.rainfall.sel(x=x, y=y, method="nearest").squeeze()
    assert (cell.longitude, cell.latitude) == pytest.approx((-8.3, 53.7), abs=0.035)
    assert cell.item() == pytest.approx(truth, rel=0.005)
    with rasterio.open(f"netcdf:{path}:rainfall") as raster:
        assert next(raster.sample([(x, y)]))[0] == cell.item()
    assert dataset.latitude.dims == ("y", "x")
    assert (dataset.attrs["Conventions"], cell.attrs["units"]) == ("CF-1.8", "mm")
    assert list(dataset.time_bounds.values[0].astype("datetime64[D]")) == [
        np.datetime64("1986-04-01"),
        np.datetime64("1986-05-01"),
    ]
    assert "End it in .nc" in cli.refusal(
        "export", "1986-04", "--product", "rainfall", "--output", tmp_path / "rain.doc"
    )
