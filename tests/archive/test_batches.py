"""What the batches say of the history, against the rows themselves."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest
from alembic import command

from isopleth.archive import models, observations, schema
from isopleth.archive.models import Growth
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


def literal_growth(rows, since):
    seen, added = ([row for row in rows if (row.change_id > since) == later] for later in (False, True))
    last = max(row.time for row in seen)
    past = Counter(row.station_id for row in added if (last - row.time).days > 365)
    years = (max(row.time for row in added) - last).days / 365 if added else 0
    return Growth(len(seen), past.total(), max(past.values(), default=0), len(added) - past.total(), years)


@pytest.mark.parametrize("migrated", [False, True])
def test_batches_agree_with_the_rows(bare, write, migrated):
    scattered_imports(bare, write)
    with bare.open() as home, home.engine.begin() as connection:
        if migrated:
            command.downgrade(schema.alembic_config(connection), "0005")
            schema.upgrade(connection)
        for cadence in observations.CADENCES.values():
            rows = connection.exec_driver_sql(
                f"SELECT station_id, {cadence.kind} AS time, change_id FROM {cadence.table.name} "
                "WHERE element = 'rainfall' ORDER BY change_id"
            ).all()
            changes = sorted({row.change_id for row in rows})
            assert len(changes) >= 4
            assert observations.span(connection, cadence, "pressure", changes[-1]) is None
            for as_of in changes:
                then = [row for row in rows if row.change_id <= as_of]
                times = [row.time for row in then]
                assert observations.span(connection, cadence, "rainfall", as_of) == (min(times), max(times))
                for since in changes[: changes.index(as_of) + 1]:
                    assert models.growth(connection, cadence, "rainfall", since, as_of) == literal_growth(then, since)
                if cadence is observations.MONTHLY:
                    last = {month_number(row.time): row.change_id for row in then}
                    assert observations.changes_by_month(connection, "rainfall", as_of) == last
