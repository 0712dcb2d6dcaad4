import json

import numpy as np
import pyproj
import pytest
import shapely
from pytest import approx

from isopleth.ingest import area_sets
from isopleth.language.languages import Language, writing_in
from isopleth.language.sorting import alphabetical
from tests.areas.outlines import CATCHMENTS, TWINS, import_set
from tests.support import ODD_NAMES, Cli


def outlines(home, name="catchments", *options):
    return {row["area"]: row for row in home.rows("query", "outlines", "--set", name, *options)}


def test_an_import_says_which_areas_fit_the_region_poorly(small):
    result = import_set(small, "catchments", CATCHMENTS)
    assert "5 new" in result.out
    assert "get no figures: 'Abroad'" in result.err
    assert "'Border' (25% inside)" in result.err
    assert f"nearest cell's figures: '{ODD_NAMES[0]}'" in result.err
    found = outlines(small)
    assert list(found) == [ODD_NAMES[0], "Abroad", "Border", "Écluse", "Ridge"]
    assert [row["share_inside"] for row in found.values()] == [1, 0, 0.25, 1, 1]
    square_metres, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.segmentize(CATCHMENTS["Border"], 0.1))
    assert found["Border"]["km2"] == approx(square_metres / 1e6, rel=0.006)  # a sphere against the ellipsoid
    _, listed = small.rows("query", "sets")
    assert [listed[column] for column in ("areas", "outside", "partly_outside", "under_one_cell")] == [5, 1, 1, 1]
    last = small.rows("query", "imports")[-1]
    assert (last["subject"], last["rows"], last["change"]) == ("areas", 5, listed["change"])


def test_importing_again_revises_and_withdrawing_goes_back(small):
    import_set(small, "catchments", CATCHMENTS)
    first, before = small.last_import(), outlines(small)
    assert "0 new, 5 unchanged" in import_set(small, "catchments", CATCHMENTS).out
    assert small.last_import() == first
    revised = {"Ridge": TWINS["West"], "Border": CATCHMENTS["Border"], "Lake": TWINS["East"]}
    assert "1 new, 1 revised, 1 unchanged, 3 removed" in import_set(small, "Catchments", revised).out
    assert list(outlines(small)) == ["Border", "Lake", "Ridge"]
    assert outlines(small)["Ridge"]["area_id"] == before["Ridge"]["area_id"]
    assert f"is back as import {first} left it" in small.withdraw(small.last_import())
    assert outlines(small) == before
    small.configure(area_sets=["catchments"])
    assert "take it out of publishing.area_sets" in small.withdraw(first)
    assert "no set of areas 'catchments'" in small.refusal("query", "areas", "--set", "catchments")


def test_a_dry_run_stores_nothing(small):
    assert "5 new" in import_set(small, "catchments", CATCHMENTS, "--dry-run").out
    assert [row["set"] for row in small.rows("query", "sets")] == ["counties"]


def test_a_file_is_read_with_the_options_of_init(small, write):
    irish_grid = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:2157", always_xy=True)
    outline = shapely.segmentize(CATCHMENTS["Border"], 0.05)
    outline = shapely.transform(outline, lambda lonlat: np.column_stack(irish_grid.transform(*lonlat.T)))
    properties = {"river": "Brosná", "county": "Offaly"}
    feature = {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(outline)}
    path = write(json.dumps(feature, ensure_ascii=False).encode("cp850"), "rivers.geojson")
    command = ("import", "areas", path, "--set", "rivers", "--encoding", "cp850")
    assert "--outline-crs" in small.refusal(*command)
    assert "--name-field" in small.refusal(*command, "--outline-crs", "EPSG:2157")
    small(*command, "--outline-crs", "EPSG:2157", "--name-field", "river")
    assert outlines(small, "rivers")["Brosná"]["share_inside"] == approx(0.25, abs=0.001)


def test_what_cannot_be_a_set_is_refused(small, monkeypatch):
    assert "is kept for" in import_set(small, "Counties", TWINS, status=1).err
    assert "cannot name a set" in import_set(small, "../up", TWINS, status=1).err
    assert "none of its areas" in import_set(small, "far", {"Abroad": CATCHMENTS["Abroad"]}, status=1).err
    import_set(small, "twins", TWINS, "--unit", "rainfall=in", status=2)
    assert "takes no --set" in small.refusal("query", "stations", "--set", "counties")
    import_set(small, "twins", TWINS)
    for limit, complaint in (("MOST_SETS", "may have 1 sets"), ("MOST_CELLS", "overlap"), ("MOST_AREAS", "2 areas")):
        monkeypatch.setattr(area_sets, limit, 1)
        assert complaint in import_set(small, "more", TWINS, status=1).err
    assert len(small.rows("query", "sets")) == 2


@pytest.mark.slow
def test_a_backup_carries_the_sets(published, tmp_path, new_database):
    import_set(published, "catchments", CATCHMENTS)
    question = ("query", "areas", "--set", "catchments")
    before = published.rows(*question)
    published("backup", tmp_path / "home.zip")
    restored = Cli(tmp_path / "restored", new_database())
    restored("restore", tmp_path / "home.zip")
    assert restored.rows(*question) == before


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("pt", ["Acaraú", "Água Branca", "Aiuaba", "Icó", "Ipu", "Orós", "São Luís", "Saoluz", "Zona 2", "zona 10"]),
        ("es", ["Nuevo", "Ñuble", "O'Higgins", "Osorno"]),
        ("fr", ["Ñuble", "Nuevo", "Œuf", "Oise"]),
        ("sv", ["Uppsala", "Zinkgruvan", "Åre", "Örebro"]),
    ],
)
def test_names_are_sorted_as_a_languages_readers_expect(code, names):
    with writing_in(Language(code)):
        assert sorted(set(names), key=alphabetical) == names
