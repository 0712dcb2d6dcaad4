import gzip
import statistics

from tests.benchmarks.bench import command, seconds
from tests.support import Cli, load_network


def importing(bench):
    """The whole command, from starting Python to stopping the server, against COPY on an open connection."""
    folder, ours, bare = bench.data / "ireland", [], []
    text = gzip.decompress((folder / "observations.csv.gz").read_bytes())
    for attempt in range(5):
        cli = Cli(bench.scratch / f"import-{attempt}", None)
        cli("init", "--counties", folder / "counties.geojson")
        cli("import", "stations", folder / "stations.csv")
        ours.append(command(cli, "import", "observations", folder / "observations.csv.gz"))
        with cli.open() as home, home.engine.connect() as connection:
            bare.append(_bare_copy(connection.connection.driver_connection, text))
    took, copy = statistics.median(time for time, _ in ours), statistics.median(bare)
    print(f"Import {took:.2f} s in {ours[0][1]:.0f} MB, bare COPY {copy:.2f} s, ratio {took / copy:.1f}")


def _bare_copy(connection, text):
    columns = "station_id text, year int, month int, element text, value float8"
    connection.execute(f"CREATE TABLE bare ({columns}, PRIMARY KEY (station_id, element, year, month))")
    connection.commit()

    def copy():
        with connection.cursor().copy("COPY bare FROM STDIN (FORMAT csv, HEADER)") as stream:
            stream.write(text)
        connection.commit()

    return seconds(copy)


def memory(bench):
    cli = load_network(Cli(bench.scratch / "memory", None), bench.data / "ireland")
    for month, which in (("1986-04", "first month, normals included"), ("1985-12", "a later month")):
        took, peak = command(cli, "run", month, "--method", "mclain")
        print(f"McLain, Ireland, {which}: {took:.0f} s, {peak:.0f} MB")
