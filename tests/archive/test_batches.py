"""What the batches say of the history, against the rows themselves."""

from datetime import date, timedelta

import numpy as np
import pytest
from alembic import command

from isopleth.archive import schema
from isopleth.archive.batches import load_batches
from isopleth.archive.cadences import CADENCES
from isopleth.derived.outlines import Outline
from isopleth.periods import month_number


def scattered_imports(cli, write):
    random = np.random.default_rng(0)
    for change in range(4):
        months = {(*random.integers((1, 1990, 1), (5, 1994 + change, 13)),) for _ in range(60)}
        days = {(random.integers(1, 4), date(2001, 1, 1) + timedelta(int(random.integers(900)))) for _ in range(400)}
        for text in (
            "station_id,year,month,rainfall,sunshine\n" + "".join(f"S0{s},{y},{m},{change},9\n" for s, y, m in months),
            "station_id,date,rainfall\n" + "".join(f"S0{s},{day},{change}\n" for s, day in days),
        ):
            cli("import", "observations", write(text), "--revise", "--reason", "again")


@pytest.mark.parametrize("migrated", [False, True])
def test_batches_agree_with_the_rows(bare, write, migrated):
    scattered_imports(bare, write)
    with bare.open() as home, home.engine.begin() as connection:
        if migrated:
            command.downgrade(schema.alembic_config(connection), "0005")
            schema.upgrade(connection)
        for cadence in CADENCES.values():
            rows = connection.exec_driver_sql(
                f"SELECT station_id, {cadence.kind} AS time, change_id FROM {cadence.table.name} "
                "WHERE element = 'rainfall' ORDER BY change_id"
            ).all()
            number = month_number if cadence.kind == "month" else date.toordinal
            changes = sorted({row.change_id for row in rows})
            assert len(changes) >= 4
            assert load_batches(connection, cadence, "pressure", changes[-1]) == []
            for as_of in changes:
                outline = Outline(load_batches(connection, cadence, "rainfall", as_of))
                then = [row for row in rows if row.change_id <= as_of]
                last = {number(row.time): row.change_id for row in then}
                assert outline.times().tolist() == sorted(last)
                assert {time: outline.last_change(range(time, time + 1)) for time in last} == last
                for row in then:
                    assert row.station_id in outline.stations(range(number(row.time), number(row.time) + 1))
