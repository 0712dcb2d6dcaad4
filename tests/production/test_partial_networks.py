"""A network gets the products that its elements and its terrain allow, and no others."""

import numpy as np
import pytest

from tests.smallholm import MAX, MEAN, MIN, Smallholm, months, reports, truth

HISTORY, MONTH = months(2001, 2003), "2003-07"


@pytest.mark.parametrize(
    ("elements", "products"),
    [
        (["rainfall"], ["rainfall", "rainfall-percent", "rainfall-anomaly"]),
        ([MAX], [MAX, f"{MAX}-anomaly"]),
        ([MAX, MIN], [MEAN, f"{MEAN}-sea-level", f"{MEAN}-anomaly", MAX, f"{MAX}-anomaly", MIN, f"{MIN}-anomaly"]),
    ],
    ids=["rainfall", "maxima", "maxima and minima"],
)
def test_a_network_with_some_elements_gets_just_their_products(small, elements, products):
    small.report(reports(elements, HISTORY))
    small.run(MONTH)
    assert list(small.grids(MONTH)) == products
    assert not small.run(MONTH)


@pytest.mark.parametrize("method", ["mish", "mclain"])
def test_without_terrain_the_anomalies_of_maximum_and_minimum_are_still_mapped(flat, copy_of, method):
    home = copy_of(flat)
    home.run(MONTH, "--method", method)
    edition = home.edition(MONTH)
    assert {edition.absent[element].code for element in (MEAN, MAX, MIN)} == {"no-terrain"}
    anomaly = truth(MAX, MONTH, -8) - np.mean([truth(MAX, f"{year}-07", -8) for year in (2001, 2002, 2003)])
    anomalies = [grid for grid in edition.grids if grid.product.quantity == "departure"]
    assert len(anomalies) == 3
    for grid in anomalies:
        assert [area.value for area in grid.areas.values()] == pytest.approx([anomaly] * 3, abs=0.15)
        assert not [note for note in grid.notes if note.code.startswith("held-")]


@pytest.fixture(scope="module")
def flat(tmp_path_factory, new_database):
    home = Smallholm.made(tmp_path_factory.mktemp("flat"), new_database(), has_terrain=False)
    home.load_stations()
    home.report(reports([MAX, MIN], HISTORY))
    home.run("2003-06")
    return home


def test_reports_that_contradict_one_another_are_suspect_until_one_is_ruled_on(small):
    """So few stations cannot test one another, and so only the contradiction tells."""

    def suspects():
        flags = small.rows("query", "flags", "--verdict", "suspect")
        return {(row["station_id"], row["element"]) for row in flags}

    values = {"A": (9, 6, 3), "B": (5, 6, 3), "C": (9, 6, 7)}
    small.load(
        "observations", "station_id,year,month,tmax,tmean,tmin", [(name, 2003, 7, *row) for name, row in values.items()]
    )
    small.run(MONTH)
    assert suspects() == {("B", MAX), ("C", MIN)}
    small.correct("B", MEAN, MONTH, "--reject")
    small.correct("C", MIN, MONTH, "--accept")
    assert suspects() == set()
