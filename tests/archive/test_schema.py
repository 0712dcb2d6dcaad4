import struct
import zlib

import numpy as np
import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from isopleth.archive import schema, tables
from isopleth.archive.connection import open_database
from isopleth.archive.packing import pack, unpack
from isopleth.errors import ArchiveError
from tests.support import Cli

CONSTRAINTS = """
    SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint
    WHERE connamespace = 'public'::regnamespace AND conname NOT LIKE 'isopleth_revision%%' AND contype <> 'n' ORDER BY 1
"""


def test_migrations_make_the_tables_of_the_code_and_undo_them(new_database):
    with open_database(new_database()) as engine, engine.begin() as connection:
        schema.upgrade(connection)
        config = schema.alembic_config(connection)
        assert schema.revision(connection) == ScriptDirectory.from_config(config).get_current_head() == schema.HEAD
        context = MigrationContext.configure(connection, opts={"version_table": schema.VERSION_TABLE})
        assert compare_metadata(context, tables.metadata) == []
        migrated = connection.exec_driver_sql(CONSTRAINTS).all()
        command.downgrade(config, "base")
        assert inspect(connection).get_table_names() == [schema.VERSION_TABLE]
        tables.metadata.create_all(connection)
        assert connection.exec_driver_sql(CONSTRAINTS).all() == migrated


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("UPDATE observation SET value = 0", "append-only"),
        ("DELETE FROM observation", "append-only"),
        ("TRUNCATE observation", "append-only"),
        ("DELETE FROM station", "append-only"),
        ("DELETE FROM grid", "append-only"),
        ("INSERT INTO observation VALUES (999, 'rainfall', '2000-01-01', 1, 5, NULL, 1, 1)", "does not exist"),
        ("INSERT INTO observation VALUES (1, 'rainfall', '2000-01-02', 1, 5, NULL, 1, 1)", "month_is_first_day"),
        ("INSERT INTO observation VALUES (1, 'rainfall', '2000-01-01', 1, 'NaN', NULL, 1, 1)", "value_is_finite"),
        ("UPDATE site SET station_id = 1", "site_periods_do_not_overlap"),
    ],
)
def test_the_database_itself_holds_the_invariants(bare, statement, complaint):
    with pytest.raises(ArchiveError, match=complaint):
        bare.sql(statement)


def test_a_newer_archive_is_refused(bare):
    bare.sql(f"UPDATE {schema.VERSION_TABLE} SET version_num = '9999'")
    assert "Upgrade Isopleth" in bare.refusal("query", "stations")


def test_a_wrong_database_is_explained_without_its_password(bare, new_database, tmp_path):
    assert "holds no archive" in Cli(bare.home, new_database()).refusal("query", "stations")
    assert "--database" in Cli(bare.home, None).refusal("query", "stations")
    for url in (
        f"postgresql://me:hush@/climate?host={tmp_path}",
        f"postgres:///x?host={tmp_path}&password=hush",
        "mysql://me:hush@/x",
    ):
        refusal = Cli(bare.home, url).refusal("query", "stations")
        assert "URL" in refusal
        assert "hush" not in refusal


def test_a_servers_own_date_style_does_not_matter(cli):
    cli.sql(f"ALTER DATABASE {cli.sql('SELECT current_database()')[0][0]} SET DateStyle = 'SQL, DMY'")
    cli("run", "1986-04", "--product", "sunshine", "--grids-only")
    assert cli.rows("query", "runs")[0]["started_at"].endswith("Z")


def test_rasters_are_stored_as_documented():
    stored = b"ISO1" + struct.pack("<II", 1, 2) + zlib.compress(bytes([0, 0, 0, 0, 0x80, 0x20, 0x3F, 0xC0]))
    assert unpack(stored).tolist() == [[1.0, -2.5]]
    raster = np.array([[np.nan, 1e-13, 3], [4, 5, 1013.27]], np.float32)
    np.testing.assert_array_equal(unpack(pack(raster)), raster)
    with pytest.raises(ArchiveError, match="damaged"):
        unpack(stored[:-3])
